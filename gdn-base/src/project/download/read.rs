//! Reads `spec.downloads`: files that have one name and one version, and may have an address for each target.

use super::{Condition, DEFAULT_VARIANT, Download, Downloads, Variant};
use crate::model::integrity::{Algorithm, Digest};
use crate::model::name::{PackageId, PackageName};
use crate::model::source::Source;
use crate::model::unpack::Unpack;
use crate::project::platform::Targets;
use crate::support::error::{Code, Error, Place, Result};
use crate::support::limits::check_count;
use crate::support::map::SortedMap;
use crate::support::suggest;
use crate::support::warning::Warnings;
use crate::syntax::node::{Entry, Node, Value};
use crate::syntax::yaml::Checker;

/// The fields of one download.
pub const DOWNLOAD_FIELDS: [&str; 10] =
    ["version", "url", "for", "strip", "sha256", "variants", "checksums", "license", "purl", "unpack"];

const MAX_VARIANTS: usize = 256;
/// The most addresses of one file, and the most targets of one variant.
const MAX_CHOICES: usize = 64;
const MAX_STRIP: u64 = 32;

/// Returns the downloads of `spec`, which is in `file`. Unknown fields go to `warnings`.
pub fn read(check: &mut Checker<'_>, file: &Place, spec: &Node, warnings: Option<&Warnings>) -> Downloads {
    let mut downloads = SortedMap::new();
    for Entry { key, value, start, .. } in check.entries(spec.get("downloads"), "spec.downloads") {
        let Some(name) = check.record(start.line, PackageName::parse(key)) else { continue };
        let path = format!("spec.downloads.{name}");
        let Some(node) = check.mapping(value, &path) else { continue };
        if let Some(warnings) = warnings {
            check.warn_unknown(node, &format!("{path}."), &DOWNLOAD_FIELDS, warnings);
        }
        let download = Reader { check, node, path }.download(name.clone(), file.line(start.line));
        downloads.extend(download.map(|download| (name, download)));
    }
    downloads
}

/// Reads the fields of one download.
struct Reader<'a, 'c> {
    check: &'a mut Checker<'c>,
    node: &'a Node,
    /// Its dotted path, for messages.
    path: String,
}

/// An address as it is written, with its line.
type Template<'a> = (&'a str, usize);

