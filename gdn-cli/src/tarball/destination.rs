//! Finds the registries that other tools would publish a project to. gdn itself chooses the registry by `.goondanrc`.

use std::path::Path;

use gdn_core::Result;
use gdn_core::package::Package;
use gdn_core::support::limits::Limits;

use super::goondan;
use super::package_json::own_fields;

/// A registry URL, and the field that it was read from.
pub(crate) struct Destination {
    pub(crate) field: &'static str,
    pub(crate) url: String,
}

/// Returns Goondan's `spec.registry.url` and npm's `publishConfig.registry`, where the project in `folder` sets them.
pub(super) fn named(package: &Package, folder: &Path, limits: Limits) -> Result<Vec<Destination>> {
    let mut found = Vec::new();
    let url = goondan::registry_url(package, limits)?;
    found.extend(url.map(|url| Destination { field: "spec.registry.url", url }));
    let fields = own_fields(folder, limits)?;
    let url = fields.get("publishConfig").and_then(|config| config["registry"].as_str());
    found.extend(url.map(|url| Destination { field: "publishConfig.registry", url: url.to_owned() }));
    Ok(found)
}
