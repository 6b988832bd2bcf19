//! Reads `spec.downloads`: files that have one name and one version, and may have an address for each target.

use std::collections::BTreeMap;

use semver::Version;

use crate::model::name::{PackageId, PackageName};
use crate::model::source::Source;
use crate::model::unpack::Unpack;
use crate::project::platform::{Platform, Targets};
use crate::support::error::{Code, Error, Place, Result, Warnings};
use crate::support::limits::check_count;
use crate::syntax::node::{Entry, Node, Value};
use crate::syntax::yaml::Checker;

/// The name of the only variant of a download that lists none.
pub const DEFAULT_VARIANT: &str = "default";

/// The fields of one download.
pub const DOWNLOAD_FIELDS: [&str; 7] =
    ["version", "url", "variants", "checksums", "license", "purl", "unpack"];

const MAX_VARIANTS: usize = 256;

/// A package that the manifest names by its address: an entry of `spec.downloads`, or a `NAME@URL` or
/// `NAME@file:ARCHIVE`, which is short for one with a single variant.
#[derive(Clone, Debug)]
pub struct Download {
    /// Its name and version. Without a [label](PackageId::label), its content tells the version when it is pinned.
    pub id: PackageId,
    /// Where its name is written.
    pub place: Place,
    /// Its files, in the order written. There is at least one.
    pub variants: Vec<Variant>,
    /// Its SPDX expression, which replaces any that the archive declares.
    pub license: Option<String>,
    /// Its package URL, with the version filled in.
    pub purl: Option<String>,
    /// How its bytes become files. `None` leaves that to their format.
    pub unpack: Option<Unpack>,
}

/// One file of a [`Download`].
#[derive(Clone, Debug)]
pub struct Variant {
    /// Its key under `variants`, or [`DEFAULT_VARIANT`].
    pub name: String,
    /// The line of that key.
    pub line: usize,
    /// Its address, with the version and the variant filled in.
    pub source: Source,
    /// Whether that address holds the version.
    pub follows_version: bool,
    /// The address of the publisher's checksum file for it.
    pub checksums: Option<Source>,
    /// The builds that it fits, and how they are written. `None` means every build.
    pub targets: Option<(Targets, String)>,
}

impl Download {
    /// Creates the download that `NAME@ADDRESS` at `place` is short for.
    pub(crate) fn of_address(
        name: PackageName,
        source: Source,
        unpack: Option<Unpack>,
        place: Place,
    ) -> Self {
        let (variant, line) = (DEFAULT_VARIANT.to_owned(), place.line.unwrap_or(1));
        let variants = vec![Variant {
            name: variant,
            line,
            source,
            follows_version: false,
            checksums: None,
            targets: None,
        }];
        Self {
            id: PackageId::new(name, Version::new(0, 0, 0)),
            place,
            variants,
            license: None,
            purl: None,
            unpack,
        }
    }

    /// Returns the first variant that fits `platform`.
    pub fn variant_for(&self, platform: &Platform) -> Option<&Variant> {
        self.variants
            .iter()
            .find(|it| it.targets.as_ref().is_none_or(|(targets, _)| platform.is_among(targets)))
    }

    /// Returns whether some builds may have no variant.
    pub fn has_variants(&self) -> bool {
        self.variants.iter().any(|variant| variant.targets.is_some())
    }
}

impl std::fmt::Display for Variant {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match &self.targets {
            Some((_, written)) => write!(f, "{} for {written}", self.name),
            None => f.write_str(&self.name),
        }
    }
}

/// Returns the downloads of `spec`. Unknown fields go to `warnings`.
pub(super) fn read(
    check: &mut Checker<'_>,
    file: &Place,
    spec: &Node,
    warnings: Option<&Warnings>,
) -> BTreeMap<PackageName, Download> {
    let entries = check.entries(spec.get("downloads"), "spec.downloads");
    entries
        .iter()
        .filter_map(|entry| download(check, file, entry, warnings))
        .map(|it| (it.id.name.clone(), it))
        .collect()
}

