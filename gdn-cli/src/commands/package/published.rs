//! The names under which scanners know the packages that ship.

use gdn_core::model::name::PackageId;
use gdn_core::package::Package;
use gdn_core::project::lockfile::{Kind, Locked};
use gdn_core::project::package_json::PackageJson;
use gdn_core::support::limits::Limits;

/// Returns the name and version that `locked` was published under, if it is a registry's package or npm's archive of
/// one. For an address, only its `package` can tell.
pub(super) fn published_id(locked: &Locked, package: Option<&Package>, limits: Limits) -> Option<PackageId> {
    match locked.real_name() {
        Some(real) => Some(PackageId::new(real.clone(), locked.id.version.clone())),
        None if locked.kind == Kind::Archive => package_json(package?, PackageJson::FILE_NAME, limits)?.id(),
        None => None,
    }
}

/// Reads the `package.json` at `path`, unless it says that its package is never published.
pub(super) fn package_json(package: &Package, path: &str, limits: Limits) -> Option<PackageJson> {
    let bytes = package.tree.read(package.tree.get(path)?, limits.yaml_size).ok()?;
    let is_private =
        serde_json::from_slice::<serde_json::Value>(&bytes).is_ok_and(|json| json["private"] == true);
    (!is_private).then(|| PackageJson::describe(&bytes, limits))
}
