//! The kinds of `agents.example.io/v1alpha1`.

use crate::syntax::node::Node;
use crate::syntax::yaml::Checker;

/// The built-in kinds, each with the fields of `spec` that it requires.
pub(super) const KINDS: [(&str, &[&str]); 11] = [
    ("Tool", &["runtime", "entry", "exports"]),
    ("Extension", &["runtime", "entry"]),
    ("ExtensionHandler", &["runtime", "entry"]),
    ("Model", &["provider", "name"]),
    ("Swarm", &["entrypoint", "agents"]),
    ("Connector", &["type"]),
    ("Connection", &["connectorRef"]),
    ("OAuthApp", &["provider", "flow"]),
    ("ResourceType", &["names"]),
    ("Agent", &[]),
    ("Secret", &[]),
];

pub(super) fn check_spec(check: &mut Checker<'_>, kind: &str, spec: &Node) {
    let required = KINDS.iter().find(|(known, _)| *known == kind).map_or(&[][..], |(_, fields)| fields);
    for field in required {
        let name = format!("spec.{field}");
        let Some(node) = check.required(spec, &name) else { continue };
        match *field {
            "exports" => {
                for export in check.items(Some(node), &name) {
                    check
                        .mapping(export, "an export")
                        .and_then(|export| check.required_text(export, "spec.exports[].name"));
                }
            }
            "agents" => drop(check.items(Some(node), &name)),
            "names" => drop(
                check.mapping(node, &name).and_then(|names| check.required_text(names, "spec.names.kind")),
            ),
            "runtime" | "provider" | "name" | "type" => drop(check.text(node, &name)),
            _ => {}
        }
    }
}
