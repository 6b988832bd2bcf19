//! Edits `spec.dependencies` by package name.

use std::path::Path;

use gdn_core::model::dialect::Dialect;
use gdn_core::model::name::PackageName;
use gdn_core::model::requirement::{Ref, Requirement};
use gdn_core::project::Project;
use gdn_core::project::manifest::goondan_file;
use gdn_core::support::limits::Limits;
use gdn_core::support::suggest;
use gdn_core::syntax::node::Node;
use gdn_core::{Code, Error, Result};
use serde_json::{Value, json};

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
    let items = listed(manifest, folder, limits);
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
        new => manifest.remove_item(PATH, index).and_then(|()| manifest.push(PATH, new)),
    }
}

/// Goondan reads `{name, version}`, and passes over text, which so can hold the refs that only gdn knows.
fn item_for(manifest: &YamlFile, reference: &str) -> Value {
    let api_version = manifest.get(&["apiVersion"]).and_then(Node::as_str);
    let is_v1 = api_version == Some(Dialect::V1.api_version()) && goondan_file(manifest.path()).is_some();
    match Ref::parse(reference) {
        Ok(Ref::Registry(Requirement { name, real: None, spec, .. })) if is_v1 => {
            json!({ "name": name.as_str(), "version": spec.to_string() })
        }
        _ => json!(reference),
    }
}

/// Whether the item at `index` is text where Goondan wants `{name, version}`, so that it counts for nothing.
pub(super) fn is_ignored(manifest: &YamlFile, index: usize) -> bool {
    let text = manifest.get(PATH).and_then(|list| list.items().get(index)?.as_text());
    text.is_some_and(|text| item_for(manifest, text).is_object())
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

/// Each item as a ref, with its package's name if that can be told.
pub(super) fn listed(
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
