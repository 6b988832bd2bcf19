//! Describes packages to pubgrub.
//!
//! Under npm's rule for pre-releases, a range is not a contiguous interval of versions. So pubgrub is given each
//! version as its position in the package's document, and each range as the set of positions that match.

use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use gdn_core::model::name::{PackageId, PackageName};
use gdn_core::model::requirement::{Requirement, Spec};
use gdn_core::project::Project;
use gdn_core::support::parallel;
use gdn_core::{Error, Result};
use pubgrub::{Dependencies, DependencyProvider, PackageResolutionStatistics, PubGrubError, Ranges};

use super::graph::{DependencyGraph, Node};
use super::{Catalog, Pick, Preferences, Solution, report};

/// The two versions of a [`Node::Optional`].
const SKIP: usize = 0;
const TAKE: usize = 1;

pub(super) struct Provider<'a> {
    pub(super) graph: DependencyGraph<'a>,
    /// The order in which nodes were discovered.
    discovery_order: RefCell<BTreeMap<Node, usize>>,
}

impl<'a> Provider<'a> {
    pub(super) fn new(project: &'a Project, catalog: &'a dyn Catalog, preferences: &'a Preferences) -> Self {
        Self {
            graph: DependencyGraph::new(project, catalog, preferences),
            discovery_order: RefCell::default(),
        }
    }

    /// Fetches the documents that solving will probably need, breadth first and in parallel.
    pub(super) fn prefetch(&self) {
        let graph = &self.graph;
        let mut seen = BTreeSet::new();
        let mut level = vec![Requirement::new(graph.project.root.id.name.clone(), Spec::Bare)];
        while !level.is_empty() {
            let next_level = parallel::map(&level, parallel::REQUESTS, |requirement| {
                let position = graph.choose(&requirement.name, &graph.admitted(requirement).ok()?).ok()??;
                graph.requirements(&requirement.name, position).ok()
            });
            level = next_level
                .into_iter()
                .flatten()
                .flatten()
                .filter(|requirement| seen.insert(requirement.name.clone()))
                .collect();
        }
        // Forgets the aliases seen while prefetching, since they may come from versions that will not be chosen.
        graph.real_names().clear();
    }

    pub(super) fn solve(&self) -> Result<Solution> {
        let graph = &self.graph;
        let chosen: BTreeMap<Node, usize> =
            match pubgrub::resolve(self, Node::Package(graph.project.root.id.name.clone()), 0usize) {
                Ok(chosen) => chosen.into_iter().collect(),
                Err(PubGrubError::NoSolution(tree)) => return Err(report::explain(graph, &tree)?),
                Err(
                    PubGrubError::ErrorRetrievingDependencies { source, .. }
                    | PubGrubError::ErrorChoosingVersion { source, .. }
                    | PubGrubError::ErrorInShouldCancel(source),
                ) => {
                    return Err(source);
                }
            };
        let mut solution = Solution::default();
        for (node, &position) in &chosen {
            let Node::Package(name) = node else { continue };
            let release = graph.document(name)?.releases[position].clone();
            let latest = graph.passed_over(name, &release.version)?;
            solution.passed_over.extend(latest.map(|version| PackageId::new(name.clone(), version)));
            let mut dependencies = BTreeMap::new();
            for (index, requirement) in graph.requirements(name, position)?.into_iter().enumerate() {
                let is_skipped = chosen.get(&Node::Optional(name.clone(), position, index)) == Some(&SKIP);
                match chosen.get(&Node::Package(requirement.name.clone())) {
                    Some(&at) if !is_skipped => drop(
                        dependencies
                            .insert(requirement.name.clone(), graph.id(&requirement.name, at)?.version),
                    ),
                    _ => solution.skipped.push((graph.id(name, position)?, requirement)),
                }
            }
            solution.picks.insert(name.clone(), Pick { real: graph.real_name(name), release, dependencies });
        }
        Ok(solution)
    }

    fn constraints(&self, name: &PackageName, position: usize) -> Result<Vec<(Node, Ranges<usize>)>> {
        let graph = &self.graph;
        let requirements = graph.requirements(name, position)?;
        let sets = parallel::map(&requirements, parallel::REQUESTS, |requirement| {
            if requirement.optional {
                Ok(Ranges::between(SKIP, TAKE + 1))
            } else {
                graph.admitted(requirement)
            }
        });
        let is_blocked = sets.iter().any(|set| set.as_ref().map_or(true, Ranges::is_empty));
        if is_blocked && graph.correct_requirements(name, position) {
            return self.constraints(name, position);
        }
        let mut constraints: Vec<(Node, Ranges<usize>)> = Vec::new();
        let mut indexes = BTreeMap::new();
        for (index, (requirement, set)) in requirements.iter().zip(sets).enumerate() {
            if matches!(requirement.spec, Spec::Unsupported(_)) && !requirement.optional {
                return Err(requirement.unsupported_error(graph.id(name, position)?));
            }
            let node = if requirement.optional {
                Node::Optional(name.clone(), position, index)
            } else {
                Node::Package(requirement.name.clone())
            };
            let set = set.map_err(|error| graph.with_requirer(error, name, position, requirement))?;
            let index = *indexes.entry(node.clone()).or_insert(constraints.len());
            match constraints.get_mut(index) {
                Some((_, other)) => *other = other.intersection(&set),
                None => constraints.push((node, set)),
            }
        }
        Ok(constraints)
    }
}

impl DependencyProvider for Provider<'_> {
    type P = Node;
    type V = usize;
    type VS = Ranges<usize>;
    type M = String;
    type Err = Error;
    type Priority = Reverse<(u8, usize)>;

    fn prioritize(&self, node: &Node, _: &Ranges<usize>, _: &PackageResolutionStatistics) -> Self::Priority {
        let DependencyGraph { project, preferences, .. } = self.graph;
        let class = match node {
            Node::Package(name) if project.local(name).is_some() || preferences.updated.contains(name) => 0,
            Node::Package(name) if preferences.locked.contains_key(name) => 1,
            Node::Package(_) => 2,
            Node::Optional(..) => 3,
        };
        Reverse((class, self.discovery_order.borrow().get(node).copied().unwrap_or_default()))
    }

    fn choose_version(&self, node: &Node, set: &Ranges<usize>) -> Result<Option<usize>> {
        match node {
            Node::Package(name) => self.graph.choose(name, set),
            Node::Optional(name, position, index) => {
                let order = if self.graph.was_skipped(name, *position, *index)? {
                    [SKIP, TAKE]
                } else {
                    [TAKE, SKIP]
                };
                Ok(order.into_iter().find(|choice| set.contains(choice)))
            }
        }
    }

    fn get_dependencies(
        &self,
        node: &Node,
        &version: &usize,
    ) -> Result<Dependencies<Node, Ranges<usize>, String>> {
        let constraints = match node {
            Node::Package(name) => self.constraints(name, version)?,
            Node::Optional(..) if version == SKIP => Vec::new(),
            Node::Optional(name, position, index) => {
                let requirement = &self.graph.requirements(name, *position)?[*index];
                vec![(Node::Package(requirement.name.clone()), self.graph.admitted(requirement)?)]
            }
        };
        let mut discovery_order = self.discovery_order.borrow_mut();
        for (node, _) in &constraints {
            let next = discovery_order.len();
            discovery_order.entry(node.clone()).or_insert(next);
        }
        Ok(Dependencies::Available(constraints.into_iter().collect()))
    }
}
