//! The lockfile's `entries`: the file that each entry of a web page resolves to, and every file that it loads.
//!
//! The command follows the imports when it pins, so that a build parses no script.
//!
//! ```yaml
//! entries:
//!   "lit":
//!     kind: "module"
//!     file: "lit/index.js"
//!     imports:                       # the import map's lines for bare specifiers
//!       "lit": "lit/index.js"
//!     packages:
//!       "lit":
//!         pin: "1f0c9d2e7a4b"        # absent for an own folder
//!         files:                     # loaded at once
//!           - "index.js"
//!         lazyFiles:                 # loaded later, if at all
//!           - "icons.svg"
//!         imports:                   # lines that hold only for this package's modules
//!           "#dom": "lit/dom.js"
//!           "fs": ""                 # an empty module
//!         redirects:                 # lines from one URL to another
//!           "util": "lit/util.js"
//! ```

use std::fmt;

use super::Lockfile;
use crate::model::integrity::{Algorithm, Hasher};
use crate::model::name::PackageName;
use crate::model::path::SafePath;
use crate::support::error::{Code, Error, Result};
use crate::support::map::SortedMap;
use crate::syntax::node::{Entry, Node};
use crate::syntax::yaml::Checker;

/// The entries of a project, each under its text in `spec.entries`.
pub type Entries = SortedMap<String, LockedEntry>;

/// The result of following the imports of one entry.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LockedEntry {
    /// How a page loads it.
    pub kind: EntryKind,
    /// The file that it resolves to. It is among the files of `packages`.
    pub file: PackagePath,
    /// The target of each bare specifier, for all modules of the page. For a module, this includes the entry's own
    /// name.
    pub imports: SortedMap<String, ImportTarget>,
    /// The files and import mappings that it uses in each package.
    pub packages: SortedMap<PackageName, Reached>,
}

/// How a page loads an entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EntryKind {
    /// An ES module.
    Module,
    /// A classic script.
    Script,
    /// A stylesheet.
    Stylesheet,
    /// Any other file, such as a picture.
    File,
}

/// The files and import mappings that one entry uses in one package.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Reached {
    /// The package's [`Lockfile::short_hash`] when its imports were followed. A mismatch reveals a git merge that
    /// combined this entry from one branch with a package update from another.
    pub pin: Option<String>,
    /// The files that the entry loads, and when it loads each.
    pub files: SortedMap<SafePath, Load>,
    /// Mappings that apply only inside this package: its `#imports`, and its `browser` replacements of other packages.
    pub imports: SortedMap<String, ImportTarget>,
    /// The target of each imported path of this package that lacks its extension, or that `browser` replaces.
    pub redirects: SortedMap<SafePath, ImportTarget>,
}

/// When a browser loads a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Load {
    /// With the entry: the entry's own file, and what static imports and `@import` reach from there.
    Eager,
    /// Later, if at all: what is reached only through a dynamic import, `new URL` or `url()`.
    Lazy,
}

/// The target of a mapping in the import map.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ImportTarget {
    /// A file that the entry reaches.
    File(PackagePath),
    /// A module whose only export is an empty default, for what `browser` replaces with `false`.
    Empty,
}

/// A path in a package, written as `NAME/PATH`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PackagePath {
    /// The package, by its name in the project.
    pub package: PackageName,
    /// The path. It is the root for a bare `NAME`.
    pub path: SafePath,
}

impl PackagePath {
    /// Reads `NAME` or `NAME/PATH`.
    pub fn parse(text: &str) -> Result<Self> {
        let slash = text.match_indices('/').nth(usize::from(text.starts_with('@')));
        let (name, path) = slash.map_or((text, ""), |(at, _)| (&text[..at], &text[at + 1..]));
        Ok(Self { package: PackageName::parse(name)?, path: SafePath::parse(path)? })
    }

