//! Goondan's agent packages: their resources, the references among those, and their values.
//!
//! Plain packages do not need this module. The rest of the crate sees an [`AgentPackage`], whether its manifest is a
//! `package.yaml` or a `goondan.yaml`.

mod discover;
mod goondan_yaml;
mod link;
mod member;
mod npm_files;
mod package_yaml;
mod reference;
mod resource;
mod resource_files;
mod rules;
mod values;
mod walk;

use member::Member;
pub(crate) use member::PackageView;
pub use member::{Link, Linked};
pub use resource::Resource;
use resource_files::Resources;

use crate::archive::tree::Tree;
use crate::folder::FolderReader;
use crate::model::name::PackageId;
use crate::project::manifest::{self, Manifest, OnDuplicate};
use crate::project::package_json::PackageJson;
use crate::support::error::{Faults, Place, Result};
use crate::support::limits::Limits;
use crate::support::warning::{WarningMessage, Warnings};

/// The manifest and the resources of an agent package.
#[derive(Debug)]
pub struct AgentPackage {
    /// Its manifest.
    pub manifest: Manifest,
    /// Its resources, in the order listed. Each is valid by itself.
    pub resources: Vec<Resource>,
}

/// Which of a project's packages are available for linking.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Coverage {
    /// Whether every package that is embedded could be read. If not, references are not checked.
    pub(crate) has_all_embedded: bool,
    /// Whether the embed options leave no package out. If they leave one out, values for an unknown package cause no
    /// warning.
    pub(crate) has_all_locked: bool,
}

impl AgentPackage {
    /// Reads the resources of the archive of `id`. Also returns the warnings about them.
    pub(crate) fn from_archive(
        manifest: Manifest,
        tree: &mut Tree,
        id: &PackageId,
        limits: Limits,
    ) -> Result<(Self, Vec<WarningMessage>)> {
        let (listed, mut deferred) =
            (manifest.agent.resources.as_deref().unwrap_or_default(), Faults::default());
        let read = resource_files::read_all(&manifest, listed, tree, limits, &mut deferred);
        let Resources { mut resources, warnings } =
            read.and_then(|read| deferred.finish().map(|()| read)).map_err(|error| error.in_package(id))?;
        resources.iter_mut().for_each(|resource| resource.place.package = Some(id.to_string()));
        Ok((Self { manifest, resources }, warnings))
    }

    /// Reads the resources of a local package, and adds the files that they need to `folder`. Also returns the
    /// warnings about them. Errors that do not keep references from being checked go to `deferred`.
    pub(crate) fn from_folder(
        manifest: &Manifest,
        folder: &mut FolderReader,
        is_project: bool,
        limits: Limits,
        deferred: &mut Faults,
    ) -> Result<(Self, Vec<WarningMessage>)> {
        let read = if manifest.goondan_file.is_some() {
            goondan_yaml::read_folder
        } else {
            package_yaml::read_folder
        };
        let Resources { resources, warnings } = read(manifest, folder, is_project, limits, deferred)?;
        Ok((Self { manifest: manifest.clone(), resources }, warnings))
    }

    /// Returns a likely reason why a lockfile lacks the requirements of the package `id`, if one is known.
    pub(crate) fn note_on_requirements(&self, id: &PackageId) -> Option<String> {
        let file = self.manifest.goondan_file?;
        Some(format!("{id} states its requirements in `{file}`, which an earlier gdn did not read"))
    }
}

/// Finds the manifest among the files of an archive. `package_json` holds the valid fields of the archive's
/// `package.json`.
pub(crate) fn find_manifest(
    tree: &Tree,
    package_json: &PackageJson,
    limits: Limits,
) -> Result<Option<Manifest>> {
    for name in manifest::FILE_NAMES {
        let Some(item) = tree.get(name) else { continue };
        let bytes = tree.read(item, limits.yaml_size)?;
        if manifest::describes_dependency(name, &bytes, &Place::file(name), package_json, limits)? {
            return Manifest::parse_packed(&bytes, name, package_json, limits).map(Some);
        }
    }
    Ok(None)
}

/// Returns whether the package of `manifest` is also an npm package. It then leaves out its `node_modules`. It may also
/// be published under the name and version in its `package.json`, which can be newer than those in a built manifest.
pub(crate) fn is_npm_package(manifest: &Manifest) -> bool {
    manifest.goondan_file.is_some()
}

/// Returns the path of a `goondan.yaml` manifest within its package, such as `dist/goondan.yaml`, or `None` for any
/// other manifest.
pub(crate) fn manifest_path(manifest: &Manifest) -> Option<&'static str> {
    manifest.goondan_file
}

/// Merges the values of `packages`, and points every reference at one resource. They are in load order.
pub(crate) fn link<'a>(
    packages: impl Iterator<Item = PackageView<'a>>,
    on_duplicate: OnDuplicate,
    coverage: Coverage,
    warnings: &Warnings,
) -> Result<Vec<Linked>> {
    let mut members: Vec<Member<'_>> = packages.map(Member::new).collect();
    values::merge(&mut members, coverage.has_all_locked.then_some(warnings));
    link::replace_duplicates(&mut members, on_duplicate)?;
    if coverage.has_all_embedded {
        link::resolve(&mut members, warnings)?;
    }
    Ok(members.into_iter().map(|member| member.linked).collect())
}
