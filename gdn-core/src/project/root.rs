//! A project: its manifest, and the `file:` folders that it reaches.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::folders::{self, no_manifest, read_folder};
use super::local::{DeclaredRequirement, Local};
use crate::model::name::{PackageId, PackageName};
use crate::model::requirement::{Requirement, Spec};
use crate::support::map::SortedMap;

use crate::project::download::{Download, Downloads};
use crate::project::manifest::{self, Manifest};
use crate::support::error::{Place, Result};
use crate::support::fs;
use crate::support::limits::Limits;
use crate::support::warning::Warnings;

/// The local packages of a build. None of them is locked: they are embedded as they are now.
#[derive(Clone, Debug)]
pub struct Project {
    /// The project itself.
    pub root: Local,
    /// Its `file:` folders, and theirs.
    pub folders: SortedMap<PackageName, Local>,
    /// The project's manifest.
    pub manifest: Manifest,
    /// Every package that has an address, in `spec.downloads` or in a `NAME@address` dependency.
    pub downloads: Downloads,
    lockfile: PathBuf,
    declarations: SortedMap<PackageName, Requirement>,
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
        let (downloads, declarations) = (manifest.downloads.clone(), SortedMap::new());
        let mut project = Self { root, folders, downloads, manifest, lockfile, declarations };
        let reached = project.reached();
        project.folders.retain(|name, _| reached.contains(name));
        project.add_addresses_to_downloads()?;
        project.declarations = project.find_declarations();
        Ok(project)
    }

    /// Adds a download for each `NAME@URL` and `NAME@file:ARCHIVE` of the local packages.
    fn add_addresses_to_downloads(&mut self) -> Result<()> {
        let declared: Vec<_> = self.locals().flat_map(|local| self.requirements_of(local)).collect();
        for DeclaredRequirement { requirement: Requirement { name, spec, .. }, place } in declared {
            let Spec::Address(source) = spec else { continue };
            let unpack = self.manifest.unpack.get(&name).copied();
            Download::of_address(name, source, unpack, place).add_to(&mut self.downloads)?;
        }
        Ok(())
    }

    /// Returns the package in one `file:` folder, without following its own folders.
    pub fn identify(folder: &Path, limits: Limits) -> Result<PackageId> {
        Ok(read_folder(folder, limits)?.id)
    }

    /// Makes the project depend on `folder`, as if its manifest had `NAME@file:FOLDER` at `place`.
    pub fn add_folder(&mut self, name: &PackageName, folder: &Path, place: Place) {
        self.folders.insert(name.clone(), Local::plain_folder(name.clone(), folder));
        self.root
            .requirements
            .push(DeclaredRequirement { requirement: Requirement::new(name.clone(), Spec::Bare), place });
        self.root.dependency_paths.push(folders::canonical(folder));
    }

    /// Returns the project as it would be if it required only `name`, and had no folders.
    pub fn requiring_only(&self, name: &PackageName) -> Self {
        let mut alone = self.clone();
        alone.folders.clear();
        alone.root.requirements.retain(|need| need.requirement.name == *name);
        Self { declarations: alone.find_declarations(), ..alone }
    }

    /// Returns the path of the lockfile.
    pub fn lockfile_path(&self) -> PathBuf {
        self.lockfile.clone()
    }

    /// Returns the project, then its folders.
    pub fn locals(&self) -> impl Iterator<Item = &Local> {
        std::iter::once(&self.root).chain(self.folders.values())
    }

    /// Returns the local package called `name`. That may be the project itself, which a dependency can require by name.
    pub fn local(&self, name: &PackageName) -> Option<&Local> {
        self.folders.get(name).or((self.root.id.name == *name).then_some(&self.root))
    }

    /// Returns what `local` requires, after overrides.
    pub fn requirements_of<'a>(&'a self, local: &'a Local) -> impl Iterator<Item = DeclaredRequirement> + 'a {
        local.requirements.iter().filter(|declared| declared.requirement.spec != Spec::Bundled).filter_map(
            |DeclaredRequirement { requirement, place }| {
                let mut wanted = self.manifest.overrides.apply(&local.id.name, requirement)?;
                // Keep the alias when an override changes only the range. Otherwise the name would resolve to an
                // unrelated package in the registry.
                wanted.real = wanted.real.or(requirement.real.clone());
                Some(DeclaredRequirement { requirement: wanted, place: place.clone() })
            },
        )
    }

    /// Returns the local requirement that gives `name` an address or an alias. It applies to every package that
    /// requires `name`.
    pub fn declaration(&self, name: &PackageName) -> Option<Requirement> {
        self.declarations.get(name).cloned()
    }

    fn find_declarations(&self) -> SortedMap<PackageName, Requirement> {
        let is_declaration = |it: &Requirement| it.real.is_some() || matches!(it.spec, Spec::Address(_));
        let mut declarations = SortedMap::new();
        for local in self.locals() {
            let (written, mut names) = (local.requirements.iter().map(|it| &it.requirement), BTreeSet::new());
            names.extend(written.filter(|it| is_declaration(it)).map(|it| it.name.clone()));
            for DeclaredRequirement { requirement, .. } in self.requirements_of(local) {
                if is_declaration(&requirement) && names.contains(&requirement.name) {
                    declarations.get_or_insert(requirement.name.clone(), requirement);
                }
            }
        }
        declarations
    }

    /// Returns what the local packages require that must be pinned, as the lockfile records it.
    pub fn requirements(&self) -> SortedMap<PackageName, String> {
        let mut written = SortedMap::new();
        for DeclaredRequirement { requirement, .. } in
            self.locals().flat_map(|local| self.requirements_of(local))
        {
            if self.local(&requirement.name).is_none() {
                written.get_or_insert(requirement.name.clone(), requirement.written());
            }
        }
        written
    }

    /// Returns the names that the project requires, directly or through its folders. A folder is missing if an override
    /// has dropped every requirement on it.
    fn reached(&self) -> BTreeSet<PackageName> {
        let (mut reached, mut waiting) = (BTreeSet::new(), vec![&self.root]);
        while let Some(local) = waiting.pop() {
            let new = self
                .requirements_of(local)
                .map(|declared| declared.requirement.name)
                .filter(|name| reached.insert(name.clone()));
            waiting.extend(new.filter_map(|name| self.folders.get(&name)));
        }
        reached
    }
}
