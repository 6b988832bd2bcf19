//! Follows the `file:` refs of a project to the packages on disk.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};

use super::local::{DeclaredRequirement, Local};
use crate::model::name::PackageName;
use crate::model::requirement::{Ref, Requirement, Spec};
use crate::model::source::Source;
use crate::model::url::file_path;
use crate::project::lockfile::Lockfile;
use crate::project::manifest::{self, Manifest};
use crate::project::package_json::PackageJson;
use crate::support::error::{Code, Error, Faults, Place, Result};
use crate::support::limits::Limits;
use crate::support::map::SortedMap;
use crate::support::{fs, platform};

/// Returns `root` with its requirements filled in, and every local package that it depends on, directly or not.
pub(super) fn read(
    root: Local,
    lockfile: &Path,
    limits: Limits,
) -> Result<(Local, SortedMap<PackageName, Local>)> {
    let seen = SortedMap::from_iter([(canonical(root.folder()), root.id.name.clone())]);
    let mut reader = Reader {
        limits,
        root: root.folder().to_owned(),
        lockfile: lockfile.to_owned(),
        pins: OnceCell::new(),
        seen,
        folders: SortedMap::new(),
    };
    let root = reader.with_requirements(root)?;
    match reader.folders.get(&root.id.name) {
        Some(duplicate) => Err(duplicate_name_error(duplicate, &root)),
        None => Ok((root, reader.folders)),
    }
}

struct Reader {
    limits: Limits,
    /// The project's folder, which also holds its lockfile.
    root: PathBuf,
    lockfile: PathBuf,
    /// The parsed lockfile, which is read on first use.
    pins: OnceCell<Lockfile>,
    seen: SortedMap<PathBuf, PackageName>,
    folders: SortedMap<PackageName, Local>,
}

impl Reader {
    fn with_requirements(&mut self, local: Local) -> Result<Local> {
        let Some(manifest) = &local.manifest else { return Ok(local) };
        let requirements = Faults::collect(manifest.dependencies.iter().map(|dependency| {
            let place = manifest.place.line(dependency.line);
            let requirement = match &dependency.value {
                Ref::Registry(requirement) => requirement.clone(),
                Ref::Folder(path) => {
                    let name =
                        self.folder(&local.written_path.join(path)).map_err(|error| error.at(&place))?;
                    Requirement::new(name, Spec::Bare)
                }
                Ref::Named(name, source) => {
                    let spec =
                        self.named(name, source, &local.written_path).map_err(|error| error.at(&place))?;
                    Requirement::new(name.clone(), spec)
                }
            };
            Ok(DeclaredRequirement { requirement, place })
        }))?;
        let paths = manifest.dependencies.iter().filter_map(|dependency| match &dependency.value {
            Ref::Folder(path) => Some(local.written_path.join(path)),
            Ref::Named(_, source) => source.path(&local.written_path),
            Ref::Registry(_) => None,
        });
        let dependency_paths = paths.map(|path| canonical(&path)).collect();
        Ok(Local { requirements, dependency_paths, ..local })
    }

    /// Resolves a `NAME@address` ref. A folder becomes a local package. A URL or a file becomes an address to pin, and
    /// a relative path is made relative to the lockfile.
    fn named(&mut self, name: &PackageName, source: &Source, from: &Path) -> Result<Spec> {
        let Source::File(written) = source else { return Ok(Spec::Address(source.clone())) };
        let path = from.join(file_path(written));
        if path.is_file() || !path.exists() && self.is_pinned_file(name) {
            let is_from_root = from == self.root || Path::new(&file_path(written)).is_absolute();
            let written = if is_from_root { written.clone() } else { fs::relative(&path, &self.root)? };
            return Ok(Spec::Address(Source::File(written)));
        }
        let folder = canonical(&path);
        if self.seen.get(&folder) == Some(name) {
            return Ok(Spec::Bare);
        }
        let mut local = match read_agent_package(&folder, self.limits, false)? {
            Some(agent_package) if !self.seen.contains_key(&folder) => agent_package,
            Some(_) if folder != canonical(&self.root) => {
                let message = format!(
                    "the agent package in `{written}` is `{}` already, and cannot also be `{name}`",
                    self.seen[&folder]
                );
                return Err(Error::new(Code::SchemaInvalid, message, "give it one name"));
            }
            _ => with_package_json(Local::plain_folder(name.clone(), &folder), self.limits),
        };
        local.id.name = name.clone();
        self.insert(folder, Local { written_path: path, ..local }).map(|_| Spec::Bare)
    }

    /// Returns whether the lockfile pins `name` as a local file. Such a file may be missing, as in Nix's sandbox,
    /// while the store or a vendor folder has it.
    fn is_pinned_file(&self, name: &PackageName) -> bool {
        let read = || Lockfile::read(&self.lockfile, self.limits).ok().flatten().unwrap_or_default();
        let Some(variants) = self.pins.get_or_init(read).downloads.get(name) else { return false };
        variants.values().any(|locked| matches!(locked.resolved, Source::File(_)))
    }

    fn folder(&mut self, written: &Path) -> Result<PackageName> {
        let folder = canonical(written);
        if let Some(name) = self.seen.get(&folder) {
            return Ok(name.clone());
        }
        let local = Local { written_path: written.to_owned(), ..read_folder(&folder, self.limits)? };
        self.insert(folder, local)
    }

