//! The files of one package, each parsed at most once.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use gdn_core::model::name::{PackageId, PackageName, parse_version};
use gdn_core::model::path::SafePath;
use gdn_core::model::range::Range;
use gdn_core::package::Package;
use gdn_core::support::error::Place;
use gdn_core::support::parallel::lock;
use gdn_core::{Code, Error, Result};
use serde_json::Value;

use super::scan::{Scan, Unreadable, scan_script, scan_stylesheet};
use crate::ui::size;

/// The largest file that is parsed. Its syntax tree takes some ten times as much memory.
const MAX_PARSED_LEN: u64 = 64 << 20;

/// A package that entries are followed through.
pub(crate) struct Contents {
    pub(crate) package: Package,
    /// Its folder, if it is the user's own.
    folder: Option<PathBuf>,
    scans: Mutex<HashMap<SafePath, Result<Arc<Scan>>>>,
    package_jsons: Mutex<HashMap<SafePath, Arc<Value>>>,
}

/// What a file is to a browser, by its extension.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum FileType {
    Script,
    Stylesheet,
    Json,
    Other,
}

impl FileType {
    pub(super) fn of(path: &SafePath) -> Self {
        match path.file_name().rsplit_once('.').map(|(_, it)| it.to_ascii_lowercase()).as_deref() {
            Some("js" | "mjs" | "cjs") => Self::Script,
            Some("css") => Self::Stylesheet,
            Some("json") => Self::Json,
            _ => Self::Other,
        }
    }
}

impl Contents {
    pub(crate) fn new(package: Package, folder: Option<PathBuf>) -> Self {
        Self { package, folder, scans: Mutex::default(), package_jsons: Mutex::default() }
    }

    pub(super) fn id(&self) -> &PackageId {
        &self.package.id
    }

    pub(super) fn name(&self) -> &PackageName {
        &self.package.id.name
    }

    pub(super) fn is_own(&self) -> bool {
        self.folder.is_some()
    }

    pub(super) fn has(&self, path: &SafePath) -> bool {
        self.package.tree.get(path.as_str()).is_some()
    }

    pub(super) fn paths(&self) -> impl ExactSizeIterator<Item = &SafePath> {
        self.package.tree.files.keys()
    }

    /// Returns the place of a file, for a message.
    pub(super) fn place(&self, path: &SafePath) -> Place {
        match &self.folder {
            Some(folder) => Place::file(path.under(folder).display()),
            None => Place { package: Some(self.id().to_string()), ..Place::file(path) },
        }
    }

    /// Scans a stylesheet, or any other file as a script.
    pub(super) fn scan(&self, path: &SafePath) -> Result<Arc<Scan>> {
        let scan = || {
            let scan = if FileType::of(path) == FileType::Stylesheet { scan_stylesheet } else { scan_script };
            scan(&self.text(path)?).map(Arc::new).map_err(|why| self.unreadable(path, why))
        };
        lock(&self.scans).entry(path.clone()).or_insert_with(scan).clone()
    }

    /// Returns the package.json in `folder`, if there is one.
    pub(super) fn package_json(&self, folder: &SafePath) -> Result<Option<Arc<Value>>> {
        if let Some(known) = lock(&self.package_jsons).get(folder) {
            return Ok(Some(known.clone()));
        }
        let path = folder.join(&SafePath::parse("package.json")?);
        if !self.has(&path) {
            return Ok(None);
        }
        let json: Value = serde_json::from_str(&self.text(&path)?).map_err(|cause| {
            self.unreadable(&path, Unreadable::Syntax { line: cause.line(), message: cause.to_string() })
        })?;
        Ok(Some(lock(&self.package_jsons).entry(folder.clone()).or_insert(Arc::new(json)).clone()))
    }

    /// Returns the peer dependencies that it does not mark as optional.
    pub(crate) fn required_peers(&self) -> Vec<PackageName> {
        let json = self.root_json();
        let names = json["peerDependencies"].as_object().into_iter().flat_map(|peers| peers.keys());
        names
            .filter_map(|name| PackageName::parse(name).ok())
            .filter(|name| !self.is_optional(name))
            .collect()
    }

    /// Returns the argument of `gdn add` for the package `name`, with the range from this package's `peerDependencies`
    /// if there is one.
    pub(crate) fn peer_reference(&self, name: &PackageName) -> String {
        let json = self.root_json();
        match json["peerDependencies"][name.as_str()].as_str().map(str::trim) {
            None | Some("" | "*") => name.to_string(),
            Some(range) => format!("'{name}@{range}'"),
        }
    }

    /// Returns the range that this package asks of `peer` as a peer dependency, if the version of `peer` is outside it.
    pub(super) fn unmet_peer_range(&self, peer: &Self) -> Option<String> {
        let json = self.root_json();
        let written = json["peerDependencies"][peer.name().as_str()].as_str()?;
        // A folder or a download may have no version of its own.
        let version = parse_version(peer.root_json()["version"].as_str()?).ok()?;
        (!Range::parse(written)?.spans(&version)).then(|| written.to_owned())
    }

    /// Returns whether it declares `name` as an optional dependency or an optional peer.
    pub(super) fn is_optional(&self, name: &PackageName) -> bool {
        let json = self.root_json();
        json["peerDependenciesMeta"][name.as_str()]["optional"] == true
            || json["optionalDependencies"].get(name.as_str()).is_some()
    }

    /// Returns its own package.json, or `null` if it has no valid one.
    pub(super) fn root_json(&self) -> Arc<Value> {
        self.package_json(&SafePath::default()).ok().flatten().unwrap_or_default()
    }

    /// Decodes a file as a browser does: as UTF-8, dropping a byte order mark and replacing invalid bytes.
    fn text(&self, path: &SafePath) -> Result<String> {
        let tree = &self.package.tree;
        let Some(item) = tree.get(path.as_str()) else { return Ok(String::new()) };
        if item.len > MAX_PARSED_LEN {
            let message = format!("`{path}` is larger than the {} that gdn parses", size(MAX_PARSED_LEN));
            let hint = "embed it with `include`, and not through an entry";
            return Err(Error::new(Code::LimitExceeded, message, hint).at(&self.place(path)));
        }
        let bytes = tree.read(item, MAX_PARSED_LEN)?;
        Ok(String::from_utf8_lossy(bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&bytes)).into_owned())
    }

    fn unreadable(&self, path: &SafePath, why: Unreadable) -> Error {
        let (code, line, message) = match why {
            Unreadable::Syntax { line, message } => {
                (Code::SchemaInvalid, line, format!("`{path}` does not parse: {message}"))
            }
            Unreadable::TooDeep { line } => {
                (Code::LimitExceeded, line, format!("`{path}` is nested too deep"))
            }
        };
        let hint = match self.is_own() {
            true => "correct the file; gdn converts nothing, so TypeScript and JSX must be compiled first",
            false => "name a file that is built for browsers as the entry, or embed this one with `include`",
        };
        Error::new(code, message, hint).at(&self.place(path).line(line))
    }
}
