//! Reads `spec.dependencies`, whose items are refs as text, or Goondan's `{name, version}`.

use std::collections::HashSet;

use crate::model::name::PackageName;
use crate::model::requirement::Ref;
use crate::syntax::node::{Node, Value};
use crate::syntax::yaml::Checker;
use crate::syntax::yaml::Located;

/// The forms that a dialect allows for an item of `spec.dependencies`.
pub(super) struct ItemForms<'a> {
    /// Whether an item may be `{name, version}`.
    pub(super) takes_maps: bool,
    /// Returns whether a string item is used. Other string items are ignored.
    pub(super) takes_text: &'a dyn Fn(&Node) -> bool,
}

/// Reads the items of `spec`.
pub(super) fn read(check: &mut Checker<'_>, spec: &Node, forms: &ItemForms<'_>) -> Vec<Located<Ref>> {
    let (mut dependencies, mut names) = (Vec::new(), HashSet::new());
    for item in check.items(spec.get("dependencies"), "spec.dependencies") {
        let line = item.start.line;
        let value = match item.value {
            Value::Map(_) if forms.takes_maps => from_map(check, item),
            Value::String(_) if !(forms.takes_text)(item) => continue,
            _ => check.parsed(item, "spec.dependencies[]", Ref::parse),
        };
        let Some(value) = value else { continue };
        if let Some(name) = value.name().filter(|&name| !names.insert(name.clone())) {
            check.fault(line, format!("`{name}` is listed twice"), "keep one of the two lines");
        }
        dependencies.push(Located { value, line });
    }
    dependencies
}

fn from_map(check: &mut Checker<'_>, item: &Node) -> Option<Ref> {
    let name = check.required_parsed(item, "spec.dependencies[].name", PackageName::parse);
    let version = check.required_text(item, "spec.dependencies[].version");
    let text = match version?.trim() {
        "latest" => name?.to_string(),
        version => format!("{}@{version}", name?),
    };
    check.record(item.start.line, Ref::parse(&text))
}
