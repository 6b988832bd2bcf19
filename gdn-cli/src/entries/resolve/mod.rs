//! Resolves a specifier to a file as a bundler does for a browser, and says which import map entry a browser needs to
//! find the same file.

mod exports;
mod files;
mod specifier;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use exports::{Mapped, Unmapped};
use files::Replacement;
use gdn_core::Error;
use gdn_core::model::name::{PackageId, PackageName};
use gdn_core::model::path::SafePath;
use gdn_core::project::Project;
use gdn_core::project::lockfile::PackagePath;
pub(super) use specifier::Kind;
use specifier::{is_built_in, join};

use super::{Contents, Packages};

/// The longest chain of `browser` replacements, so that a cycle ends.
const MAX_REPLACEMENTS: usize = 8;

/// A file of a package.
#[derive(Clone)]
pub(super) struct File {
    pub(super) contents: Arc<Contents>,
    pub(super) path: SafePath,
}

impl File {
    pub(super) fn package_path(&self) -> PackagePath {
        PackagePath { package: self.contents.name().clone(), path: self.path.clone() }
    }

    fn sibling(&self, path: SafePath) -> Self {
        Self { contents: self.contents.clone(), path }
    }
}

/// The result of resolving an import.
pub(super) struct Resolved {
    /// `None` if the `browser` field disables the module with `false`.
    pub(super) file: Option<File>,
    /// `None` if a browser finds the file without an import map.
    pub(super) mapping: Option<Mapping>,
}

/// The kind of import map entry that an import needs.
pub(super) enum Mapping {
    /// Maps the specifier for every module.
    Global,
    /// Maps the specifier only for the modules of the importer's package.
    Scoped,
    /// Maps the URL of this path in the importer's package to another file.
    Redirect(SafePath),
}

/// The failure to resolve a specifier.
pub(super) enum Unresolved {
    /// The specifier is at fault.
    Specifier(Why),
    /// A package or its package.json could not be read.
    Package(Error),
}

/// What is wrong with a specifier.
pub(super) enum Why {
    Malformed,
    BuiltIn,
    NoPackage(PackageName),
    NoFile(PackageId, SafePath),
    LeavesPackage,
    /// It is not in this field of the package.
    NotListed(PackageId, &'static str),
    /// This field of the package is invalid, for this reason.
    InvalidField(PackageId, &'static str, Box<str>),
    /// It needs an import map entry, but its URL is a folder or has a query or a fragment, so it cannot be mapped.
    Unmappable(SafePath),
}

impl Why {
    fn no_file(contents: &Contents, path: SafePath) -> Self {
        Self::NoFile(contents.id().clone(), path)
    }

    fn unmapped(why: Unmapped, contents: &Contents, field: &'static str) -> Self {
        let id = contents.id().clone();
        match why {
            Unmapped::Absent => Self::NotListed(id, field),
            Unmapped::InvalidMatch => Self::LeavesPackage,
            Unmapped::InvalidTarget(target) if target.split('/').any(|part| part == "..") => {
                Self::LeavesPackage
            }
            Unmapped::InvalidTarget(target) => {
                Self::InvalidField(id, field, format!("has the target `{target}`").into())
            }
            Unmapped::MixedKeys => Self::InvalidField(id, field, "mixes subpaths with conditions".into()),
        }
    }
}

impl From<Why> for Unresolved {
    fn from(why: Why) -> Self {
        Self::Specifier(why)
    }
}

impl From<Error> for Unresolved {
    fn from(error: Error) -> Self {
        Self::Package(error)
    }
}

/// Resolves the specifiers of one project, and records which packages they ask for.
pub(super) struct Resolver<'a> {
    project: &'a Project,
    packages: &'a dyn Packages,
    /// The packages that were asked for and found.
    pub(super) opened: BTreeMap<PackageName, Arc<Contents>>,
    /// Every package that was requested, as `(importer, name)`. The importer is `None` for an entry.
    pub(super) requests: BTreeSet<(Option<PackageName>, PackageName)>,
}

impl<'a> Resolver<'a> {
    pub(super) fn new(project: &'a Project, packages: &'a dyn Packages) -> Self {
        Self { project, packages, opened: BTreeMap::new(), requests: BTreeSet::new() }
    }

