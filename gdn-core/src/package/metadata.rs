//! The metadata of an archive, from whichever kind of manifest it has.

use semver::Version;

use crate::model::name::{PackageId, PackageName};
use crate::model::requirement::{Ref, Requirement, Spec};
use crate::project::manifest::Manifest;
use crate::project::package_json::PackageJson;
use crate::support::error::{Code, Error, Result};
use crate::syntax::yaml::Located;

/// The fields of an archive's manifest. They are all empty if it has none.
#[derive(Default)]
pub(super) struct Metadata {
    pub(super) name: Option<PackageName>,
    pub(super) version: Option<Version>,
    /// A second name and version that a registry may know it by.
    pub(super) published_as: Option<PackageId>,
    pub(super) description: Option<String>,
    pub(super) license: Option<String>,
    pub(super) requirements: Vec<Requirement>,
    /// SCODA's `provides`.
    pub(super) provides: Vec<String>,
}

impl Metadata {
    /// Returns the package's name and version. They must match `expected` if that is given, and must be in the
    /// manifest otherwise.
    pub(super) fn identity(&self, expected: Option<&PackageId>) -> Result<PackageId> {
        // A field that a plain package omits is taken from `expected`.
        let name = self.name.as_ref().or(expected.map(|id| &id.name));
        let version = self.version.as_ref().or(expected.map(|id| &id.version));
        let (Some(name), Some(version)) = (name, version) else {
            let hint = "add a package.yaml or a package.json with a name and a version";
            return Err(Error::new(
                Code::SchemaInvalid,
                "the archive does not say which package it is",
                hint,
            ));
        };
        let own = PackageId::new(name.clone(), version.clone());
        let Some(id) = expected else { return Ok(own) };
        let is_same = id.name.accepts(&own.name) && id.version.cmp_precedence(&own.version).is_eq();
        if is_same || self.published_as.as_ref() == Some(id) {
            return Ok(id.clone());
        }
        let hint =
            "the registry or the lockfile points at the wrong archive; correct it, then run `gdn install`";
        Err(Error::new(Code::IntegrityFail, format!("the archive given for {id} holds {own}"), hint))
    }
}

impl From<PackageJson> for Metadata {
    fn from(PackageJson { name, version, description, license, requirements, .. }: PackageJson) -> Self {
        Self { name, version, description, license, requirements, ..Self::default() }
    }
}

impl From<&Manifest> for Metadata {
    fn from(manifest: &Manifest) -> Self {
        let requirement = |dependency: &Located<Ref>| match &dependency.value {
            Ref::Registry(requirement) => requirement.clone(),
            // The folder exists only on the author's machine, so only an override can satisfy this requirement. It is
            // named after the folder.
            Ref::Folder(path) => {
                let name = path.rsplit('/').find_map(|part| PackageName::parse(part).ok());
                Requirement::new(
                    name.unwrap_or_else(|| manifest.id.name.clone()),
                    Spec::Unsupported(format!("file:{path}")),
                )
            }
            // An archive's manifest may not add URLs or paths to fetch. Only the project may.
            Ref::Named(name, source) => Requirement::new(name.clone(), Spec::Unsupported(source.to_string())),
        };
        Self {
            name: Some(manifest.id.name.clone()),
            version: Some(manifest.id.version.clone()),
            description: manifest.description.clone(),
            license: manifest.license.clone(),
            requirements: manifest.dependencies.iter().map(requirement).collect(),
            ..Self::default()
        }
    }
}
