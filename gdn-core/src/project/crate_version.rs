//! The version of the crate that a manifest lies in.

use std::path::Path;

use semver::Version;
use toml::de::DeTable;

use crate::support::fs;

/// Returns the version in the nearest Cargo.toml, or in its workspace's, or `None` outside a crate.
pub(super) fn around(manifest: &Path) -> Option<Version> {
    let folder = fs::absolute(fs::parent(manifest));
    let read = |folder: &Path| std::fs::read_to_string(folder.join("Cargo.toml")).ok();
    let (crate_dir, nearest) = folder.ancestors().find_map(|folder| Some((folder, read(folder)?)))?;
    let inherited = || {
        text_at(&nearest, &["package", "version", "workspace"]).or(text_at(&nearest, &["workspace"]))?;
        let version_in = |root: &Path| text_at(&read(root)?, &["workspace", "package", "version"]);
        // `package.workspace` names a root that need not be above the crate.
        match text_at(&nearest, &["package", "workspace"]) {
            Some(root) => version_in(&crate_dir.join(root)),
            None => crate_dir.ancestors().find_map(version_in),
        }
    };
    let written =
        text_at(&nearest, &["package", "version"]).filter(|text| !text.is_empty()).or_else(inherited);
    // Cargo also defaults to 0.0.0.
    Some(written.and_then(|text| text.parse().ok()).unwrap_or(Version::new(0, 0, 0)))
}

/// Returns the string at `keys`; an empty one for a value of another type.
fn text_at(toml: &str, keys: &[&str]) -> Option<String> {
    let (root, (first, rest)) = (DeTable::parse(toml).ok()?, keys.split_first()?);
    let value = rest.iter().try_fold(root.get_ref().get(*first)?, |value, key| value.get_ref().get(*key))?;
    Some(value.get_ref().as_str().unwrap_or_default().to_owned())
}
