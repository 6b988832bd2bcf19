//! Finds the dependency chain from a project to each of its packages.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, VecDeque};

/// The shortest dependency chains from a project to its packages.
pub(crate) struct Paths<Name> {
    /// The package that each one is first reached from.
    parents: BTreeMap<Name, Option<Name>>,
}

impl<Name: Clone + Ord> Paths<Name> {
    pub(crate) fn new(root: Name, dependencies: impl Fn(&Name) -> Vec<Name>) -> Self {
        let (mut parents, mut queue) = (BTreeMap::from([(root.clone(), None)]), VecDeque::from([root]));
        while let Some(parent) = queue.pop_front() {
            for name in dependencies(&parent) {
                if let Entry::Vacant(entry) = parents.entry(name.clone()) {
                    entry.insert(Some(parent.clone()));
                    queue.push_back(name);
                }
            }
        }
        Self { parents }
    }

    /// Returns the names from the project to `name`, or only `name` if nothing leads to it.
    pub(crate) fn to(&self, name: &Name) -> Vec<Name> {
        let upwards = std::iter::successors(Some(name.clone()), |name| self.parents.get(name)?.clone());
        let mut path: Vec<Name> = upwards.collect();
        path.reverse();
        path
    }
}
