//! A project: its manifest, and the `file:` folders that it reaches.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use crate::model::name::{PackageId, PackageName};
use crate::model::requirement::{Ref, Requirement, Spec};
use crate::project::lockfile;
use crate::project::manifest::{self, Manifest};
use crate::project::package_json::PackageJson;
use crate::support::error::{Code, Error, Faults, Place, Result, Warnings};
use crate::support::fs;
use crate::support::limits::Limits;
use crate::support::platform;

/// The local packages of a build. None of them is locked: they are embedded as they are now.
#[derive(Clone, Debug)]
pub struct Project {
    /// The project itself.
    pub root: Local,
    /// Its `file:` folders, and theirs.
    pub folders: BTreeMap<PackageName, Local>,
    /// The project's manifest.
    pub manifest: Manifest,
}

/// A package on disk.
#[derive(Clone, Debug)]
pub struct Local {
    /// Its name and version.
    pub id: PackageId,
    /// Its manifest, or the `package.json` of a plain package.
    pub file: PathBuf,
    /// Its folder as the manifests spell it, through any link.
    pub reached_by: PathBuf,
    /// Its manifest; `None` for a plain package.
    pub manifest: Option<Manifest>,
    /// The SPDX text that it declares.
    pub license: Option<String>,
    /// What it requires, before overrides. A `file:` ref is the bare name of the package in that folder.
    pub needs: Vec<Need>,
}

/// A requirement with the place that states it.
#[derive(Clone, Debug)]
pub struct Need {
    /// The requirement.
    pub requirement: Requirement,
    /// Where it is written.
    pub place: Place,
}

impl Local {
    /// The folder that holds it.
    pub fn folder(&self) -> &Path {
        fs::parent(&self.file)
    }

    fn new(id: PackageId, file: PathBuf, manifest: Option<Manifest>) -> Self {
        let license = manifest.as_ref().and_then(|manifest| manifest.license.clone());
        Self { id, license, reached_by: fs::parent(&file).to_owned(), file, manifest, needs: Vec::new() }
    }
}

impl Project {
    /// Reads the project whose manifest is at `path`.
    pub fn read(path: &Path, limits: Limits, warnings: &Warnings) -> Result<Self> {
        let bytes = fs::read_if_exists(path, limits.yaml_size)?.ok_or_else(|| no_manifest(path))?;
        Self::parse(&bytes, path, limits, warnings)
    }

    /// Reads the project as it would be with `bytes` in the manifest at `path`.
    pub fn parse(bytes: &[u8], path: &Path, limits: Limits, warnings: &Warnings) -> Result<Self> {
        let manifest = Manifest::parse(bytes, Place::file(path.display()), limits, Some(warnings))?;
        let mut reader = Reader { limits, seen: BTreeMap::new(), folders: BTreeMap::new() };
        reader.seen.insert(canonical(fs::parent(path)), manifest.id.name.clone());
        let root =
            reader.with_needs(Local::new(manifest.id.clone(), path.to_owned(), Some(manifest.clone())))?;
        if let Some(twin) = reader.folders.get(&root.id.name) {
            return Err(two_folders(twin, &root));
        }
        let mut project = Self { root, folders: reader.folders, manifest };
        let reached = project.reached();
        project.folders.retain(|name, _| reached.contains(name));
        Ok(project)
    }

    /// The package in one `file:` folder, without following its own folders.
    pub fn identify(folder: &Path, limits: Limits) -> Result<PackageId> {
        Ok(read_folder(folder, limits)?.id)
    }

    /// The path of the lockfile.
    pub fn lockfile_path(&self) -> PathBuf {
        self.root.folder().join(lockfile::FILE_NAME)
    }

    /// The project, then its folders.
    pub fn locals(&self) -> impl Iterator<Item = &Local> {
        std::iter::once(&self.root).chain(self.folders.values())
    }

    /// The local package that stands for `name`. A dependency that requires the project's own name means it.
    pub fn local(&self, name: &PackageName) -> Option<&Local> {
        self.folders.get(name).or((self.root.id.name == *name).then_some(&self.root))
    }

    /// What `local` requires, after overrides.
    pub fn needs<'a>(&'a self, local: &'a Local) -> impl Iterator<Item = Need> + 'a {
        local.needs.iter().filter_map(|Need { requirement, place }| {
            Some(Need { requirement: self.manifest.overrides.apply(requirement)?, place: place.clone() })
        })
    }

    /// What the local packages require of registries, as the lockfile records it.
    pub fn requirements(&self) -> BTreeMap<PackageName, String> {
        let mut written = BTreeMap::new();
        for Need { requirement: Requirement { name, spec, .. }, .. } in
            self.locals().flat_map(|local| self.needs(local))
        {
            if self.local(&name).is_none() {
                written.entry(name).or_insert_with(|| spec.to_string());
            }
        }
        written
    }

    /// The names that the project reaches through its folders. An override may have dropped the way to others.
    fn reached(&self) -> BTreeSet<PackageName> {
        let (mut reached, mut waiting) = (BTreeSet::new(), vec![&self.root]);
        while let Some(local) = waiting.pop() {
            let new = self
                .needs(local)
                .map(|need| need.requirement.name)
                .filter(|name| reached.insert(name.clone()));
            waiting.extend(new.filter_map(|name| self.folders.get(&name)));
        }
        reached
    }
}

struct Reader {
    limits: Limits,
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
                    Requirement { name, spec: Spec::Bare, optional: false }
                }
            };
            Ok(Need { requirement, place })
        }))?;
        Ok(Local { needs, ..local })
    }

    fn folder(&mut self, written: &Path) -> Result<PackageName> {
        let folder = canonical(written);
        if let Some(name) = self.seen.get(&folder) {
            return Ok(name.clone());
        }
        let local = Local { reached_by: written.to_owned(), ..read_folder(&folder, self.limits)? };
        let name = local.id.name.clone();
        self.seen.insert(folder, name.clone());
        let local = self.with_needs(local)?;
        match self.folders.insert(name.clone(), local) {
            Some(twin) => Err(two_folders(&twin, &self.folders[&name])),
            None => Ok(name),
        }
    }
}

fn read_folder(folder: &Path, limits: Limits) -> Result<Local> {
    let package_json = folder.join(PackageJson::FILE_NAME);
    for file in manifest::FILE_NAMES.map(|name| folder.join(name)) {
        let Some(bytes) = fs::read_if_exists(&file, limits.yaml_size)? else { continue };
        let place = Place::file(file.display());
        if !package_json.is_file() || manifest::is_ours(&bytes, &place, limits)? {
            let manifest = Manifest::parse(&bytes, place, limits, None)?;
            return Ok(Local::new(manifest.id.clone(), file, Some(manifest)));
        }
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
            rename.as_deref().unwrap_or("add one to that folder, or correct the path"),
        ),
        Ok(_) => (
            "is a file, not a folder",
            "put an archive in a folder registry with `gdn index add`, or unpack it",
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
    let hint = rename_hint(path).unwrap_or_else(|| "run `gdn init` to create it".to_owned());
    Error::new(Code::ConfigInvalid, format!("there is no manifest at `{}`", path.display()), hint)
}

fn rename_hint(manifest: &Path) -> Option<String> {
    let near = ["package.yml", "Package.yaml", "packages.yaml", "bundle.yaml", "package.yaml.txt"];
    let name = near.into_iter().find(|name| fs::parent(manifest).join(name).is_file())?;
    Some(format!("rename `{name}` to `{}`", manifest.file_name()?.to_string_lossy()))
}
