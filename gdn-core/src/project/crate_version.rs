//! The version of the crate that a manifest lies in.

use std::path::Path;

use semver::Version;
use toml::de::DeTable;

use crate::support::fs;

/// The version in the nearest Cargo.toml, or in its workspace's; `None` outside a crate.
pub(super) fn around(manifest: &Path) -> Option<Version> {
    let folder = fs::absolute(fs::parent(manifest));
    let mut files =
        folder.ancestors().filter_map(|folder| std::fs::read_to_string(folder.join("Cargo.toml")).ok());
    let nearest = files.next()?;
    let inherited = || {
        text_at(&nearest, &["package", "version", "workspace"]).or(text_at(&nearest, &["workspace"]))?;
        [nearest.clone()]
            .into_iter()
            .chain(files)
            .find_map(|file| text_at(&file, &["workspace", "package", "version"]))
    };
    let written =
        text_at(&nearest, &["package", "version"]).filter(|text| !text.is_empty()).or_else(inherited);
    // Cargo's own default.
    Some(written.and_then(|text| text.parse().ok()).unwrap_or(Version::new(0, 0, 0)))
}

/// The string at `keys`; an empty one for a value of another type.
fn text_at(toml: &str, keys: &[&str]) -> Option<String> {
    let (root, (first, rest)) = (DeTable::parse(toml).ok()?, keys.split_first()?);
    let value = rest.iter().try_fold(root.get_ref().get(*first)?, |value, key| value.get_ref().get(*key))?;
    Some(value.get_ref().as_str().unwrap_or_default().to_owned())
}