    /// Checks an item of `spec.entries`, and returns the package and the subpath that it names.
    pub fn parse_entry(text: &str) -> Result<Self> {
        let hint =
            "write a package's name, alone or before a path in it, such as `lit` or `lit/decorators.js`";
        match Self::parse(text) {
            Ok(parsed) if parsed.to_string() == text && !text.contains(char::is_control) => Ok(parsed),
            Err(error) if error.code() != Code::SchemaInvalid => Err(error),
            _ => Err(Error::new(Code::SchemaInvalid, format!("`{text}` cannot be an entry"), hint)),
        }
    }
}

impl fmt::Display for PackagePath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.path.is_root() { self.package.fmt(f) } else { write!(f, "{}/{}", self.package, self.path) }
    }
}

impl EntryKind {
    const ALL: [Self; 4] = [Self::Module, Self::Script, Self::Stylesheet, Self::File];

    /// Returns its spelling in the lockfile.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Module => "module",
            Self::Script => "script",
            Self::Stylesheet => "stylesheet",
            Self::File => "file",
        }
    }
}

impl Load {
    /// Each value, with the key of its list in the lockfile.
    pub(super) const KEYS: [(&str, Self); 2] = [("files", Self::Eager), ("lazyFiles", Self::Lazy)];
}

impl Lockfile {
    /// Returns a short hash of the integrity and [`Locked::pinned_as`](super::Locked::pinned_as) of every pin of
    /// `name`, or `None` if it is not pinned.
    pub fn short_hash(&self, name: &PackageName) -> Option<String> {
        self.get(name)?;
        let variants = self.downloads.get(name).into_iter().flat_map(|variants| variants.values());
        let mut hasher = Hasher::new(Algorithm::Sha256);
        for locked in variants.chain(self.packages.get(name)) {
            hasher.field(locked.integrity.to_string());
            hasher.field(locked.pinned_as());
        }
        Some(hasher.finish().to_hex()[..12].to_owned())
    }

    /// Returns whether any entry reaches a file of the package `name`.
    pub fn is_reached(&self, name: &PackageName) -> bool {
        self.entries.values().any(|entry| entry.packages.contains_key(name))
    }

    /// Returns the files that all entries together reach in the package `name`, sorted.
    pub fn reached_files(&self, name: &PackageName) -> Vec<&SafePath> {
        let mut files = Vec::new();
        for entry in self.entries.values() {
            if let Some(reached) = entry.packages.get(name) {
                files.extend(reached.files.keys());
            }
        }
        files.sort();
        files.dedup();
        files
    }
}

impl LockedEntry {
    /// Returns whether `file` is among those that it reaches.
    pub fn reaches(&self, file: &PackagePath) -> bool {
        self.packages.get(&file.package).is_some_and(|reached| reached.files.contains_key(&file.path))
    }

    /// Reads one key and its value under `entries`.
    pub(super) fn read(check: &mut Checker<'_>, pair: &Entry) -> Option<Self> {
        let node = check.mapping(&pair.value, &pair.key)?;
        let kinds = EntryKind::ALL.map(|kind| (kind.as_str(), kind));
        let kind = check.required(node, "kind").and_then(|kind| check.choice(kind, "kind", &kinds));
        let file = check.required_parsed(node, "file", PackagePath::parse);
        let (imports, mut packages) = (read_imports(check, node), SortedMap::new());
        for Entry { key, value, start, .. } in check.entries(node.get("packages"), "packages") {
            let name = check.record(start.line, PackageName::parse(key))?;
            let node = check.mapping(value, key)?;
            packages.insert(name, Reached::read(check, node));
        }
        let entry = Self { kind: kind?, file: file?, imports, packages };
        if let Some(file) = entry.unlisted_target() {
            let message = format!("the entry `{}` leads to `{file}`, which is not among its files", pair.key);
            check.fault(pair.start.line, message, "remove it from the lockfile, and run `gdn install`");
        }
        Some(entry)
    }

    /// Returns a file that the entry resolves or maps to, but that is missing from its lists of files.
    fn unlisted_target(&self) -> Option<&PackagePath> {
        let mut targets: Vec<&ImportTarget> = self.imports.values().collect();
        for reached in self.packages.values() {
            targets.extend(reached.imports.values().chain(reached.redirects.values()));
        }
        let files = targets.into_iter().filter_map(ImportTarget::file);
        files.chain([&self.file]).find(|file| !self.reaches(file))
    }
}

