//! Warns of local files that ship although the user probably did not ask for them.

use std::path::PathBuf;

use super::Files;
use crate::model::path::SafePath;
use crate::package::Package;
use crate::project::Local;
use crate::support::platform;
use crate::support::warning::{Warning, Warnings};

/// Warns if a crate's `dist` folder is embedded only by default, since it is often a release tool's output.
pub(super) fn warn_about_implicit_dist(project: &Package, files: &Files<'_>, warnings: &Warnings) {
    let Some(manifest) = project.manifest().filter(|manifest| manifest.dist.is_none()) else { return };
    if files.iter().any(|(path, _)| path.as_str().starts_with("dist/") && !project.requires(path)) {
        warnings.push_about(Warning::ImplicitDist, &project.id.name, format!(
            "{}: the files of `dist/` go into the binary as the package `{}`, since there is no `spec.dist`; \
             write `dist: [dist]` under `spec` to keep them, or `dist: []` to leave them out",
            manifest.place, project.id.name
        ));
    }
}

/// Warns if `package`, which is read from `local`, ships a file that belongs to one of its `file:` dependencies, or to
/// one of the `others` whose folder lies inside its own. That package's filters do not apply to this copy.
/// `others` are real paths, and sorted.
pub(super) fn warn_about_shipping_twice(
    local: &Local,
    others: &[PathBuf],
    package: &Package,
    files: &Files<'_>,
    warnings: &Warnings,
) {
    let Ok(folder) = platform::canonical(local.folder()) else { return };
    let sorted_after = &others[others.partition_point(|other| *other <= folder)..];
    let mut nested =
        sorted_after[..sorted_after.partition_point(|other| other.starts_with(&folder))].to_vec();
    nested.extend(local.dependency_paths.iter().filter(|other| other.starts_with(&folder)).cloned());
    if nested.is_empty() {
        return;
    }
    nested.sort();
    let manifest = package.manifest();
    let is_in_dist = |path: &SafePath| match manifest.map(|manifest| &manifest.dist) {
        Some(Some(dist)) => dist.iter().any(|listed| path.strip(&listed.value).is_some()),
        Some(None) => path.as_str().starts_with("dist/"),
        None => true,
    };
    let is_shipped_twice = |path: &SafePath| {
        path.under(&folder)
            .ancestors()
            .any(|above| nested.binary_search_by(|it| it.as_path().cmp(above)).is_ok())
            && is_in_dist(path)
            && !package.requires(path)
    };
    let Some((path, _)) = files.iter().find(|(path, _)| is_shipped_twice(path)) else { return };
    let (place, other_way) = match manifest {
        Some(manifest) => (format!("{}: ", manifest.place), "take its folder out of `spec.dist`, or "),
        None => (String::new(), ""),
    };
    warnings.push_about(Warning::ShippedTwice, &package.id.name, format!(
        "{place}`{path}` belongs to a `file:` dependency, and also ships unfiltered as the package `{name}`; \
         {other_way}leave it out with the `exclude` of `{name}`",
        name = package.id.name
    ));
}
