//! Follows the `file:` refs of a project to the packages on disk.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::{Local, Need};
use crate::model::name::PackageName;
use crate::model::requirement::{Ref, Requirement, Spec};
use crate::model::source::Source;
use crate::model::url::file_path;
use crate::project::lockfile::Lockfile;
use crate::project::manifest::{self, Manifest};
use crate::project::package_json::PackageJson;
use crate::support::error::{Code, Error, Faults, Place, Result};
use crate::support::limits::Limits;
use crate::support::{fs, platform};

/// `root` with its needs, and every folder that it reaches.
pub(super) fn read(
    root: Local,
    lockfile: &Path,
    limits: Limits,
) -> Result<(Local, BTreeMap<PackageName, Local>)> {
    let seen = BTreeMap::from([(canonical(root.folder()), root.id.name.clone())]);
    let mut reader = Reader {
        limits,
        root: root.folder().to_owned(),
        lockfile: lockfile.to_owned(),
        seen,
        folders: BTreeMap::new(),
    };
    let root = reader.with_needs(root)?;
    match reader.folders.get(&root.id.name) {
        Some(twin) => Err(two_folders(twin, &root)),
        None => Ok((root, reader.folders)),
    }
}

struct Reader {
    limits: Limits,
    /// The folder of the project and its lockfile.
    root: PathBuf,
    lockfile: PathBuf,
    seen: BTreeMap<PathBuf, PackageName>,
    folders: BTreeMap<PackageName, Local>,
}

impl Reader {
    fn with_needs(&mut self, local: Local) -> Result<Local> {
        let Some(manifest) = &local.manifest else { return Ok(local) };
        let needs = Faults::collect(manifest.dependencies.iter().map(|dependency| {
            let place = manifest.place.line(dependency.line);
            let requirement = match &dependency.value {
                Ref::Registry(requirement) => requirement.clone(),
                Ref::Folder(path) => {
                    let name = self.folder(&local.reached_by.join(path)).map_err(|error| error.at(&place))?;
                    Requirement::new(name, Spec::Bare)
                }
                Ref::Named(name, source) => {
                    let spec =
                        self.named(name, source, &local.reached_by).map_err(|error| error.at(&place))?;
                    Requirement::new(name.clone(), spec)
                }
            };
            Ok(Need { requirement, place })
        }))?;
        Ok(Local { needs, ..local })
    }

    /// A folder becomes a local package. Anything else is to be pinned, by its path from the lockfile.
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
        let mut local = match read_bundle(&folder, self.limits, false)? {
            Some(bundle) if !self.seen.contains_key(&folder) => bundle,
            Some(_) if folder != canonical(&self.root) => {
                let message = format!(
                    "the bundle in `{written}` is `{}` already, and cannot also be `{name}`",
                    self.seen[&folder]
                );
                return Err(Error::new(Code::SchemaInvalid, message, "give it one name"));
            }
            _ => described(Local::plain_folder(name.clone(), &folder), self.limits),
        };
        local.id.name = name.clone();
        self.insert(folder, Local { reached_by: path, ..local }).map(|_| Spec::Bare)
    }

    /// A pinned file may be absent, as in Nix's sandbox, while the store or a vendor folder has it.
    fn is_pinned_file(&self, name: &PackageName) -> bool {
        let lockfile = Lockfile::read(&self.lockfile, self.limits).ok().flatten();
        lockfile
            .and_then(|mut lockfile| lockfile.packages.remove(name))
            .is_some_and(|locked| locked.real_name().is_none() && matches!(locked.resolved, Source::File(_)))
    }

    fn folder(&mut self, written: &Path) -> Result<PackageName> {
        let folder = canonical(written);
        if let Some(name) = self.seen.get(&folder) {
            return Ok(name.clone());
        }
        let local = Local { reached_by: written.to_owned(), ..read_folder(&folder, self.limits)? };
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
        let local = self.with_needs(local)?;
        match self.folders.insert(name.clone(), local) {
            Some(twin) => Err(two_folders(&twin, &self.folders[&name])),
            None => Ok(name),
        }
    }
}

/// The bundle in `folder`. Other tools use the names of manifests too, so only `is_expected` reports such a file.
fn read_bundle(folder: &Path, limits: Limits, is_expected: bool) -> Result<Option<Local>> {
    let package_json = PackageJson::describe_in(folder, limits);
    for name in manifest::FILE_NAMES {
        let file = folder.join(name);
        // A folder that is itself called `dist` is not the root that its `goondan.yaml` speaks of.
        if manifest::root_of(&file) != folder {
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

/// A plain folder, with the version and the licence of its `package.json` if it has one.
fn described(mut local: Local, limits: Limits) -> Local {
    let own = PackageJson::describe_in(&local.folder, limits);
    local.id.version = own.version.unwrap_or(local.id.version);
    Local { license: own.license, ..local }
}

/// The package that names itself in `folder`.
pub(super) fn read_folder(folder: &Path, limits: Limits) -> Result<Local> {
    let package_json = folder.join(PackageJson::FILE_NAME);
    if let Some(bundle) = read_bundle(folder, limits, !package_json.is_file())? {
        return Ok(bundle);
    }
    if let Some(bytes) = fs::read_if_exists(&package_json, limits.yaml_size)? {
        let place = Place::file(package_json.display());
        let own = PackageJson::parse(&bytes, &place, limits)?;
        if let Some(id) = own.id() {
            let need = |requirement| Need { requirement, place: place.clone() };
            let needs = own.requirements.into_iter().map(need).collect();
            return Ok(Local { needs, license: own.license, ..Local::new(id, package_json, None) });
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

fn canonical(folder: &Path) -> PathBuf {
    platform::canonical(folder).unwrap_or_else(|_| fs::absolute(folder))
}

fn two_folders(first: &Local, second: &Local) -> Error {
    Error::new(
        Code::VersionConflict,
        format!("two folders hold `{}`", first.id.name),
        "depend on one, or rename one",
    )
    .with_details([first, second].map(|local| format!("{} in {}", local.id, local.folder().display())))
}

/// The error for a manifest that is not at `path`, naming a file that was probably meant.
pub fn no_manifest(path: &Path) -> Error {
    let usual = match fs::parent(path).join(manifest::GOONDAN_FILE).is_file() {
        true => "`goondan.yaml` has no document of `kind: Package`; start it with one, or run `gdn init`",
        false => "run `gdn init` to create it",
    };
    let hint = rename_hint(path).unwrap_or_else(|| usual.to_owned());
    Error::new(Code::ConfigInvalid, format!("there is no manifest at `{}`", path.display()), hint)
}

fn rename_hint(manifest: &Path) -> Option<String> {
    let near = ["package.yml", "Package.yaml", "packages.yaml", "bundle.yaml", "package.yaml.txt"];
    let name = near.into_iter().find(|name| fs::parent(manifest).join(name).is_file())?;
    Some(format!("rename `{name}` to `{}`", manifest.file_name()?.to_string_lossy()))
}