impl<'a> Reader<'a, '_> {
    fn download(mut self, name: PackageName, place: Place) -> Option<Download> {
        let id = self
            .check
            .required_parsed(self.node, &self.field("version"), |text| PackageId::of_download(name, text));
        let machines = [("target", false), ("host", true)];
        let is_for_host =
            self.node.get("for").and_then(|node| self.check.choice(node, &self.field("for"), &machines))
                == Some(true);
        let (license, purl, unpack) = (self.text("license"), self.purl(), self.unpack());
        let strip = self.strip(unpack);
        let version = id.as_ref().map(PackageId::version_text).unwrap_or_default();
        let mut variants = self.variants(&version, is_for_host, place.line.unwrap_or(1))?;
        self.add_hashes(&mut variants);
        Some(Download {
            id: id?,
            place,
            variants,
            license: license.map(|(text, _)| text.to_owned()),
            purl: purl.map(str::to_owned),
            unpack,
            strip,
            is_for_host,
            lines: self
                .node
                .entries()
                .iter()
                .map(|entry| (entry.key.to_string(), entry.start.line))
                .collect(),
        })
    }

    fn field(&self, key: &str) -> String {
        format!("{}.{key}", self.path)
    }

    fn text(&mut self, key: &str) -> Option<Template<'a>> {
        let node = self.node.get(key)?;
        Some((self.check.text(node, &self.field(key))?, node.start.line))
    }

    /// Returns the strings in `node`, which is either one string or a list of them.
    fn texts(&mut self, node: &'a Node, field: &str) -> Option<Vec<Template<'a>>> {
        let items = if node.is_list() { node.items() } else { std::slice::from_ref(node) };
        self.check
            .record(node.start.line, check_count(MAX_CHOICES, items.len(), &format!("items of `{field}`")))?;
        if items.is_empty() {
            self.check.fault(
                node.start.line,
                format!("`{field}` is an empty list"),
                "give it at least one item",
            );
            return None;
        }
        let texts: Vec<_> =
            items.iter().map(|item| Some((self.check.text(item, field)?, item.start.line))).collect();
        texts.into_iter().collect()
    }

    fn purl(&mut self) -> Option<&'a str> {
        let (purl, line) = self.text("purl")?;
        if !purl.starts_with("pkg:") || !purl.contains('/') {
            self.check.fault(
                line,
                format!("`{}` is not a package URL", self.field("purl")),
                "write `pkg:TYPE/NAME@{version}`",
            );
        }
        Some(purl)
    }

    fn unpack(&mut self) -> Option<Unpack> {
        match self.node.get("unpack")? {
            Node { value: Value::Bool(true), .. } => Some(Unpack::Archive),
            Node { value: Value::Bool(false), .. } => Some(Unpack::File),
            other if other.as_str() == Some("decompress") => Some(Unpack::Compressed),
            other => {
                let message = format!("`{}` has no such value", self.field("unpack"));
                self.check.fault(
                    other.start.line,
                    message,
                    "write `true`, `false` or `decompress`, without quotes",
                );
                None
            }
        }
    }

    fn strip(&mut self, unpack: Option<Unpack>) -> Option<u8> {
        let (node, field) = (self.node.get("strip")?, self.field("strip"));
        if unpack == Some(Unpack::File) {
            self.check.fault(
                node.start.line,
                format!("`{field}` has no effect with `unpack: false`"),
                "remove one of the two",
            );
        }
        self.check.number(node, &field, MAX_STRIP).map(|count| count as u8)
    }

    fn variants(&mut self, version: &str, is_for_host: bool, line: usize) -> Option<Vec<Variant>> {
        let (checksums, url_field) = (self.text("checksums"), self.field("url"));
        let urls =
            self.check.required(self.node, &url_field).and_then(|node| self.texts(node, &url_field))?;
        let templates = Templates { urls, checksums, version };
        let Some(node) = self.node.get("variants") else {
            return Some(vec![templates.variant(self.check, None, line, Condition::Always)?]);
        };
        let field = self.field("variants");
        let entries = self.check.mapping(node, &field)?.entries();
        self.check.record(node.start.line, check_count(MAX_VARIANTS, entries.len(), "variants"))?;
        let url_without_variant = templates.urls.iter().find(|(url, _)| !url.contains("{variant}"));
        if entries.is_empty() || url_without_variant.is_some() {
            let message = format!("`{field}` needs at least one entry, and a `url` that holds `{{variant}}`");
            let line = url_without_variant.map_or(node.start.line, |(_, line)| *line);
            self.check.fault(line, message, "write each as `FILE: TARGET`, or remove `variants`");
            return None;
        }
        // Every entry is read, so that all faults are reported at once.
        let mut variants = Vec::new();
        for Entry { key, value, start, .. } in entries {
            let condition = self.condition(value, &format!("{field}.{key}"), is_for_host);
            variants.push(condition.and_then(|it| templates.variant(self.check, Some(key), start.line, it)));
        }
        variants.into_iter().collect()
    }

    fn condition(&mut self, node: &'a Node, field: &str, is_for_host: bool) -> Option<Condition> {
        if node.as_str() == Some("manual") {
            return Some(Condition::Manual);
        }
        let (mut choices, mut written) = (Vec::new(), Vec::new());
        for (text, line) in self.texts(node, field)? {
            let targets = Targets::parse(text).map_err(|error| {
                let hint = format!("{}; or write `manual` alone", error.faults()[0].hint);
                error.with_hint(hint)
            });
            let targets = self.check.record(line, targets)?;
            if is_for_host {
                self.check.record(line, targets.check_for_host())?;
            }
            choices.push(targets);
            written.push(text);
        }
        Some(Condition::Targets(Targets::any(choices), written.join(" or ")))
    }

    /// Reads `sha256`. It is a single hash, or a map from variant name to hash if the download has `variants`.
    fn add_hashes(&mut self, variants: &mut [Variant]) {
        let (Some(node), field) = (self.node.get("sha256"), self.field("sha256")) else { return };
        if self.node.get("variants").is_none() {
            variants[0].sha256 = self.check.parsed(node, &field, parse_sha256);
            variants[0].sha256_line = Some(node.start.line);
            return;
        }
        if node.as_text().is_some() {
            let message = format!("`{field}` is one hash, but the download has variants");
            return self.check.fault(
                node.start.line,
                message,
                "write a line `VARIANT: HASH` under it for each",
            );
        }
        for Entry { key, value, start, .. } in self.check.entries(Some(node), &field) {
            let digest = self.check.parsed(value, &format!("{field}.{key}"), parse_sha256);
            if let Some(variant) = variants.iter_mut().find(|variant| variant.name == *key) {
                (variant.sha256, variant.sha256_line) = (digest, Some(start.line));
            } else {
                let hint = suggest::hint(
                    key,
                    variants.iter().map(|it| it.name.as_str()),
                    "remove it, or add the variant",
                );
                self.check.fault(
                    start.line,
                    format!("`{field}` names `{key}`, which is not a variant"),
                    hint,
                );
            }
        }
    }
}

