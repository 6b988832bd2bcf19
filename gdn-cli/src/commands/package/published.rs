//! Finds the name and version that a package was published under, which vulnerability scanners match.

use gdn_core::model::name::{PackageId, parse_version};
use gdn_core::model::unpack::Unpack;
use gdn_core::package::Package;
use gdn_core::project::lockfile::Locked;
use gdn_core::project::package_json::PackageJson;
use gdn_core::project::plan::Plan;
use gdn_core::support::limits::Limits;

use super::purl;

/// Returns the name and version that `locked` was published under, if it is a registry's package or npm's archive of
/// one. For a URL or a file, they come from the download's `purl`, or else from the `package.json` in `package`.
pub(super) fn published_id(
    plan: Plan<'_>,
    locked: &Locked,
    package: Option<&Package>,
    limits: Limits,
) -> Option<PackageId> {
    let name = &locked.id.name;
    if let Some(declared) = declared_purl(plan, locked) {
        return purl::npm_id(&declared);
    }
    match locked.real_name() {
        Some(real) => Some(PackageId::new(real.clone(), locked.id.version.clone())),
        None if locked.unpack() == Some(Unpack::Archive) && plan.variants(name).len() <= 1 => Some(
            with_pinned_version(package_json(package?, PackageJson::FILE_NAME, limits)?.id()?, &locked.id),
        ),
        None => None,
    }
}

/// Returns the package URL that the manifest gives the download of `locked`, with the pinned version.
pub(super) fn declared_purl(plan: Plan<'_>, locked: &Locked) -> Option<String> {
    Some(purl::of_download(plan.download(&locked.id.name)?.purl.as_deref()?, &locked.id.version_text()))
}

/// Returns `named`, the id from a `package.json`, with the version of the download `pinned`. In an archive of a
/// repository, that file often has an older version or a placeholder, such as `0.0.0-development`.
///
/// A pinned version that is not semver, such as `r7`, is not an npm version, and replaces only a placeholder.
fn with_pinned_version(named: PackageId, pinned: &PackageId) -> PackageId {
    let Some(label) = &pinned.label else { return named };
    let is_placeholder = (named.version.major, named.version.minor, named.version.patch) == (0, 0, 0);
    match parse_version(label) {
        Ok(version) => PackageId::new(named.name, version),
        Err(_) if is_placeholder => PackageId { name: named.name, ..pinned.clone() },
        Err(_) => named,
    }
}

/// Reads the `package.json` at `path`. Returns `None` if it is missing or has `"private": true`.
pub(super) fn package_json(package: &Package, path: &str, limits: Limits) -> Option<PackageJson> {
    let bytes = package.tree.read(package.tree.get(path)?, limits.yaml_size).ok()?;
    let is_private =
        serde_json::from_slice::<serde_json::Value>(&bytes).is_ok_and(|json| json["private"] == true);
    (!is_private).then(|| PackageJson::describe(&bytes, limits))
}
