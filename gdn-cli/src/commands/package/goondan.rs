//! Keeps the dependency list of a `goondan.yaml` in the form that Goondan itself can read.

use gdn_core::model::dialect::Dialect;
use gdn_core::model::requirement::{Ref, Requirement};
use gdn_core::project::manifest::goondan_file;
use gdn_core::syntax::node::Node;
use serde_json::{Value, json};

use crate::edit::YamlFile;

/// Returns `reference` as `{name, version}` if `manifest` needs that form, or `None` if it is written as a string.
///
/// Goondan reads only such mappings and skips strings, so a string can hold a reference that only gdn understands.
pub(super) fn dependency_as_mapping(manifest: &YamlFile, reference: &str) -> Option<Value> {
    let api_version = manifest.get(&["apiVersion"]).and_then(Node::as_str);
    let is_v1 = api_version == Some(Dialect::V1.api_version()) && goondan_file(manifest.path()).is_some();
    match Ref::parse(reference) {
        Ok(Ref::Registry(Requirement { name, real: None, spec, .. })) if is_v1 => {
            Some(json!({ "name": name.as_str(), "version": spec.to_string() }))
        }
        _ => None,
    }
}

/// Returns whether `item` is a string where Goondan needs `{name, version}`, so that it has no effect.
pub(super) fn ignores_dependency(manifest: &YamlFile, item: &Node) -> bool {
    item.as_text().is_some_and(|text| dependency_as_mapping(manifest, text).is_some())
}

/// Returns whether an empty dependency list must be left out. Goondan's `add` cannot read `dependencies: []`.
pub(super) fn forbids_empty_list(manifest: &YamlFile) -> bool {
    goondan_file(manifest.path()).is_some()
}