    /// Resolves an item of `spec.entries`.
    pub(super) fn entry(&mut self, entry: &str) -> Result<Option<File>, Unresolved> {
        self.in_project(None, entry, MAX_REPLACEMENTS)
    }

    /// Resolves a script's import of a relative path, a `#name` or a bare specifier.
    pub(super) fn import(&mut self, from: &File, specifier: &str) -> Result<Resolved, Unresolved> {
        match Kind::of(specifier) {
            Kind::Relative => self.relative(from, specifier),
            Kind::Private => {
                Ok(Resolved { file: self.private(from, specifier)?, mapping: Some(Mapping::Scoped) })
            }
            _ => self.bare(from, specifier, MAX_REPLACEMENTS),
        }
    }

    /// Resolves a relative URL that no import map applies to. Returns `None` for a folder.
    pub(super) fn url(from: &File, url: &str) -> Result<Option<File>, Why> {
        let is_folder = matches!(url.rsplit('/').next(), Some("" | "." | ".."));
        match join(&from.path.parent(), url) {
            _ if is_folder || url.starts_with('?') => Ok(None),
            None => Err(Why::LeavesPackage),
            Some(joined) if from.contents.has(&joined.path) => Ok(Some(from.sibling(joined.path))),
            Some(joined) if from.contents.package.tree.has_folder(&joined.path) => Ok(None),
            Some(joined) => Err(Why::no_file(&from.contents, joined.path)),
        }
    }

    fn relative(&mut self, from: &File, specifier: &str) -> Result<Resolved, Unresolved> {
        let url = join(&from.path.parent(), specifier).ok_or(Why::LeavesPackage)?;
        let found = files::with_replacement(&from.contents, &url.path, url.is_folder)?;
        if matches!(&found, Replacement::File(path) if *path == url.path) {
            return Ok(Resolved { file: Some(from.sibling(url.path)), mapping: None });
        }
        // In an import map, a key that ends in a slash is a prefix, and can only map to another prefix.
        if url.is_folder || url.has_suffix {
            let path = if let Replacement::File(path) = found { path } else { url.path };
            return Err(Why::Unmappable(path).into());
        }
        let file = self.replace(from, found, MAX_REPLACEMENTS)?;
        Ok(Resolved { file, mapping: Some(Mapping::Redirect(url.path)) })
    }

    fn private(&mut self, from: &File, name: &str) -> Result<Option<File>, Unresolved> {
        let unmapped = |why| Why::unmapped(why, &from.contents, "imports");
        let scope = files::scope_with(&from.contents, &from.path, "imports")?;
        let scope = scope.ok_or_else(|| unmapped(Unmapped::Absent))?;
        match exports::in_imports(&scope.json["imports"], name).map_err(unmapped)? {
            Mapped::Path(url) => Ok(Some(from.sibling(files::exactly(&from.contents, &scope.folder, &url)?))),
            Mapped::Bare(specifier) => Ok(self.bare(from, &specifier, MAX_REPLACEMENTS)?.file),
        }
    }

    /// `budget` is how many more replacements may follow.
    fn bare(&mut self, from: &File, specifier: &str, budget: usize) -> Result<Resolved, Unresolved> {
        let scoped = |file| Ok(Resolved { file, mapping: Some(Mapping::Scoped) });
        let contents = &from.contents;
        if let Some(scope) = files::scope_with(contents, &from.path, "browser")?
            && let Some(value) = scope.json["browser"].get(specifier).filter(|value| *value != specifier)
            && let Some(replacement) = files::replacement(contents, &scope, value)?
        {
            return scoped(self.replace(from, replacement, budget)?);
        }
        if Kind::of(specifier) == Kind::BuiltIn {
            return Err(Why::BuiltIn.into());
        }
        let (name, subpath) = split(specifier)?;
        if let Some(root) = inner_package(from, &name)? {
            return scoped(self.replace(from, files::in_package(contents, &root, subpath)?, budget)?);
        }
        let file = self.in_project(Some(contents.name()), specifier, budget)?;
        Ok(Resolved { file, mapping: Some(Mapping::Global) })
    }