/// Reads a SHA-256 in hexadecimal, which may follow `sha256:`.
pub fn parse_sha256(text: &str) -> Result<Digest> {
    Digest::from_hex(Algorithm::Sha256, text.trim().trim_start_matches("sha256:")).ok_or_else(|| {
        Error::new(
            Code::SchemaInvalid,
            format!("`{text}` is not a SHA-256"),
            "write its 64 hexadecimal digits",
        )
    })
}

/// The addresses of a download as they are written, and the version that goes into them.
struct Templates<'a> {
    urls: Vec<Template<'a>>,
    checksums: Option<Template<'a>>,
    version: &'a str,
}

impl Templates<'_> {
    fn variant(
        &self,
        check: &mut Checker<'_>,
        name: Option<&str>,
        line: usize,
        condition: Condition,
    ) -> Option<Variant> {
        let mut addresses = Vec::new();
        for &(template, line) in &self.urls {
            let address = check.record(line, self.expand(template, name))?;
            if self.urls.len() > 1 && !matches!(address, Source::Url(_)) || addresses.contains(&address) {
                let message = format!("`{address}` cannot be in this list of addresses");
                check.fault(
                    line,
                    message,
                    "list each `https:` or `http:` URL once; a `file:` address stands alone",
                );
                return None;
            }
            addresses.push(address);
        }
        let checksums = match self.checksums {
            Some((template, line)) => Some(check.record(line, self.expand(template, name))?),
            None => None,
        };
        let has_version = |text: &str| text.contains("{version}");
        Some(Variant {
            name: name.unwrap_or(DEFAULT_VARIANT).to_owned(),
            line,
            source: addresses.remove(0),
            fallbacks: addresses,
            follows_version: self.urls.iter().all(|(url, _)| has_version(url))
                || name.is_some_and(has_version),
            checksums,
            sha256: None,
            sha256_line: None,
            condition,
        })
    }

    /// Fills in the variant and then the version, so that the name of a variant may hold `{version}` too.
    fn expand(&self, template: &str, variant: Option<&str>) -> Result<Source> {
        let with_variant =
            variant.map_or(template.to_owned(), |variant| template.replace("{variant}", variant));
        let text = with_variant.replace("{version}", self.version);
        // `${NAME}` is refused when it is pinned, as it is in any other address.
        if let Some((_, rest)) = text.replace("${", "").split_once('{') {
            let message = format!(
                "the address holds `{{{}}}`, which has no value",
                rest.split('}').next().unwrap_or_default()
            );
            let hint = "only `{version}` is filled in, and `{variant}` if there are `variants`; for a brace, write `%7B`";
            return Err(Error::new(Code::SchemaInvalid, message, hint));
        }
        Source::parse(&text).map_err(|error| error.with_hint("write the whole address, with its scheme"))
    }
}
