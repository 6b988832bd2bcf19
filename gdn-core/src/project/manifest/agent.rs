//! The fields of `spec` that only agent packages have.

use crate::model::name::PackageName;
use crate::model::path::SafePath;
use crate::syntax::node::{Entry, Node};
use crate::syntax::yaml::Checker;
use crate::syntax::yaml::{Located, list};

/// What a manifest says of resources and values.
#[derive(Clone, Debug)]
pub struct AgentSpec {
    /// The resource files: the manifest itself if it is a `goondan.yaml`, `spec.resources`, then `spec.include`. `None`
    /// if the manifest has none of these.
    pub resources: Option<Vec<Located<ResourcePath>>>,
    /// `spec.values`: a mapping.
    pub values: Node,
    /// `spec.dependencyValues`: a mapping for each name.
    pub dependency_values: Vec<Located<(PackageName, Node)>>,
    /// `spec.onDuplicate`; only the project's counts.
    pub on_duplicate: OnDuplicate,
}

/// A listed resource file.
#[derive(Clone, Debug)]
pub enum ResourcePath {
    /// From `spec.resources`: relative to a `dist` folder.
    InDist(SafePath),
    /// From `spec.include`: relative to the package's root.
    InRoot(SafePath),
}

/// What happens when two packages define one `Kind/name`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum OnDuplicate {
    /// The project's resource wins, unless it is of `goondan.ai/v1`. Otherwise all are kept, and a reference may have
    /// to name its package.
    #[default]
    Qualify,
    /// The later one in load order wins.
    Override,
    /// It is an error.
    Error,
}

impl AgentSpec {
    /// Reads the fields. `own_file` is the manifest's path if that file holds resources too.
    pub(super) fn read(check: &mut Checker<'_>, spec: &Node, own_file: Option<SafePath>) -> Self {
        let policies = [
            ("qualify", OnDuplicate::Qualify),
            ("override", OnDuplicate::Override),
            ("error", OnDuplicate::Error),
        ];
        let on_duplicate =
            spec.get("onDuplicate").and_then(|node| check.choice(node, "spec.onDuplicate", &policies));
        let is_listed = own_file.is_some() || spec.get("resources").or(spec.get("include")).is_some();
        let mut resources =
            Vec::from_iter(own_file.map(|path| Located { value: ResourcePath::InRoot(path), line: 1 }));
        resources
            .extend(list(check, spec, "resources", |text| SafePath::parse(text).map(ResourcePath::InDist)));
        resources
            .extend(list(check, spec, "include", |text| SafePath::parse(text).map(ResourcePath::InRoot)));
        let values = spec.get("values").and_then(|node| check.mapping(node, "spec.values"));
        Self {
            resources: is_listed.then_some(resources),
            values: values.map_or_else(Node::empty_map, Node::clone),
            dependency_values: dependency_values(check, spec),
            on_duplicate: on_duplicate.unwrap_or_default(),
        }
    }
}

fn dependency_values(check: &mut Checker<'_>, spec: &Node) -> Vec<Located<(PackageName, Node)>> {
    let entries = check.entries(spec.get("dependencyValues"), "spec.dependencyValues");
    let read = |entry: &Entry| {
        let name = check.record(entry.start.line, PackageName::parse(&entry.key))?;
        let values = check.mapping(&entry.value, &format!("spec.dependencyValues.{name}"))?;
        Some(Located { value: (name, values.clone()), line: entry.start.line })
    };
    entries.iter().filter(|entry| !entry.value.is_null()).filter_map(read).collect()
}
