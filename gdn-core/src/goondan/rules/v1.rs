//! The kinds of `goondan.ai/v1`.

use std::collections::HashSet;

use crate::goondan::reference;
use crate::model::path::SafePath;
use crate::syntax::node::Node;
use crate::syntax::yaml::Checker;

pub(super) const KINDS: [&str; 7] =
    ["Tool", "Extension", "Connector", "Connection", "Agent", "Swarm", "Model"];

pub(super) fn check_spec(check: &mut Checker<'_>, kind: &str, spec: &Node) {
    if matches!(kind, "Tool" | "Extension" | "Connector") {
        check.required(spec, "spec.entry");
    }
    match kind {
        "Tool" => check_exports(check, spec),
        "Connector" => drop(named_items(check, spec, "spec.events")),
        "Connection" => drop(check.required(spec, "spec.connectorRef")),
        "Agent" => check_agent(check, spec),
        "Swarm" => check_swarm(check, spec),
        "Model" => {
            check.required_text(spec, "spec.provider");
            check.required_text(spec, "spec.model");
        }
        _ => {}
    }
}

/// Returns the files that `entry` may refer to, in order of preference. Compiled JavaScript comes before its TypeScript
/// source.
pub(in crate::goondan) fn entry_candidates(entry: &SafePath) -> Vec<SafePath> {
    let stem = entry.as_str().strip_suffix(".ts");
    let built = stem.filter(|stem| stem.starts_with("src/")).map(|stem| format!("dist/{stem}.js"));
    let compiled = built.into_iter().chain(stem.map(|stem| format!("{stem}.js")));
    compiled.filter_map(|path| SafePath::parse(&path).ok()).chain([entry.clone()]).collect()
}

fn check_exports(check: &mut Checker<'_>, spec: &Node) {
    for export in named_items(check, spec, "spec.exports") {
        export.get("name").into_iter().for_each(|name| check_tool_name(check, name));
        check.required_text(export, "spec.exports[].description");
        if let Some(parameters) = check.required(export, "spec.exports[].parameters") {
            check.mapping(parameters, "spec.exports[].parameters");
        }
    }
}

/// Rejects a name with `__`, which Goondan uses to join the names of a tool and its export.
pub(in crate::goondan) fn check_tool_name(check: &mut Checker<'_>, name: &Node) {
    if let Some(text) = name.as_text().filter(|text| text.contains("__")) {
        let message = format!("the name `{text}` has `__`, which separates a tool from its export");
        check.fault(name.start.line, message, "use one underscore, or a hyphen");
    }
}

fn check_agent(check: &mut Checker<'_>, spec: &Node) {
    let config =
        check.required(spec, "spec.modelConfig").and_then(|node| check.mapping(node, "spec.modelConfig"));
    config.and_then(|config| check.required(config, "spec.modelConfig.modelRef"));
    let has_both = |prompt: &&Node| prompt.get("system").is_some() && prompt.get("systemRef").is_some();
    if let Some(prompt) = spec.get("prompt").filter(has_both) {
        check.fault(
            prompt.start.line,
            "`spec.prompt` has both `system` and `systemRef`",
            "keep one of the two",
        );
    }
}

fn check_swarm(check: &mut Checker<'_>, spec: &Node) {
    if let (Some(entrypoint), None) = (spec.entry("entrypoint"), spec.get("entryAgent")) {
        return check.fault(
            entrypoint.start.line,
            "`spec.entryAgent` is missing",
            "rename `entrypoint` to `entryAgent`",
        );
    }
    let (entry, agents) =
        (check.required(spec, "spec.entryAgent"), non_empty_list(check, spec, "spec.agents"));
    if agents.is_empty() {
        return;
    }
    let Some(entry) = entry.and_then(reference::v1_target) else { return };
    let mut listed = agents.into_iter().filter_map(reference::v1_target);
    if !listed.any(|agent| (agent.kind, agent.name) == (entry.kind, entry.name)) {
        let message = format!("the `entryAgent` `{}/{}` is not among `spec.agents`", entry.kind, entry.name);
        check.fault(entry.line, message, "list it there too");
    }
}

/// Returns the items of a list that is required, and must not be empty.
fn non_empty_list<'n>(check: &mut Checker<'_>, spec: &'n Node, field: &str) -> Vec<&'n Node> {
    let Some(list) = check.required(spec, field) else { return Vec::new() };
    let items = check.items(Some(list), field);
    if items.is_empty() && list.is_list() {
        check.fault(list.start.line, format!("`{field}` is empty"), "list at least one");
    }
    items
}

/// Returns a [`non_empty_list`] of mappings, each of which must have a unique `name`.
fn named_items<'n>(check: &mut Checker<'_>, spec: &'n Node, field: &str) -> Vec<&'n Node> {
    let (mut items, mut names) = (non_empty_list(check, spec, field), HashSet::new());
    items.retain(|item| check.mapping(item, &format!("{field}[]")).is_some());
    for item in &items {
        if let Some(name) =
            check.required_text(item, &format!("{field}[].name")).filter(|name| !names.insert(*name))
        {
            check.fault(
                item.start.line,
                format!("`{field}` has `{name}` twice"),
                "rename or remove one of them",
            );
        }
    }
    items
}