fn download(
    check: &mut Checker<'_>,
    file: &Place,
    entry: &Entry,
    warnings: Option<&Warnings>,
) -> Option<Download> {
    let (line, field) = (entry.start.line, |key: &str| format!("spec.downloads.{}.{key}", entry.key));
    let name = check.record(line, PackageName::parse(&entry.key))?;
    let node = check.mapping(&entry.value, &format!("spec.downloads.{name}"))?;
    if let Some(warnings) = warnings {
        check.warn_unknown(node, &field(""), &DOWNLOAD_FIELDS, warnings);
    }
    let id = check.required_parsed(node, &field("version"), |text| PackageId::of_download(name, text));
    let url = check.required_text(node, &field("url"));
    let mut text = |key: &str| node.get(key).and_then(|value| check.text(value, &field(key)));
    let (checksums, license, purl) = (text("checksums"), text("license"), text("purl"));
    if let Some(value) =
        node.get("purl").filter(|_| purl.is_some_and(|it| !it.starts_with("pkg:") || !it.contains('/')))
    {
        let message = format!("`{}` is not a package URL", field("purl"));
        check.fault(value.start.line, message, "write `pkg:TYPE/NAME@{version}`");
    }
    let unpack = match node.get("unpack") {
        None | Some(Node { value: Value::Bool(true), .. }) => None,
        Some(Node { value: Value::Bool(false), .. }) => Some(Unpack::File),
        Some(other) if other.as_str() == Some("decompress") => Some(Unpack::Compressed),
        Some(other) => {
            let message = format!("`{}` has no such value", field("unpack"));
            check.fault(other.start.line, message, "write `true`, `false` or `decompress`, without quotes");
            return None;
        }
    };
    let (id, url) = (id?, url?);
    let templates = Templates { url, checksums, version: &id.version_text() };
    let variants = match node.get("variants") {
        Some(variants) => templates.variants(check, variants, &field("variants"))?,
        None => vec![check.record(line, templates.variant(None, line))?],
    };
    let purl = purl.map(|purl| purl.replace("{version}", templates.version));
    Some(Download { id, place: file.line(line), variants, license: license.map(str::to_owned), purl, unpack })
}

/// The addresses of a download as they are written, and the version that goes into them.
struct Templates<'a> {
    url: &'a str,
    checksums: Option<&'a str>,
    version: &'a str,
}

impl Templates<'_> {
    fn variants(&self, check: &mut Checker<'_>, node: &Node, field: &str) -> Option<Vec<Variant>> {
        let entries = check.mapping(node, field)?.entries();
        check.record(node.start.line, check_count(MAX_VARIANTS, entries.len(), "variants"))?;
        if entries.is_empty() || !self.url.contains("{variant}") {
            let message = format!("`{field}` needs at least one entry, and a `url` that holds `{{variant}}`");
            check.fault(node.start.line, message, "write each as `FILE: TARGET`, or remove `variants`");
            return None;
        }
        let variant = |entry: &Entry| {
            let targets = check.parsed(&entry.value, &format!("{field}.{}", entry.key), |text| {
                Targets::parse(text).map(|targets| (targets, text.to_owned()))
            });
            let variant = check.record(entry.start.line, self.variant(Some(&entry.key), entry.start.line))?;
            Some(Variant { targets: Some(targets?), ..variant })
        };
        // Every entry is read, so that all faults are reported at once.
        entries.iter().map(variant).collect::<Vec<_>>().into_iter().collect()
    }

    fn variant(&self, name: Option<&str>, line: usize) -> Result<Variant> {
        Ok(Variant {
            name: name.unwrap_or(DEFAULT_VARIANT).to_owned(),
            line,
            source: self.expand(self.url, name)?,
            follows_version: self.url.contains("{version}")
                || name.is_some_and(|it| it.contains("{version}")),
            checksums: self.checksums.map(|template| self.expand(template, name)).transpose()?,
            targets: None,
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
