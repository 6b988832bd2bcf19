//! Reads `packages.lock.yaml` or `goondan.lock.yaml` in any YAML style, and writes it in one canonical style.
//!
//! In the file, a download with a semantic version, such as a `NAME@URL`, is listed under `packages`, and any other
//! under `downloads`. In [`Lockfile`], both are in `downloads`.

mod entries;
mod pin;
mod write;

use std::path::Path;

pub use entries::{Entries, EntryKind, ImportTarget, Load, LockedEntry, PackagePath, Reached};
pub use pin::{ContentEncoding, Kind, Locked, PinnedFile};

use crate::model::integrity::Algorithm;
use crate::model::name::{PackageId, PackageName, parse_version, split_name};
use crate::model::url::Url;
use crate::project::download::DEFAULT_VARIANT;
use crate::support::error::{Code, Error, Place, Result};
use crate::support::limits::{Limit, Limits};
use crate::support::map::SortedMap;
use crate::syntax::encoding::Text;
use crate::syntax::node::{Entry, Node};
use crate::syntax::yaml::{self, Checker};

/// The pins of a project.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Lockfile {
    /// The project's requirements as they were written, so that a changed tag is noticed.
    pub requirements: SortedMap<PackageName, String>,
    /// The one locked version of each package that comes from a registry.
    pub packages: SortedMap<PackageName, Locked>,
    /// The pins of each download.
    pub downloads: SortedMap<PackageName, Variants>,
    /// The files that each of `spec.entries` loads. The `dependencies` of a package that the entries use are limited to
    /// packages that they also use.
    pub entries: Entries,
}

/// The pins of one download, by the names of its variants.
pub type Variants = SortedMap<String, Locked>;

/// Returns a short hash of the origin of `address`. A binary records it to tell registries apart without revealing
/// their URLs.
pub fn origin_hash(address: &str) -> Option<String> {
    Some(Algorithm::Sha256.digest(Url::parse(address)?.origin().as_bytes()).to_hex()[..16].to_owned())
}

impl Lockfile {
    /// Returns every pin: the packages, and each variant of each download.
    pub fn pins(&self) -> impl Iterator<Item = &Locked> {
        self.packages.values().chain(self.downloads.values().flat_map(Variants::values))
    }

    /// Returns the names of its packages and its downloads.
    pub fn names(&self) -> impl Iterator<Item = &PackageName> {
        self.packages.keys().chain(self.downloads.keys())
    }

    /// Returns the pin of `name`. For a download, that is any of its variants.
    pub fn get(&self, name: &PackageName) -> Option<&Locked> {
        self.packages.get(name).or_else(|| self.downloads.get(name)?.values().next())
    }

    /// Adds a package, or a download that has only the default variant.
    pub fn insert(&mut self, locked: Locked) {
        let name = locked.id.name.clone();
        if locked.real_name().is_some() {
            self.packages.insert(name, locked);
        } else {
            self.downloads.insert(name, Variants::from_iter([(DEFAULT_VARIANT.to_owned(), locked)]));
        }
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
            ..Self::default()
        };
        for entry in check.entries(root.get("downloads"), "downloads") {
            lockfile.downloads.extend(read_download(&mut check, entry));
        }
        for entry in check.entries(root.get("packages"), "packages").iter().filter(|entry| !is_folder(entry))
        {
            let Some(locked) = read_package(&mut check, entry) else { continue };
            if let Some(other) = lockfile.get(&locked.id.name) {
                let message =
                    format!("`{}` and `{}` are both locked, but a name has one version", other.id, entry.key);
                let error =
                    Error::new(Code::VersionConflict, message, "remove one entry and run `gdn install`");
                check.record::<()>(entry.start.line, Err(error));
            }
            lockfile.insert(locked);
        }
        for pair in check.entries(root.get("entries"), "entries") {
            if let Some(entry) = LockedEntry::read(&mut check, pair) {
                lockfile.entries.insert(pair.key.clone(), entry);
            }
        }
        check.finish(Some(lockfile))
    }
}

fn name_map(check: &mut Checker<'_>, node: Option<&Node>, name: &str) -> SortedMap<PackageName, String> {
    let entries = check.entries(node, name);
    let read_entry = |entry: &Entry| {
        // Goondan's early command wrote `"name@range": "*"`.
        if let ((name, Some(range)), Some("*")) = (split_name(&entry.key), entry.value.as_str()) {
            let range = if range.is_empty() { "latest" } else { range };
            return Some((check.record(entry.start.line, PackageName::parse(name))?, range.to_owned()));
        }
        let key = check.record(entry.start.line, PackageName::parse(&entry.key))?;
        Some((key, check.text(&entry.value, &entry.key)?.to_owned()))
    };
    entries.iter().filter(|entry| !entry.key.starts_with("file:")).filter_map(read_entry).collect()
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

fn read_package(check: &mut Checker<'_>, entry: &Entry) -> Option<Locked> {
    let line = entry.start.line;
    let id = check.record(line, PackageId::parse(&entry.key))?;
    let node = check.mapping(&entry.value, &entry.key)?;
    if check.required_parsed(node, "version", parse_version).is_some_and(|version| version != id.version) {
        check.fault(line, format!("the `version` of `{id}` differs from its key"), "make the two agree");
    }
    Locked::read(check, node, line, id)
}

fn read_download(check: &mut Checker<'_>, entry: &Entry) -> Option<(PackageName, Variants)> {
    let name = check.record(entry.start.line, PackageName::parse(&entry.key))?;
    let node = check.mapping(&entry.value, &entry.key)?;
    let id = check.required_parsed(node, "version", |text| PackageId::of_download(name, text))?;
    let (listed, mut variants) = (check.required(node, "variants"), Variants::new());
    for Entry { key, value, start, .. } in check.entries(listed, "variants") {
        let pin = check.mapping(value, key)?;
        check.required(pin, "type")?;
        variants.insert(key.clone(), Locked::read(check, pin, start.line, id.clone())?);
    }
    (!variants.is_empty()).then_some((id.name, variants))
}

/// Returns the error for a lockfile that does not satisfy the manifest.
pub fn outdated(message: String) -> Error {
    Error::new(Code::LockOutdated, message, "run `gdn install` to update the lockfile")
}

/// Returns the error for a manifest that needs pins, and has no lockfile at `path`.
pub fn missing(path: &Path) -> Error {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let message = format!("the manifest has dependencies, but there is no `{name}`");
    Error::new(Code::LockMissing, message, "run `gdn install`, and commit the lockfile")
}
