//! `gdn package list`, and the drawing of trees.

use std::collections::BTreeSet;

use gdn_core::Result;
use gdn_core::model::name::PackageName;
use gdn_core::project::lockfile::Kind;
use gdn_core::project::plan::Plan;
use serde_json::{Value, json};

use crate::context::Context;

/// Trees end here, so that a chain of any length cannot overflow the stack.
const DEEPEST: usize = 100;

/// Show the locked dependencies as a tree
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn package list
  gdn package list --all --json")]
pub(crate) struct Args {
    /// Levels to show below the direct dependencies
    #[arg(long, default_value_t = 0, value_name = "N")]
    depth: usize,
    /// Show every level
    #[arg(long, conflicts_with = "depth")]
    all: bool,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        super::report_each(context, |plan| {
            let root = &plan.project.root.id;
            let mut tree = Tree::new(plan, "dependencies", |name| plan.dependencies(name));
            let depth = if self.all { DEEPEST } else { self.depth };
            let nodes: Vec<Value> =
                plan.dependencies(&root.name).iter().map(|name| tree.draw(name, depth)).collect();
            Ok((
                json!({ "name": root.name.as_str(), "version": root.version.to_string(), "dependencies": nodes }),
                tree.lines,
            ))
        })
    }
}

/// Draws packages with those below them. One that was shown before is marked, and not opened again.
pub(super) struct Tree<'a, F> {
    pub(super) lines: Vec<String>,
    plan: Plan<'a>,
    /// The JSON key of a node's children.
    key: &'static str,
    children: F,
    shown: BTreeSet<PackageName>,
    opened: BTreeSet<PackageName>,
}

impl<'a, F: Fn(&PackageName) -> Vec<PackageName>> Tree<'a, F> {
    pub(super) fn new(plan: Plan<'a>, key: &'static str, children: F) -> Self {
        Self { lines: Vec::new(), plan, key, children, shown: BTreeSet::new(), opened: BTreeSet::new() }
    }

    /// Adds the lines of one top-level package, and gives its JSON.
    pub(super) fn draw(&mut self, name: &PackageName, depth: usize) -> Value {
        self.node(name, depth.min(DEEPEST), "", "")
    }

    fn node(&mut self, name: &PackageName, depth: usize, branch: &str, margin: &str) -> Value {
        let Some(id) = self.plan.id(name) else { return Value::Null };
        let is_root = *name == self.plan.project.root.id.name;
        let children =
            if depth > 0 && self.opened.insert(name.clone()) { (self.children)(name) } else { Vec::new() };
        let is_deduped = !self.shown.insert(name.clone()) && children.is_empty() && !is_root;
        let folder = self.plan.project.folders.get(name).map(|local| local.folder().to_string_lossy());
        let origin = self.plan.locked(name).and_then(|locked| match &locked.kind {
            Kind::Package => None,
            Kind::Alias(real) => Some(format!("npm:{real}")),
            Kind::Archive | Kind::File => Some(locked.resolved.to_string()),
        });
        let place =
            folder.as_deref().or(origin.as_deref()).map(|place| format!(" ({place})")).unwrap_or_default();
        self.lines.push(format!("{branch}{id}{place}{}", if is_deduped { " (deduped)" } else { "" }));
        let mut nodes = Vec::new();
        for (index, child) in children.iter().enumerate() {
            let (fork, below) =
                if index + 1 == children.len() { ("└── ", "    ") } else { ("├── ", "│   ") };
            nodes.push(self.node(child, depth - 1, &format!("{margin}{fork}"), &format!("{margin}{below}")));
        }
        let locked = self.plan.locked(name);
        json!({
            "name": name.as_str(), "version": id.version.to_string(), "folder": folder,
            "resolved": locked.map(|locked| locked.resolved.to_string()), "integrity": locked.map(|locked| locked.integrity.to_string()),
            "deduped": is_deduped, self.key: nodes,
        })
    }
}
