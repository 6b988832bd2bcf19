//! Edits `spec.dependencies` by package name.

use std::path::Path;

use gdn_core::model::name::PackageName;
use gdn_core::model::requirement::Ref;
use gdn_core::project::Project;
use gdn_core::support::limits::Limits;
use gdn_core::support::suggest;
use gdn_core::{Code, Error, Result};
use serde_json::json;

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
    match listed(manifest, folder, limits).iter().position(|(_, other)| other.as_ref() == Some(&name)) {
        Some(index) => manifest.replace_item(PATH, index, reference),
        None => manifest.push(PATH, json!(reference)),
    }
}

/// Puts `name` on the list `spec.noUnpack`, or takes it off.
pub(super) fn set_no_unpack(manifest: &mut YamlFile, name: &PackageName, is_listed: bool) -> Result<()> {
    const LIST: &[&str] = &["spec", "noUnpack"];
    let items = manifest.get(LIST).map(|list| list.items()).unwrap_or_default();
    match (items.iter().position(|item| item.as_text() == Some(name.as_str())), is_listed) {
        (None, true) => manifest.push(LIST, json!(name.as_str())),
        (Some(_), false) if items.len() == 1 => manifest.remove(LIST),
        (Some(index), false) => manifest.remove_item(LIST, index),
        _ => Ok(()),
    }
}

/// Each item as it is written, with its package's name if that can be told.
pub(super) fn listed(
    manifest: &YamlFile,
    folder: &Path,
    limits: Limits,
) -> Vec<(String, Option<PackageName>)> {
    let items = manifest.get(PATH).map(|list| list.items()).unwrap_or_default();
    let texts = items.iter().map(|item| item.as_text().unwrap_or_default());
    texts.map(|text| (text.to_owned(), name_of(text, folder, limits).ok())).collect()
}

/// The error for a name that is not among `known`.
pub(super) fn not_a_dependency<'a>(name: &str, known: impl Iterator<Item = &'a PackageName>) -> Error {
    let known: Vec<_> = known.collect();
    let hint = match known.iter().find(|other| other.base() == name) {
        Some(scoped) => format!("did you mean `{scoped}`?"),
        None => suggest::hint(
            name,
            known.iter().map(|it| it.as_str()),
            "`gdn package list --all` shows the dependencies",
        ),
    };
    Error::new(Code::NotFound, format!("`{name}` is not a dependency of this project"), hint)
}

/// A mistake in an argument is one of usage.
pub(super) fn argument<T>(parsed: Result<T>) -> Result<T> {
    parsed.map_err(|error| Error::new(Code::Usage, &error.faults()[0].message, &error.faults()[0].hint))
}

fn name_of(reference: &str, folder: &Path, limits: Limits) -> Result<PackageName> {
    match Ref::parse(reference)? {
        Ref::Registry(requirement) => Ok(requirement.name),
        Ref::Named(name, _) => Ok(name),
        Ref::Folder(path) => Ok(Project::identify(&folder.join(path), limits)?.name),
    }
}
