//! A package on disk, and the requirements that it declares.

use std::path::{Path, PathBuf};

use semver::Version;

use crate::model::name::{PackageId, PackageName};
use crate::model::requirement::Requirement;

use crate::project::manifest::{self, Manifest};
use crate::support::error::Place;

/// A package on disk.
#[derive(Clone, Debug)]
pub struct Local {
    /// Its name and version.
    pub id: PackageId,
    /// Its manifest, or the `package.json` of a plain package; `None` for a folder that is taken as it is.
    pub file: Option<PathBuf>,
    pub(super) folder: PathBuf,
    /// Its folder as the manifests write it, with links not resolved.
    pub written_path: PathBuf,
    /// Its manifest; `None` for a plain package.
    pub manifest: Option<Manifest>,
    /// The SPDX text that it declares.
    pub license: Option<String>,
    /// What it requires, before overrides. A `file:` ref is the bare name of the package in that folder.
    pub requirements: Vec<DeclaredRequirement>,
    /// The folders and files that its `file:` dependencies name, with links resolved.
    pub dependency_paths: Vec<PathBuf>,
}

/// A requirement with the place that states it.
#[derive(Clone, Debug)]
pub struct DeclaredRequirement {
    /// The requirement.
    pub requirement: Requirement,
    /// Where it is written.
    pub place: Place,
}

impl Local {
    /// Returns the folder that holds it.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Returns a folder that is taken as it is, under `name`. It need not exist.
    pub fn plain_folder(name: PackageName, folder: &Path) -> Self {
        let id = PackageId::new(name, Version::new(0, 0, 0));
        let (folder, written_path) = (folder.to_owned(), folder.to_owned());
        let (requirements, dependency_paths) = (Vec::new(), Vec::new());
        Self {
            id,
            file: None,
            folder,
            written_path,
            manifest: None,
            license: None,
            requirements,
            dependency_paths,
        }
    }

    pub(super) fn new(id: PackageId, file: PathBuf, manifest: Option<Manifest>) -> Self {
        let license = manifest.as_ref().and_then(|manifest| manifest.license.clone());
        let folder = Self::plain_folder(id.name.clone(), manifest::root_of(&file));
        Self { id, license, file: Some(file), manifest, ..folder }
    }
}
