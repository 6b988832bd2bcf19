//! The packages of a project, as the linker sees them.

use super::resource::Resource;
use crate::model::name::PackageId;
use crate::project::manifest::Manifest;
use crate::syntax::node::Node;

/// What the linker needs of a package. A package without resources is included too, since it can be given values.
pub(crate) struct PackageView<'a> {
    pub(crate) id: &'a PackageId,
    pub(crate) is_local: bool,
    pub(crate) manifest: Option<&'a Manifest>,
    pub(crate) resources: &'a [Resource],
    /// The packages that it depends on directly, by their index in load order.
    pub(crate) dependencies: &'a [usize],
}

/// What linking has found for one package.
#[derive(Debug)]
pub struct Linked {
    /// Its values, after every override.
    pub values: Node,
    /// For each of its resources, whether another package's has replaced it.
    pub replaced: Vec<bool>,
    /// For each of its resources, what it refers to.
    pub links: Vec<Vec<Link>>,
}

/// A resource, by the index of its member and its index there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Link {
    /// The index of the member.
    pub member: usize,
    /// The index among that member's resources.
    pub resource: usize,
}

/// A package while it is being linked.
pub(super) struct Member<'a> {
    pub(super) package: PackageView<'a>,
    pub(super) linked: Linked,
}

impl<'a> Member<'a> {
    pub(super) fn new(package: PackageView<'a>) -> Self {
        let values = package.manifest.map_or_else(Node::empty_map, |manifest| manifest.agent.values.clone());
        let count = package.resources.len();
        Self {
            package,
            linked: Linked { values, replaced: vec![false; count], links: vec![Vec::new(); count] },
        }
    }
}

/// Returns, for each member, whether `from` depends on it, directly or not.
pub(super) fn transitive_dependencies(members: &[Member<'_>], from: usize) -> Vec<bool> {
    let (mut reached, mut pending) = (vec![false; members.len()], vec![from]);
    // Plain packages may require each other, so a dependency may come after its dependent.
    while let Some(index) = pending.pop() {
        for &dependency in members[index].package.dependencies {
            if !std::mem::replace(&mut reached[dependency], true) {
                pending.push(dependency);
            }
        }
    }
    reached
}
