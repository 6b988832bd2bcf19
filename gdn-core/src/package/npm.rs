//! The reader of npm's and Unity's packages, which have a `package.json`.

use super::metadata::Metadata;
use crate::archive::tree::Tree;
use crate::project::package_json::PackageJson;
use crate::support::error::{Place, Result};
use crate::support::limits::Limits;

/// Reads the `package.json` of a registry's package, which must be valid if it is there.
pub(super) fn read(tree: &Tree, limits: Limits) -> Result<Metadata> {
    let Some(item) = tree.get(PackageJson::FILE_NAME) else { return Ok(Metadata::default()) };
    let bytes = tree.read(item, limits.yaml_size)?;
    Ok(PackageJson::parse(&bytes, &Place::file(PackageJson::FILE_NAME), limits)?.into())
}

/// Reads the valid fields of an archive's `package.json`, which may be missing or belong to another tool.
pub(super) fn describe(tree: &Tree, limits: Limits) -> Result<PackageJson> {
    let bytes = tree.get(PackageJson::FILE_NAME).map(|item| tree.read(item, limits.yaml_size)).transpose()?;
    Ok(PackageJson::describe(&bytes.unwrap_or_default(), limits))
}