impl Reached {
    fn read(check: &mut Checker<'_>, node: &Node) -> Self {
        let pin = node.str_at("pin").map(str::to_owned);
        let mut reached = Self { pin, imports: read_imports(check, node), ..Self::default() };
        for (key, load) in Load::KEYS {
            for item in check.items(node.get(key), key) {
                if let Some(path) = check.parsed(item, key, SafePath::parse) {
                    reached.files.get_or_insert(path, load);
                }
            }
        }
        for pair in check.entries(node.get("redirects"), "redirects") {
            let path = check.record(pair.start.line, SafePath::parse(&pair.key));
            if let (Some(path), Some(target)) = (path, ImportTarget::read(check, pair)) {
                reached.redirects.insert(path, target);
            }
        }
        reached
    }
}

impl ImportTarget {
    /// Returns the file, unless it is the empty module.
    pub fn file(&self) -> Option<&PackagePath> {
        if let Self::File(file) = self { Some(file) } else { None }
    }

    fn read(check: &mut Checker<'_>, pair: &Entry) -> Option<Self> {
        check.parsed(&pair.value, &pair.key, |text| match text {
            "" => Ok(Self::Empty),
            _ => PackagePath::parse(text).map(Self::File),
        })
    }
}

fn read_imports(check: &mut Checker<'_>, parent: &Node) -> SortedMap<String, ImportTarget> {
    let mut imports = SortedMap::new();
    for pair in check.entries(parent.get("imports"), "imports") {
        if let Some(target) = ImportTarget::read(check, pair) {
            imports.insert(pair.key.clone(), target);
        }
    }
    imports
}

#[cfg(all(test, feature = "command"))]
mod tests {
    use super::*;
    use crate::support::error::Place;
    use crate::support::limits::Limits;

    const LOCKFILE: &str = r##"# Written by gdn. Do not edit; commit it.
lockfileVersion: 1
packages: {}
entries:
  "@ui/kit":
    kind: "module"
    file: "@ui/kit/index.js"
    imports:
      "@ui/kit": "@ui/kit/index.js"
    packages:
      "@ui/kit":
        pin: "0123456789ab"
        files:
          - "dom.js"
          - "index.js"
        lazyFiles:
          - "a \"b\".svg"
        imports:
          "#dom": "@ui/kit/dom.js"
          "fs": ""
        redirects:
          "dom": "@ui/kit/dom.js"
"##;

    fn parse(text: &str) -> Result<Lockfile> {
        Lockfile::parse(text.as_bytes(), &Place::default(), Limits::default())
    }

    #[test]
    fn entries_are_written_as_they_are_read() {
        assert_eq!(parse(LOCKFILE).unwrap().to_yaml(), LOCKFILE);
    }

    #[test]
    fn a_target_must_be_a_listed_file_inside_its_package() {
        for (from, to, code) in [
            ("- \"dom.js\"", "- \"other.js\"", Code::SchemaInvalid),
            ("- \"index.js\"", "- \"other.js\"", Code::SchemaInvalid),
            ("- \"dom.js\"", "- \"../dom.js\"", Code::PathTraversal),
            ("\"module\"", "\"worker\"", Code::SchemaInvalid),
        ] {
            assert_eq!(parse(&LOCKFILE.replace(from, to)).unwrap_err().code(), code, "{to}");
        }
    }

    #[test]
    fn an_entry_has_one_spelling() {
        for text in ["lit", "lit/decorators.js", "@a/b", "@a/b/c d.css"] {
            assert_eq!(PackagePath::parse_entry(text).unwrap().to_string(), text);
        }
        for text in ["", "./a.js", "/a.js", "lit/", "lit//a", "lit/./a", "lit/../a", "lit@3", "@a", "a/b\\c"]
        {
            assert!(PackagePath::parse_entry(text).is_err(), "{text}");
        }
    }
}
