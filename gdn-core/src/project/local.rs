//! A project: its manifest, and the `file:` folders that it reaches.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use semver::Version;

use super::folders::{self, no_manifest, read_folder};
use crate::model::name::{PackageId, PackageName};
use crate::model::requirement::{Requirement, Spec};

use crate::project::manifest::{self, Manifest};
use crate::support::error::{Place, Result, Warnings};
use crate::support::fs;
use crate::support::limits::Limits;

/// The local packages of a build. None of them is locked: they are embedded as they are now.
#[derive(Clone, Debug)]
pub struct Project {
    /// The project itself.
    pub root: Local,
    /// Its `file:` folders, and theirs.
    pub folders: BTreeMap<PackageName, Local>,
    /// The project's manifest.
    pub manifest: Manifest,
    lockfile: PathBuf,
}

/// A package on disk.
#[derive(Clone, Debug)]
pub struct Local {
    /// Its name and version.
    pub id: PackageId,
    /// Its manifest, or the `package.json` of a plain package; `None` for a folder that is taken as it is.
    pub file: Option<PathBuf>,
    pub(super) folder: PathBuf,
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
        &self.folder
    }

    /// A folder that is taken as it is, under `name`. It need not exist.
    pub fn plain_folder(name: PackageName, folder: &Path) -> Self {
        let id = PackageId { name, version: Version::new(0, 0, 0) };
        let (folder, reached_by) = (folder.to_owned(), folder.to_owned());
        Self { id, file: None, folder, reached_by, manifest: None, license: None, needs: Vec::new() }
    }

    pub(super) fn new(id: PackageId, file: PathBuf, manifest: Option<Manifest>) -> Self {
        let license = manifest.as_ref().and_then(|manifest| manifest.license.clone());
        let folder = Self::plain_folder(id.name.clone(), manifest::root_of(&file));
        Self { id, license, file: Some(file), manifest, ..folder }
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
        let manifest = Manifest::parse_local(bytes, path, limits, Some(warnings))?;
        let root = Local::new(manifest.id.clone(), path.to_owned(), Some(manifest.clone()));
        let lockfile = manifest::lockfile_of(path);
        let (root, folders) = folders::read(root, &lockfile, limits)?;
        let mut project = Self { root, folders, manifest, lockfile };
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
        self.lockfile.clone()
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
        local.needs.iter().filter(|need| need.requirement.spec != Spec::Bundled).filter_map(
            |Need { requirement, place }| {
                let mut wanted = self.manifest.overrides.apply(&local.id.name, requirement)?;
                // A range for the user's own alias must not turn it into a stranger's package of that name.
                wanted.real = wanted.real.or(requirement.real.clone());
                Some(Need { requirement: wanted, place: place.clone() })
            },
        )
    }

    /// The local requirement that gives `name` an address or an alias. That holds for all who require the name.
    pub fn declaration(&self, name: &PackageName) -> Option<Requirement> {
        let is_one =
            |it: &Requirement| it.name == *name && (it.real.is_some() || matches!(it.spec, Spec::Address(_)));
        let mut declaring =
            self.locals().filter(|local| local.needs.iter().any(|need| is_one(&need.requirement)));
        declaring.find_map(|local| self.needs(local).map(|need| need.requirement).find(is_one))
    }

    /// What the local packages require that must be pinned, as the lockfile records it.
    pub fn requirements(&self) -> BTreeMap<PackageName, String> {
        let mut written = BTreeMap::new();
        for Need { requirement, .. } in self.locals().flat_map(|local| self.needs(local)) {
            if self.local(&requirement.name).is_none() {
                written.entry(requirement.name.clone()).or_insert_with(|| requirement.written());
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