    /// Resolves a bare specifier among the project's packages. `by` is the importing package, or `None` for an entry.
    fn in_project(
        &mut self,
        by: Option<&PackageName>,
        specifier: &str,
        budget: usize,
    ) -> Result<Option<File>, Unresolved> {
        let (name, subpath) = split(specifier)?;
        self.requests.insert((by.cloned(), name.clone()));
        let Some(contents) = self.packages.open(&name)? else {
            let is_built_in = by.is_some() && is_built_in(name.as_str());
            return Err(if is_built_in { Why::BuiltIn } else { Why::NoPackage(name) }.into());
        };
        self.opened.insert(name, contents.clone());
        let is_entry = || self.project.manifest.entries.iter().any(|entry| entry.value == specifier);
        let found = match files::in_package(&contents, &SafePath::default(), subpath) {
            // An entry may name any file, even one that `exports` hides. Every import of that specifier then resolves
            // to the same file.
            Err(Unresolved::Specifier(why @ (Why::NotListed(..) | Why::NoFile(..)))) if is_entry() => {
                Replacement::File(literal_file(&contents, subpath).ok_or(why)?)
            }
            found => found?,
        };
        // A `browser` replacement is resolved as if the package.json had imported it.
        self.replace(&File { contents, path: SafePath::parse("package.json")? }, found, budget)
    }

    fn replace(
        &mut self,
        from: &File,
        found: Replacement,
        budget: usize,
    ) -> Result<Option<File>, Unresolved> {
        match found {
            Replacement::Nothing => Ok(None),
            Replacement::File(path) => Ok(Some(from.sibling(path))),
            Replacement::Bare(specifier) if budget > 0 => Ok(self.bare(from, &specifier, budget - 1)?.file),
            Replacement::Bare(_) => {
                let id = from.contents.id().clone();
                Err(Why::InvalidField(id, "browser", "replaces packages in a circle".into()).into())
            }
        }
    }
}

/// Splits a bare specifier into the package's name and what follows its slash.
fn split(specifier: &str) -> Result<(PackageName, &str), Why> {
    let slash = specifier.match_indices('/').nth(usize::from(specifier.starts_with('@')));
    let (name, subpath) = slash.map_or((specifier, ""), |(at, _)| (&specifier[..at], &specifier[at + 1..]));
    if specifier.ends_with('/') {
        return Err(Why::Malformed);
    }
    Ok((PackageName::parse(name).map_err(|_| Why::Malformed)?, subpath))
}

/// Returns the folder that `name` resolves to inside the package of `from`: a self-reference by its published name, or
/// a bundled dependency in `node_modules`.
fn inner_package(from: &File, name: &PackageName) -> Result<Option<SafePath>, Error> {
    if let Some(scope) = files::scope_with(&from.contents, &from.path, "exports")?
        && scope.json["name"] == name.as_str()
        && (name != from.contents.name() || !scope.folder.is_root())
    {
        return Ok(Some(scope.folder));
    }
    let bundled = SafePath::parse(&format!("node_modules/{name}"))?;
    let mut candidates = files::folders_up(from.path.parent()).map(|folder| folder.join(&bundled));
    Ok(candidates.find(|folder| from.contents.package.tree.has_folder(folder)))
}

/// Returns the file at `subpath`, ignoring `exports`. Without a subpath, it returns the file of a single-file package.
fn literal_file(contents: &Contents, subpath: &str) -> Option<SafePath> {
    if subpath.is_empty() && contents.paths().len() == 1 && !contents.is_own() {
        return contents.paths().find(|path| path.as_str() != "package.json").cloned();
    }
    SafePath::parse(subpath).ok().filter(|path| contents.has(path))
}
