//! The names under which scanners know the packages that ship.

use gdn_core::model::name::PackageId;
use gdn_core::model::unpack::Unpack;
use gdn_core::package::Package;
use gdn_core::project::lockfile::Locked;
use gdn_core::project::package_json::PackageJson;
use gdn_core::project::plan::Plan;
use gdn_core::support::limits::Limits;
use gdn_core::syntax::escape::percent_decoded;

/// Returns the name and version that `locked` was published under, if it is a registry's package or npm's archive of
/// one. For an address, only a download's `purl` or its `package` can tell.
pub(super) fn published_id(
    plan: Plan<'_>,
    locked: &Locked,
    package: Option<&Package>,
    limits: Limits,
) -> Option<PackageId> {
    let name = &locked.id.name;
    if let Some(purl) = plan.download(name).and_then(|download| download.purl.as_deref()) {
        return npm_id(purl);
    }
    match locked.real_name() {
        Some(real) => Some(PackageId::new(real.clone(), locked.id.version.clone())),
        None if locked.unpack() == Some(Unpack::Archive) && plan.variants(name).len() <= 1 => {
            package_json(package?, PackageJson::FILE_NAME, limits)?.id()
        }
        None => None,
    }
}

/// Returns the package that a `pkg:npm` URL names.
fn npm_id(purl: &str) -> Option<PackageId> {
    PackageId::parse(&percent_decoded(purl.strip_prefix("pkg:npm/")?.split(['?', '#']).next()?)).ok()
}

/// Reads the `package.json` at `path`, unless it says that its package is never published.
pub(super) fn package_json(package: &Package, path: &str, limits: Limits) -> Option<PackageJson> {
    let bytes = package.tree.read(package.tree.get(path)?, limits.yaml_size).ok()?;
    let is_private =
        serde_json::from_slice::<serde_json::Value>(&bytes).is_ok_and(|json| json["private"] == true);
    (!is_private).then(|| PackageJson::describe(&bytes, limits))
}
