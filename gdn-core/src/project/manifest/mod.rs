//! The manifest: a `package.yaml`, or the first document of a `goondan.yaml`. Each has a reader, and both give a
//! [`Manifest`].

mod agent;
mod dependencies;
mod fields;
mod files;
mod goondan_yaml;
mod package_yaml;

use std::path::Path;

pub use agent::{AgentSpec, OnDuplicate, ResourcePath};
pub use fields::{Access, Manifest, SPEC_FIELDS};
pub(crate) use files::describes_dependency;
pub use files::{
    BUILT_GOONDAN_FILE, FILE_NAME, FILE_NAMES, GOONDAN_FILE, goondan_file, lockfile_of, of_crate, of_project,
    root_of,
};
use goondan_yaml::GoondanFile;

use crate::project::package_json::PackageJson;
use crate::support::error::{Place, Result};
use crate::support::limits::Limits;
use crate::support::warning::Warnings;

impl Manifest {
    /// Reads a `package.yaml`. Unknown fields go to `warnings`; pass `None` for a dependency.
    pub fn parse(bytes: &[u8], place: Place, limits: Limits, warnings: Option<&Warnings>) -> Result<Self> {
        package_yaml::read(bytes, place, None, limits, warnings)
    }

    /// Reads the manifest at `path` within an archive.
    pub(crate) fn parse_packed(
        bytes: &[u8],
        path: &str,
        package_json: &PackageJson,
        limits: Limits,
    ) -> Result<Self> {
        let place = Place::file(path);
        match goondan_file(path.as_ref()) {
            Some(name) => GoondanFile { name, on_disk: None, package_json }.read(bytes, &place, limits, None),
            None => package_yaml::read(bytes, place, None, limits, None),
        }
    }

    /// Reads a manifest on disk. If it has no version, it may take that of the enclosing crate.
    pub fn parse_local(
        bytes: &[u8],
        path: &Path,
        limits: Limits,
        warnings: Option<&Warnings>,
    ) -> Result<Self> {
        let place = Place::file(path.display());
        let Some(name) = goondan_file(path) else {
            return package_yaml::read(bytes, place, Some(path), limits, warnings);
        };
        let package_json = &PackageJson::describe_in(root_of(path), limits);
        GoondanFile { name, on_disk: Some(path), package_json }.read(bytes, &place, limits, warnings)
    }
}
