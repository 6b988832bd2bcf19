//! Finds what a resource's `spec` mentions: other resources, and prompt files.

use crate::model::dialect::Dialect;
use crate::syntax::node::{Node, Value};

/// Something that a `spec` points at.
pub(super) enum Mention<'a> {
    /// The value of a `systemRef`.
    Prompt(&'a Node),
    /// A reference, or what may be one.
    Reference(Reference<'a>),
    /// A value that is not a reference, under a key that allows only references.
    Malformed(&'a Node),
}

pub(super) struct Reference<'a> {
    pub(super) kind: &'a str,
    pub(super) name: &'a str,
    pub(super) package: Option<&'a Node>,
    pub(super) line: usize,
    /// Whether its key says that it is a reference. If not, it is one only when its kind is known.
    pub(super) is_certain: bool,
}

pub(super) fn mentions<'a>(dialect: Dialect, kind: &str, spec: &'a Node) -> Vec<Mention<'a>> {
    if dialect == Dialect::V1 {
        let mut found = Vec::new();
        walk_v1("spec", spec, false, &mut found);
        return found;
    }
    let (mut found, package) = (Vec::new(), spec.get("package"));
    for entry in spec.entries() {
        let is_data =
            kind == "Secret" || kind == "ResourceType" && matches!(entry.key.as_str(), "names" | "schema");
        if !is_data {
            walk(&entry.key, &entry.value, package, &mut found);
        }
    }
    found
}

/// Adds the mentions in `node`, the value of `key`, to `found`. `package` is the `package` field next to `key`.
fn walk<'a>(key: &str, node: &'a Node, package: Option<&'a Node>, found: &mut Vec<Mention<'a>>) {
    let holds_only_references = matches!(key, "entrypoint" | "tools" | "extensions" | "agents")
        || key.strip_suffix("Ref").is_some_and(|kind| {
            ["tool", "extension", "agent", "swarm", "model", "connector"].contains(&kind)
        });
    let is_certain = holds_only_references || key == "ref" || key.ends_with("Ref");
    let line = node.start.line;
    match &node.value {
        _ if matches!(key, "config" | "parameters") => {}
        Value::String(_) if key == "systemRef" => found.push(Mention::Prompt(node)),
        Value::String(text) if is_certain => {
            let parts = text.split_once('/').filter(|(kind, name)| !kind.is_empty() && !name.is_empty());
            match parts.filter(|(kind, _)| is_kind(kind) || !holds_only_references) {
                Some((kind, name)) => {
                    let is_certain = is_kind(kind);
                    found.push(Mention::Reference(Reference { kind, name, package, line, is_certain }))
                }
                None if holds_only_references => found.push(Mention::Malformed(node)),
                None => {}
            }
        }
        Value::Number(_) if holds_only_references => found.push(Mention::Malformed(node)),
        Value::List(items) => items.iter().for_each(|item| walk(key, item, None, found)),
        Value::Map(entries) => {
            let (text, package_field) = (|key| node.get(key).and_then(Node::as_text), node.get("package"));
            match (text("kind"), text("name")) {
                (Some(kind), Some(name)) => {
                    let package = package_field.or(package);
                    found.push(Mention::Reference(Reference { kind, name, package, line, is_certain }));
                }
                // Only one of `kind` and `name` is an error, unless another key shows that the map is an inline
                // resource or wraps a reference.
                (Some(_), None) | (None, Some(_))
                    if holds_only_references
                        && ["metadata", "spec", "ref", "selector"]
                            .iter()
                            .all(|key| node.get(key).is_none()) =>
                {
                    found.push(Mention::Malformed(node));
                }
                _ => {}
            }
            for entry in entries {
                let inner_key = if holds_only_references && entry.key == "ref" { key } else { &entry.key };
                let inner_package =
                    if entry.key == "ref" { package_field.or(package) } else { package_field };
                walk(inner_key, &entry.value, inner_package, found);
            }
        }
        _ => {}
    }
}

/// Returns what `node` refers to in `goondan.ai/v1`: `Kind/name` or `{kind, name, package}`, perhaps under `ref`.
pub(super) fn v1_target(node: &Node) -> Option<Reference<'_>> {
    let (line, text) = (node.start.line, |key| node.get(key).and_then(Node::as_text));
    let (kind, name) = match (node.as_str(), text("kind").zip(text("name"))) {
        (Some(written), _) => {
            written.split_once('/').filter(|(_, name)| !name.is_empty() && !name.contains('/'))?
        }
        (None, Some(pair)) => pair,
        (None, None) => return v1_target(node.get("ref")?),
    };
    Some(Reference { kind, name, package: node.get("package"), line, is_certain: is_kind(kind) })
}

/// Adds the mentions in `node`, the value of `key`, to `found`. `is_data` is true below `config` and `parameters`.
/// There a key such as `tools` may mean anything, so only a well-formed reference to a known kind counts.
fn walk_v1<'a>(key: &str, node: &'a Node, is_data: bool, found: &mut Vec<Mention<'a>>) {
    let holds_only_references = !is_data
        && matches!(
            key,
            "entryAgent"
                | "tools"
                | "extensions"
                | "agents"
                | "modelRef"
                | "connectorRef"
                | "swarmRef"
                | "agentRef"
        );
    let may_hold_reference = matches!(key, "ref" | "entryAgent" | "tools" | "extensions" | "agents")
        || key.ends_with("Ref") && !matches!(key, "secretRef" | "systemRef");
    let mut inner = node.entries().iter().collect::<Vec<_>>();
    let target = if may_hold_reference { v1_target(node) } else { None };
    match (&node.value, target) {
        (Value::String(_), _) if key == "systemRef" && !is_data => found.push(Mention::Prompt(node)),
        (Value::List(items), _) => items.iter().for_each(|item| walk_v1(key, item, is_data, found)),
        (_, Some(target)) if target.is_certain || !holds_only_references => {
            inner.retain(|entry| entry.key != "ref");
            found.push(Mention::Reference(Reference { is_certain: target.is_certain && !is_data, ..target }));
        }
        (Value::Null, _) => {}
        _ if holds_only_references => found.push(Mention::Malformed(node.get("ref").unwrap_or(node))),
        _ => {}
    }
    for entry in inner {
        walk_v1(&entry.key, &entry.value, is_data || matches!(&*entry.key, "config" | "parameters"), found);
    }
}

/// Returns whether `text` looks like a kind. Kinds begin with a capital, which distinguishes `Tool/x` from a git ref
/// such as `refs/heads/main`.
fn is_kind(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_uppercase()) && text.chars().all(|c| c.is_ascii_alphanumeric())
}
