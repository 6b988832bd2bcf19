//! Edits `spec.entries`.

use gdn_core::Result;
use gdn_core::model::name::PackageName;
use gdn_core::project::lockfile::PackagePath;

use super::YamlFile;

const PATH: [&str; 2] = ["spec", "entries"];

/// Adds `entry`, unless it is there already.
pub(crate) fn add_entry(manifest: &mut YamlFile, entry: &str) -> Result<()> {
    match listed(manifest).iter().any(|it| it == entry) {
        true => Ok(()),
        false => manifest.insert_sorted(&PATH, entry),
    }
}

/// Removes the entries of each package for which `is_gone` is true.
pub(crate) fn remove_entries(manifest: &mut YamlFile, is_gone: impl Fn(&PackageName) -> bool) -> Result<()> {
    let entries = listed(manifest);
    let is_removed =
        |&index: &usize| PackagePath::parse(&entries[index]).is_ok_and(|it| is_gone(&it.package));
    let removed: Vec<usize> = (0..entries.len()).filter(is_removed).collect();
    if !removed.is_empty() && removed.len() == entries.len() {
        return manifest.remove(&PATH);
    }
    removed.into_iter().rev().try_for_each(|index| manifest.remove_item(&PATH, index))
}

fn listed(manifest: &YamlFile) -> Vec<String> {
    let items = manifest.get(&PATH).map(|list| list.items()).unwrap_or_default();
    items.iter().map(|item| item.as_text().unwrap_or_default().to_owned()).collect()
}