    fn insert(&mut self, folder: PathBuf, local: Local) -> Result<PackageName> {
        let name = local.id.name.clone();
        if self.folders.get(&name).is_some_and(|known| known.folder == local.folder) {
            return Ok(name);
        }
        if local.file.is_some() {
            self.seen.insert(folder, name.clone());
        }
        let local = self.with_requirements(local)?;
        match self.folders.insert(name.clone(), local) {
            Some(duplicate) => Err(duplicate_name_error(&duplicate, &self.folders[&name])),
            None => Ok(name),
        }
    }
}

/// Reads the agent package in `folder`, if there is one. Other tools use the same file names, so a file that is not a
/// manifest is an error only with `is_expected`.
fn read_agent_package(folder: &Path, limits: Limits, is_expected: bool) -> Result<Option<Local>> {
    let package_json = PackageJson::describe_in(folder, limits);
    for name in manifest::FILE_NAMES {
        let file = folder.join(name);
        // A `goondan.yaml` in a folder called `dist` describes the parent folder, not this one.
        if manifest::root_of(&file) != folder || file.is_dir() {
            continue;
        }
        let Some(bytes) = fs::read_if_exists(&file, limits.yaml_size)? else { continue };
        let is_expected = is_expected && !name.ends_with(manifest::GOONDAN_FILE);
        let place = Place::file(file.display());
        if is_expected || manifest::describes_dependency(name, &bytes, &place, &package_json, limits)? {
            let manifest = Manifest::parse_local(&bytes, &file, limits, None)?;
            return Ok(Some(Local::new(manifest.id.clone(), file, Some(manifest))));
        }
    }
    Ok(None)
}

/// Adds the version and the licence from the folder's `package.json`, if it has one.
fn with_package_json(mut local: Local, limits: Limits) -> Local {
    let package_json = PackageJson::describe_in(&local.folder, limits);
    local.id.version = package_json.version.unwrap_or(local.id.version);
    Local { license: package_json.license, ..local }
}

impl Local {
    /// Returns the agent package in `folder` if there is one, and otherwise the folder as it is, under `name`.
    pub(crate) fn named_folder(name: PackageName, folder: &Path, limits: Limits) -> Result<Self> {
        let agent_package = read_agent_package(folder, limits, false)?;
        Ok(agent_package.unwrap_or_else(|| with_package_json(Self::plain_folder(name, folder), limits)))
    }
}

/// Reads the package in `folder`, which takes its name from its manifest or its `package.json`.
pub(super) fn read_folder(folder: &Path, limits: Limits) -> Result<Local> {
    let package_json = folder.join(PackageJson::FILE_NAME);
    if let Some(agent_package) = read_agent_package(folder, limits, !package_json.is_file())? {
        return Ok(agent_package);
    }
    if let Some(bytes) = fs::read_if_exists(&package_json, limits.yaml_size)? {
        let place = Place::file(package_json.display());
        let parsed = PackageJson::parse(&bytes, &place, limits)?;
        if let Some(id) = parsed.id() {
            let declared = |requirement| DeclaredRequirement { requirement, place: place.clone() };
            let requirements = parsed.requirements.into_iter().map(declared).collect();
            return Ok(Local { requirements, license: parsed.license, ..Local::new(id, package_json, None) });
        }
    }
    let rename = rename_hint(&folder.join(manifest::FILE_NAME));
    let (what, hint) = match folder.metadata() {
        Ok(found) if found.is_dir() => (
            "has no package.yaml",
            rename.as_deref().unwrap_or("to embed the folder as it is, give it a name: `NAME@file:PATH`"),
        ),
        Ok(_) => (
            "is a file, not a folder",
            "to pin an archive or a single file, give it a name: `NAME@file:PATH`",
        ),
        Err(_) => ("does not exist", "correct the path; it starts at the manifest's folder"),
    };
    Err(Error::new(Code::NotFound, format!("the `file:` dependency `{}` {what}", folder.display()), hint))
}

pub(super) fn canonical(folder: &Path) -> PathBuf {
    platform::canonical(folder).unwrap_or_else(|_| fs::absolute(folder))
}

fn duplicate_name_error(first: &Local, second: &Local) -> Error {
    Error::new(
        Code::VersionConflict,
        format!("two folders hold `{}`", first.id.name),
        "depend on one, or rename one",
    )
    .with_details([first, second].map(|local| format!("{} in {}", local.id, local.folder().display())))
}

/// Returns the error for a manifest that is not at `path`, naming a file that was probably meant.
pub fn no_manifest(path: &Path) -> Error {
    let default_hint = match fs::parent(path).join(manifest::GOONDAN_FILE).is_file() {
        true => "`goondan.yaml` has no document of `kind: Package`; start it with one, or run `gdn init`",
        false => "run `gdn init` to create it",
    };
    let hint = rename_hint(path).unwrap_or_else(|| default_hint.to_owned());
    Error::new(Code::ConfigInvalid, format!("there is no manifest at `{}`", path.display()), hint)
}

fn rename_hint(manifest: &Path) -> Option<String> {
    let similar_names = ["package.yml", "Package.yaml", "packages.yaml", "bundle.yaml", "package.yaml.txt"];
    let name = similar_names.into_iter().find(|name| fs::parent(manifest).join(name).is_file())?;
    Some(format!("rename `{name}` to `{}`", manifest.file_name()?.to_string_lossy()))
}
