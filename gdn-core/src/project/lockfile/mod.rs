//! `packages.lock.yaml` or `goondan.lock.yaml`: read in any YAML form, written in one.

mod downloads;

use std::collections::BTreeMap;
use std::path::Path;

pub use downloads::LockedDownload;

use crate::model::integrity::{Algorithm, Digest, Integrity};
use crate::model::name::{PackageId, PackageName, parse_version};
use crate::model::requirement::Requirement;
use crate::model::source::Source;
use crate::model::url::Url;
use crate::project::manifest::Unpack;
use crate::support::error::{Code, Error, Place, Result};
use crate::support::limits::{Limit, Limits};
use crate::syntax::encoding::Text;
use crate::syntax::escape::quoted;
use crate::syntax::node::{Entry, Node};
use crate::syntax::yaml::{self, Checker};

/// The pins of a project.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Lockfile {
    /// The project's requirements as they were written, so that a changed tag is noticed.
    pub requirements: BTreeMap<PackageName, String>,
    /// The one locked version of each name.
    pub packages: BTreeMap<PackageName, Locked>,
    /// The pins of `spec.downloads`.
    pub downloads: BTreeMap<PackageName, LockedDownload>,
}

/// One pinned archive.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Locked {
    /// Its name and version.
    pub id: PackageId,
    /// Where it comes from.
    pub resolved: Source,
    /// The kind of content at that address.
    pub kind: Kind,
    /// Its sha512.
    pub integrity: Integrity,
    /// The sha256 that a static index or the user gave for it.
    pub sha256: Option<Digest>,
    /// What it depends on, with the locked versions.
    pub dependencies: BTreeMap<PackageName, String>,
}

/// What a locked address holds. It is recorded, so that a build never guesses.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A registry's package of the same name.
    Package,
    /// `aliasOf`: a registry's package of this other name.
    Alias(PackageName),
    /// `type: archive`: any archive, which the manifest names by its address.
    Archive,
    /// `type: file`: a single file, which the manifest names by its address.
    File,
    /// `type: compressed`: a compressed file whose content is the single file. The hash is that of the compressed bytes.
    Compressed,
}

impl Kind {
    /// Returns whether a pin of this kind satisfies the manifest's `choice` for an address. A single file also
    /// satisfies the default, so that it keeps its meaning when gdn learns to unpack its format.
    pub fn satisfies(&self, choice: Unpack) -> bool {
        matches!(
            (self, choice),
            (Self::Archive | Self::File, Unpack::Archives)
                | (Self::File, Unpack::Never)
                | (Self::Compressed, Unpack::Decompress)
        )
    }

    /// Says what is done with the bytes, in words that follow "is".
    pub fn treatment(&self) -> &'static str {
        match self {
            Self::Package | Self::Alias(_) | Self::Archive => "unpacked",
            Self::File => "kept as a single file",
            Self::Compressed => "decompressed",
        }
    }
}

/// Returns a short hash of the host of `address`, by which a binary tells its registries apart without naming them.
pub fn origin_hash(address: &str) -> Option<String> {
    Some(Algorithm::Sha256.digest(Url::parse(address)?.origin().as_bytes()).to_hex()[..16].to_owned())
}

impl Locked {
    /// Returns the name that its registry knows it by, or `None` when the manifest names it by its address.
    pub fn real_name(&self) -> Option<&PackageName> {
        match &self.kind {
            Kind::Package => Some(&self.id.name),
            Kind::Alias(real) => Some(real),
            Kind::Archive | Kind::File | Kind::Compressed => None,
        }
    }
}

impl Lockfile {
    /// Returns every pin: the packages, and each variant of each download.
    pub fn pins(&self) -> impl Iterator<Item = &Locked> {
        self.packages.values().chain(self.downloads.values().flat_map(|download| download.variants.values()))
    }

    /// Reads the lockfile at `path`. Returns `None` when there is none.
    pub fn read(path: &Path, limits: Limits) -> Result<Option<Self>> {
        let bytes = crate::support::fs::read_if_exists(path, limits.yaml_size)?;
        bytes.map(|bytes| Self::parse(&bytes, &Place::file(path.display()), limits)).transpose()
    }

    /// Reads a lockfile's bytes.
    pub fn parse(bytes: &[u8], place: &Place, limits: Limits) -> Result<Self> {
        if bytes.len() as u64 > limits.yaml_size {
            return Err(limits.exceeded(Limit::YamlSize, "the lockfile is too large").at(place));
        }
        let text = Text::decode(bytes, place, Code::SchemaInvalid)?;
        if let Some(line) = yaml::conflict_line(&text.content) {
            let hint = "run `gdn install`, which merges the two sides";
            let error = Error::new(Code::LockOutdated, "the lockfile holds git conflict markers", hint);
            return Err(error.at(&place.line(line)));
        }
        let root = yaml::single_document(bytes, place, Code::SchemaInvalid, limits).map_err(|error| {
            if error.code() != Code::SchemaInvalid {
                return error;
            }
            let hint = format!("{}; or delete the lockfile and run `gdn install`", error.faults()[0].hint);
            error.with_hint(hint)
        })?;
        let mut check = Checker::new(place, Code::SchemaInvalid);
        let version = root.get("lockfileVersion");
        match version.map(|node| (node.start.line, node.as_text().unwrap_or_default())) {
            Some((_, "1")) => {}
            Some((line, other)) => {
                check.fault(
                    line,
                    format!("`lockfileVersion` is `{other}`, but this gdn reads only 1"),
                    "upgrade gdn",
                );
                return check.finish(None);
            }
            None => check.fault(1, "`lockfileVersion` is missing", "delete the file and run `gdn install`"),
        }
        let mut lockfile = Self {
            requirements: name_map(&mut check, root.get("requirements"), "requirements"),
            downloads: downloads::read(&mut check, root.get("downloads")),
            ..Self::default()
        };
        for entry in check.entries(root.get("packages"), "packages").iter().filter(|entry| !is_folder(entry))
        {
            let Some(locked) = locked(&mut check, entry) else { continue };
            if let Some(other) = lockfile.packages.insert(locked.id.name.clone(), locked) {
                let message =
                    format!("`{}` and `{}` are both locked, but a name has one version", other.id, entry.key);
                let error =
                    Error::new(Code::VersionConflict, message, "remove one entry and run `gdn install`");
                check.record::<()>(entry.start.line, Err(error));
            }
        }
        check.finish(Some(lockfile))
    }

