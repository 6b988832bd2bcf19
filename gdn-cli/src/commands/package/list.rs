//! `gdn list`, and the drawing of trees.

use std::collections::BTreeSet;

use gdn_core::Result;
use gdn_core::load::select::Selector;
use gdn_core::model::name::PackageName;
use gdn_core::project::download::{Condition, Download, Variant};
use gdn_core::project::lockfile::{Kind, Locked};
use serde_json::{Value, json};

use crate::context::Context;
use crate::install::EmbeddedSize;
use crate::ui::{count, size};

/// The depth at which trees are cut off, so that a long chain cannot overflow the stack.
const MAX_DEPTH: usize = 100;

/// Show the locked dependencies as a tree
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn list
  gdn list --all --json")]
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
        super::report_each(context, |selector, limits| {
            let (plan, root) = (selector.plan, &selector.plan.project.root.id);
            let mut tree = Tree::new(selector, "dependencies", |name| plan.dependencies(name));
            let depth = if self.all { MAX_DEPTH } else { self.depth };
            let nodes: Vec<Value> =
                plan.dependencies(&root.name).iter().map(|name| tree.draw(name, depth)).collect();
            // A fault in the project's own files is for `validate` to report.
            let project = selector.read_local(&plan.project.root, limits);
            let project_size =
                project.and_then(|project| EmbeddedSize::of(selector, [&project], &context.warnings)).ok();
            if let Some(project_size) =
                project_size.as_ref().filter(|it| it.files > 0 && selector.options.is_crate)
            {
                let amount = format!("{}, {}", count(project_size.files, "file"), size(project_size.bytes));
                context.ui.status(
                    "Note",
                    format!("{root} itself ships {amount}; `gdn files {}` lists them", root.name),
                );
            }
            let files = project_size.map(|it| it.files);
            Ok((
                json!({ "name": root.name.as_str(), "version": root.version.to_string(), "files": files, "dependencies": nodes }),
                tree.lines,
            ))
        })
    }
}

/// Draws packages with their children. A package that was already shown is marked, and not expanded again.
pub(super) struct Tree<'a, F> {
    pub(super) lines: Vec<String>,
    selector: &'a Selector<'a>,
    /// The JSON key of a node's children.
    key: &'static str,
    children: F,
    shown: BTreeSet<PackageName>,
    expanded: BTreeSet<PackageName>,
}

impl<'a, F: Fn(&PackageName) -> Vec<PackageName>> Tree<'a, F> {
    pub(super) fn new(selector: &'a Selector<'a>, key: &'static str, children: F) -> Self {
        Self { lines: Vec::new(), selector, key, children, shown: BTreeSet::new(), expanded: BTreeSet::new() }
    }

    /// Adds the lines of one top-level package, and returns its JSON.
    pub(super) fn draw(&mut self, name: &PackageName, depth: usize) -> Value {
        self.node(name, depth.min(MAX_DEPTH), "", "")
    }

    fn node(&mut self, name: &PackageName, depth: usize, branch: &str, margin: &str) -> Value {
        let plan = self.selector.plan;
        let Some(id) = plan.id(name) else { return Value::Null };
        let is_root = *name == plan.project.root.id.name;
        let children =
            if depth > 0 && self.expanded.insert(name.clone()) { (self.children)(name) } else { Vec::new() };
        let is_deduped = !self.shown.insert(name.clone()) && children.is_empty() && !is_root;
        let folder = plan.project.folders.get(name).map(|local| local.folder().to_string_lossy());
        let download = plan.download(name);
        let origin = plan.locked(name).and_then(|locked| match &locked.kind {
            _ if download.is_some_and(Download::has_variants) => {
                let machine = if download.is_some_and(|it| it.is_for_host) { ", for the host" } else { "" };
                Some(count(plan.variants(name).len(), "variant") + machine)
            }
            Kind::Package => None,
            Kind::Alias(real) => Some(format!("npm:{real}")),
            Kind::Download(_) => Some(addresses(locked).join(" or ")),
        });
        let place =
            folder.as_deref().or(origin.as_deref()).map(|place| format!(" ({place})")).unwrap_or_default();
        let is_embedded = self.selector.embeds(name);
        let unembedded = if is_embedded { "" } else { " (not embedded)" };
        self.lines
            .push(format!("{branch}{id}{place}{unembedded}{}", if is_deduped { " (deduped)" } else { "" }));
        let variants = download.filter(|it| it.has_variants()).map_or(&[][..], |it| &it.variants);
        self.lines.extend(variants.iter().map(|variant| format!("{margin}    {variant}")));
        let mut nodes = Vec::new();
        for (index, child) in children.iter().enumerate() {
            let (fork, below) =
                if index + 1 == children.len() { ("└── ", "    ") } else { ("├── ", "│   ") };
            nodes.push(self.node(child, depth - 1, &format!("{margin}{fork}"), &format!("{margin}{below}")));
        }
        let locked = if variants.is_empty() { plan.locked(name) } else { None };
        let mut node = json!({
            "name": name.as_str(), "version": id.version_text(), "folder": folder,
            "resolved": locked.map(|locked| locked.resolved.to_string()), "integrity": locked.map(|locked| locked.integrity.to_string()),
            "embedded": is_embedded, "deduped": is_deduped, self.key: nodes,
        });
        locked.into_iter().for_each(|locked| add_file_fields(&mut node, locked));
        if download.is_some_and(|download| download.is_for_host) {
            node["for"] = json!("host");
        }
        if !variants.is_empty() {
            let entry = |(variant, locked): (&Variant, &Locked)| {
                let target = match &variant.condition {
                    Condition::Always => None,
                    Condition::Targets(_, written) => Some(written.as_str()),
                    Condition::Manual => Some("manual"),
                };
                let mut entry = json!({
                    "name": variant.name,
                    "target": target,
                    "resolved": locked.resolved.to_string(),
                    "integrity": locked.integrity.to_string(),
                });
                add_file_fields(&mut entry, locked);
                entry
            };
            node["variants"] = variants.iter().zip(plan.variants(name)).map(entry).collect();
        }
        node
    }
}

fn addresses(locked: &Locked) -> Vec<String> {
    locked.addresses().iter().map(ToString::to_string).collect()
}

/// Adds to `entry` what the lockfile records of a download's file.
fn add_file_fields(entry: &mut Value, locked: &Locked) {
    let Some(file) = locked.file() else { return };
    let fields = [
        ("urls", (!file.fallbacks.is_empty()).then(|| json!(addresses(locked)))),
        ("sha256", locked.sha256.as_ref().map(|digest| json!(digest.to_hex()))),
        ("strip", file.strip.map(Value::from)),
        ("size", file.size.map(Value::from)),
        ("unpackedSize", file.unpacked_size.map(Value::from)),
    ];
    for (key, value) in fields.into_iter().filter_map(|(key, value)| Some((key, value?))) {
        entry[key] = value;
    }
}
