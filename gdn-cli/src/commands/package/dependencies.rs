//! Edits `spec.dependencies` by package name.

use std::path::Path;

use gdn_core::model::name::PackageName;
use gdn_core::model::requirement::Ref;
use gdn_core::model::unpack::Unpack;
use gdn_core::project::Project;
use gdn_core::project::download::UNPACK_LISTS;
use gdn_core::support::limits::Limits;
use gdn_core::support::suggest;
use gdn_core::syntax::node::Node;
use gdn_core::{Code, Error, Result};
use serde_json::{Value, json};

use super::goondan;
use crate::edit::YamlFile;

pub(super) const PATH: &[&str] = &["spec", "dependencies"];

/// Writes `reference` in place of the item for the same package, or else at the end.
pub(crate) fn set_dependency(
    manifest: &mut YamlFile,
    reference: &str,
    folder: &Path,
    limits: Limits,
) -> Result<()> {
    let name = name_of(reference, folder, limits)?;
    let items = listed_dependencies(manifest, folder, limits);
    let same = (0..items.len()).filter(|&index| items[index].1.as_ref() == Some(&name));
    match same.min_by_key(|&index| is_ignored(manifest, index)) {
        Some(index) => replace_dependency(manifest, index, reference),
        None => manifest.push(PATH, item_for(manifest, reference)),
    }
}

/// Writes `reference` in place of the item at `index`, which is for the same package.
pub(super) fn replace_dependency(manifest: &mut YamlFile, index: usize, reference: &str) -> Result<()> {
    let old = manifest.get(PATH).and_then(|list| list.items().get(index));
    let was_text = old.is_some_and(|item| item.as_text().is_some());
    match item_for(manifest, reference) {
        Value::String(_) if was_text => manifest.replace_item(PATH, index, reference),
        Value::Object(new) if !was_text => {
            manifest.set_in_item(PATH, index, "version", new["version"].clone())
        }
        // Push before removing: a list that became empty would be rewritten as `[…]`, which not every dialect reads.
        new => manifest.push(PATH, new).and_then(|()| manifest.remove_item(PATH, index)),
    }
}

/// Removes the items at `indexes`, which are in ascending order.
pub(super) fn remove_dependencies(manifest: &mut YamlFile, indexes: &[usize]) -> Result<()> {
    for &index in indexes.iter().rev() {
        manifest.remove_item(PATH, index)?;
    }
    if goondan::forbids_empty_list(manifest) && manifest.get(PATH).is_none_or(|list| list.items().is_empty())
    {
        manifest.remove(PATH)?;
    }
    Ok(())
}

/// Returns the list item that stands for `reference` in `manifest`.
fn item_for(manifest: &YamlFile, reference: &str) -> Value {
    goondan::dependency_as_mapping(manifest, reference).unwrap_or_else(|| json!(reference))
}

/// Returns whether the item at `index` has no effect, because the manifest's dialect skips its form.
pub(super) fn is_ignored(manifest: &YamlFile, index: usize) -> bool {
    let item = manifest.get(PATH).and_then(|list| list.items().get(index));
    item.is_some_and(|item| goondan::ignores_dependency(manifest, item))
}

/// Writes how the download `name` is unpacked: in its `unpack` field if it is under `spec.downloads`, and otherwise in
/// one of [`UNPACK_LISTS`]. `None` restores the default.
pub(super) fn set_unpack(manifest: &mut YamlFile, name: &PackageName, choice: Option<Unpack>) -> Result<()> {
    if listed_downloads(manifest).contains(name) {
        let field = &["spec", "downloads", name.as_str(), "unpack"];
        return match choice {
            Some(Unpack::File) => manifest.set(field, json!(false)),
            Some(Unpack::Compressed) => manifest.set(field, json!("decompress")),
            Some(Unpack::Archive) | None => manifest.remove(field),
        };
    }
    for (listed_choice, field) in UNPACK_LISTS {
        let list = &["spec", field];
        let items = manifest.get(list).map(|list| list.items()).unwrap_or_default();
        match (
            items.iter().position(|item| item.as_text() == Some(name.as_str())),
            Some(listed_choice) == choice,
        ) {
            (None, true) => manifest.insert_sorted(list, name.as_str())?,
            (Some(_), false) if items.len() == 1 => manifest.remove(list)?,
            (Some(index), false) => manifest.remove_item(list, index)?,
            _ => {}
        }
    }
    Ok(())
}

/// Returns each dependency as it is written, with its package's name if that can be determined.
pub(super) fn listed_dependencies(
    manifest: &YamlFile,
    folder: &Path,
    limits: Limits,
) -> Vec<(String, Option<PackageName>)> {
    let items = manifest.get(PATH).map(|list| list.items()).unwrap_or_default();
    let describe = |item: &Node| {
        let field = |key| item.get(key).and_then(Node::as_text).unwrap_or_default();
        let text =
            item.as_text().map_or_else(|| format!("{}@{}", field("name"), field("version")), str::to_owned);
        let name = name_of(&text, folder, limits).ok();
        (text, name)
    };
    items.iter().map(describe).collect()
}

/// Returns the error for a name that is not among `known`.
pub(super) fn not_a_dependency<'a>(name: &str, known: impl Iterator<Item = &'a PackageName>) -> Error {
    let known: Vec<_> = known.collect();
    let hint = match known.iter().find(|other| other.base() == name) {
        Some(scoped) => format!("did you mean `{scoped}`?"),
        None => {
            suggest::hint(name, known.iter().map(|it| it.as_str()), "`gdn list --all` shows the dependencies")
        }
    };
    Error::new(Code::NotFound, format!("`{name}` is not a dependency of this project"), hint)
}

/// Turns an error from parsing a command-line argument into a usage error.
pub(super) fn as_usage_error<T>(parsed: Result<T>) -> Result<T> {
    parsed.map_err(|error| Error::new(Code::Usage, &error.faults()[0].message, &error.faults()[0].hint))
}

fn name_of(reference: &str, folder: &Path, limits: Limits) -> Result<PackageName> {
    match Ref::parse(reference)? {
        Ref::Registry(requirement) => Ok(requirement.name),
        Ref::Named(name, _) => Ok(name),
        Ref::Folder(path) => Ok(Project::identify(&folder.join(path), limits)?.name),
    }
}

/// Returns the names under `spec.downloads`.
pub(super) fn listed_downloads(manifest: &YamlFile) -> Vec<PackageName> {
    let entries = manifest.get(&["spec", "downloads"]).into_iter().flat_map(|downloads| downloads.entries());
    entries.filter_map(|entry| PackageName::parse(&entry.key).ok()).collect()
}