    /// Returns the canonical form: sorted, block style, double quotes, LF. The Nix reader depends on it.
    pub fn to_yaml(&self) -> String {
        let mut out = String::from("# Written by gdn. Do not edit; commit it.\nlockfileVersion: 1\n");
        write_map(&mut out, "", "requirements", &self.requirements);
        out.push_str(if self.packages.is_empty() { "packages: {}\n" } else { "packages:\n" });
        for package in self.packages.values() {
            out.push_str(&format!("  {}:\n", quoted(&package.id.to_string())));
            out.push_str(&format!("    version: {}\n", quoted(&package.id.version_text())));
            write_pin(&mut out, "    ", package);
            write_map(&mut out, "    ", "dependencies", &package.dependencies);
        }
        downloads::write(&mut out, &self.downloads);
        out
    }
}

/// Writes the address, the hashes and the kind of `package`.
fn write_pin(out: &mut String, indent: &str, package: &Locked) {
    let kind = match &package.kind {
        Kind::Package => ("", None),
        Kind::Alias(real) => ("aliasOf", Some(real.to_string())),
        Kind::Archive => ("type", Some("archive".to_owned())),
        Kind::File => ("type", Some("file".to_owned())),
        Kind::Compressed => ("type", Some("compressed".to_owned())),
    };
    let fields = [
        ("resolved", Some(package.resolved.written())),
        ("integrity", Some(package.integrity.to_string())),
        ("sha256", package.sha256.as_ref().map(Digest::to_hex)),
        kind,
    ];
    for (key, value) in fields {
        out.extend(value.map(|value| format!("{indent}{key}: {}\n", quoted(&value))));
    }
}

fn write_map(out: &mut String, indent: &str, key: &str, map: &BTreeMap<PackageName, String>) {
    if !map.is_empty() {
        out.push_str(&format!("{indent}{key}:\n"));
    }
    for (name, value) in map {
        out.push_str(&format!("{indent}  {}: {}\n", quoted(name.as_str()), quoted(value)));
    }
}

fn name_map(check: &mut Checker<'_>, node: Option<&Node>, name: &str) -> BTreeMap<PackageName, String> {
    let entries = check.entries(node, name);
    let pair = |entry: &Entry| {
        if let Some(requirement) = Requirement::in_key(&entry.key, entry.value.as_str().unwrap_or_default()) {
            return Some((requirement.name.clone(), requirement.written()));
        }
        let key = check.record(entry.start.line, PackageName::parse(&entry.key))?;
        Some((key, check.text(&entry.value, &entry.key)?.to_owned()))
    };
    entries.iter().filter(|entry| !entry.key.starts_with("file:")).filter_map(pair).collect()
}

/// Returns whether `entry` describes a folder. Goondan's early command lists those with an empty hash, but they are
/// not locked.
fn is_folder(entry: &Entry) -> bool {
    let is_archive = |address: &str| address.ends_with(".tgz") || address.ends_with(".scoda");
    entry.value.str_at("integrity") == Some("")
        && entry.value.get("type").is_none()
        && entry
            .value
            .str_at("resolved")
            .is_some_and(|address| address.starts_with("file:") && !is_archive(address))
}

fn locked(check: &mut Checker<'_>, entry: &Entry) -> Option<Locked> {
    let line = entry.start.line;
    let id = check.record(line, PackageId::parse(&entry.key))?;
    let node = check.mapping(&entry.value, &entry.key)?;
    if check.required_parsed(node, "version", parse_version).is_some_and(|version| version != id.version) {
        check.fault(line, format!("the `version` of `{id}` differs from its key"), "make the two agree");
    }
    read_pin(check, node, line, id)
}

/// Reads the address, the hashes, the kind and the dependencies in `node`, whose key is on `line`.
fn read_pin(check: &mut Checker<'_>, node: &Node, line: usize, id: PackageId) -> Option<Locked> {
    let resolved = check.required_parsed(node, "resolved", Source::parse);
    let pin = node.get("integrity");
    let written = pin.and_then(Node::as_text).unwrap_or_default();
    let integrity = check.record(pin.map_or(line, |pin| pin.start.line), Integrity::parse_pin(written));
    let sha256 = node.get("sha256").and_then(|node| {
        check.parsed(node, "sha256", |text| {
            let malformed =
                || Error::new(Code::IntegrityFail, format!("`{text}` is not a sha256"), "remove this line");
            Digest::from_hex(Algorithm::Sha256, text).ok_or_else(malformed)
        })
    });
    let dependencies = name_map(check, node.get("dependencies"), "dependencies");
    let kind = match (node.get("type"), node.get("aliasOf")) {
        (Some(node), _) => check.choice(
            node,
            "type",
            &[("archive", Kind::Archive), ("file", Kind::File), ("compressed", Kind::Compressed)],
        ),
        (None, Some(node)) => check.parsed(node, "aliasOf", PackageName::parse).map(Kind::Alias),
        (None, None) => Some(Kind::Package),
    };
    Some(Locked { id, kind: kind?, resolved: resolved?, integrity: integrity?, sha256, dependencies })
}
