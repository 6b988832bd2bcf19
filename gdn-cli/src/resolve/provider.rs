//! Describes packages to pubgrub.
//!
//! npm's rule for pre-releases makes a range no interval of versions. So a version here is a position in its
//! document, and a range is the exact set of positions that it admits.

use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use gdn_core::model::name::{PackageId, PackageName};
use gdn_core::model::requirement::{Requirement, Spec};
use gdn_core::project::{Need, Project};
use gdn_core::support::parallel;
use gdn_core::{Code, Error, Result};
use pubgrub::{Dependencies, DependencyProvider, PackageResolutionStatistics, PubGrubError, Ranges};

use super::{Catalog, Pick, Preferences, Solution, report};
use crate::client::{Document, Release};

/// The two versions of a [`Node::Optional`].
const SKIP: usize = 0;
const TAKE: usize = 1;

/// Something that pubgrub chooses a version of.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Node {
    Package(PackageName),
    /// Whether to meet an optional requirement: its package, that one's position, and its own position there.
    Optional(PackageName, usize, usize),
}

impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Package(name) | Self::Optional(name, ..)) = self;
        name.fmt(f)
    }
}

pub(super) struct Provider<'a> {
    pub(super) source: Source<'a>,
    /// The order in which nodes were met.
    met: RefCell<BTreeMap<Node, usize>>,
}

/// The part that threads share.
pub(super) struct Source<'a> {
    pub(super) project: &'a Project,
    pub(super) catalog: &'a dyn Catalog,
    pub(super) preferences: &'a Preferences,
    /// The registry's name for each name that a dependency has required so far.
    meanings: Mutex<BTreeMap<PackageName, PackageName>>,
}

impl<'a> Provider<'a> {
    pub(super) fn new(project: &'a Project, catalog: &'a dyn Catalog, preferences: &'a Preferences) -> Self {
        Self {
            source: Source { project, catalog, preferences, meanings: Mutex::default() },
            met: RefCell::default(),
        }
    }

    /// Asks, a level at a time and in parallel, for the documents that solving will probably need.
    pub(super) fn prefetch(&self) {
        let source = &self.source;
        let mut seen = BTreeSet::new();
        let mut level = vec![Requirement::new(source.project.root.id.name.clone(), Spec::Bare)];
        while !level.is_empty() {
            let below = parallel::map(&level, parallel::REQUESTS, |requirement| {
                let position =
                    source.choose(&requirement.name, &source.admitted(requirement).ok()?).ok()??;
                source.requirements(&requirement.name, position).ok()
            });
            level = below
                .into_iter()
                .flatten()
                .flatten()
                .filter(|requirement| seen.insert(requirement.name.clone()))
                .collect();
        }
        // Versions that will not be chosen must not decide what a name means.
        source.meanings().clear();
    }

    pub(super) fn solve(&self) -> Result<Solution> {
        let source = &self.source;
        let chosen: BTreeMap<Node, usize> =
            match pubgrub::resolve(self, Node::Package(source.project.root.id.name.clone()), 0usize) {
                Ok(chosen) => chosen.into_iter().collect(),
                Err(PubGrubError::NoSolution(tree)) => return Err(report::explain(source, &tree)?),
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
            let release = source.document(name)?.releases[position].clone();
            let mut dependencies = BTreeMap::new();
            for (index, requirement) in source.requirements(name, position)?.into_iter().enumerate() {
                let is_skipped = chosen.get(&Node::Optional(name.clone(), position, index)) == Some(&SKIP);
                match chosen.get(&Node::Package(requirement.name.clone())).filter(|_| !is_skipped) {
                    Some(&at) => drop(
                        dependencies
                            .insert(requirement.name.clone(), source.id(&requirement.name, at)?.version),
                    ),
                    None => solution.skipped.push((source.id(name, position)?, requirement)),
                }
            }
            solution.picks.insert(name.clone(), Pick { real: source.real_name(name), release, dependencies });
        }
        Ok(solution)
    }

    fn constraints(&self, name: &PackageName, position: usize) -> Result<Vec<(Node, Ranges<usize>)>> {
        let source = &self.source;
        let requirements = source.requirements(name, position)?;
        let sets = parallel::map(&requirements, parallel::REQUESTS, |requirement| {
            if requirement.optional {
                Ok(Ranges::between(SKIP, TAKE + 1))
            } else {
                source.admitted(requirement)
            }
        });
        let is_blocked = sets.iter().any(|set| set.as_ref().map_or(true, Ranges::is_empty));
        if is_blocked && source.correct(name, position) {
            return self.constraints(name, position);
        }
        let mut constraints: Vec<(Node, Ranges<usize>)> = Vec::new();
        for (index, (requirement, set)) in requirements.iter().zip(sets).enumerate() {
            if matches!(requirement.spec, Spec::Foreign(_)) && !requirement.optional {
                return Err(requirement.cannot_follow(source.id(name, position)?));
            }
            let node = if requirement.optional {
                Node::Optional(name.clone(), position, index)
            } else {
                Node::Package(requirement.name.clone())
            };
            let set = set.map_err(|error| source.with_requirer(error, name, position, requirement))?;
            match constraints.iter_mut().find(|(other, _)| *other == node) {
                Some((_, other)) => *other = other.intersection(&set),
                None => constraints.push((node, set)),
            }
        }
        Ok(constraints)
    }
}

impl Source<'_> {
    /// The versions of `name`: one for a local package, none for a package that does not exist.
    pub(super) fn document(&self, name: &PackageName) -> Result<Arc<Document>> {
        let Some(local) = self.project.local(name) else {
            return Ok(self.catalog.document(name, &self.real_name(name))?.unwrap_or_default());
        };
        let requirements = self.project.needs(local).map(|need| need.requirement).collect();
        Ok(Arc::new(Document {
            releases: vec![Release::new(local.id.version.clone(), Ok(requirements))],
            ..Document::default()
        }))
    }

    pub(super) fn id(&self, name: &PackageName, position: usize) -> Result<PackageId> {
        Ok(PackageId { name: name.clone(), version: self.document(name)?.releases[position].version.clone() })
    }

    /// What a release requires, after overrides.
    pub(super) fn requirements(&self, name: &PackageName, position: usize) -> Result<Vec<Requirement>> {
        match &self.document(name)?.releases[position].requirements {
            Ok(wanted) if self.project.local(name).is_some() => Ok(wanted.clone()),
            Ok(written) => Ok(written
                .iter()
                .filter(|requirement| requirement.spec != Spec::Bundled)
                .filter_map(|requirement| self.project.manifest.overrides.apply(name, requirement))
                .collect()),
            Err(error) => Err(error.clone().in_package(self.id(name, position)?)),
        }
    }

    fn correct(&self, name: &PackageName, position: usize) -> bool {
        self.project.local(name).is_none() && self.catalog.correct(name, &self.real_name(name), position)
    }

    /// The positions that meet `requirement`.
    pub(super) fn admitted(&self, requirement: &Requirement) -> Result<Ranges<usize>> {
        let Requirement { name, spec, .. } = requirement;
        if matches!(spec, Spec::Foreign(_)) {
            return Ok(Ranges::empty());
        }
        self.check_meaning(requirement)?;
        let document = self.document(name)?;
        let mut admitted = document.admits(spec, self.preferences.allow_yanked);
        let exact = self.preferences.exact.get(name);
        let settled =
            self.project.local(name).map(|local| &local.id.version).or(self.preferences.locked.get(name));
        if let Some(position) =
            settled.filter(|version| spec.fits(version)).and_then(|version| document.position(version))
        {
            admitted[position] = true;
        }
        if let Some(exact) = exact {
            let is_allowed = |release: &Release| {
                self.preferences.allow_yanked || !release.is_yanked || settled == Some(exact)
            };
            admitted = document
                .releases
                .iter()
                .map(|release| release.version == *exact && spec.fits(exact) && is_allowed(release))
                .collect();
        }
        let (mut set, mut start) = (Ranges::empty(), 0);
        for run in admitted.chunk_by(bool::eq) {
            if run[0] {
                set = set.union(&Ranges::between(start, start + run.len()));
            }
            start += run.len();
        }
        Ok(set)
    }

    /// The name that the registry of `name` knows it by.
    pub(super) fn real_name(&self, name: &PackageName) -> PackageName {
        let declared = self.project.declaration(name).map(|requirement| requirement.real_name().clone());
        declared.or_else(|| self.meanings().get(name).cloned()).unwrap_or_else(|| name.clone())
    }

    /// A name has one meaning, and only the project may choose it for all. Else one package's alias could stand in
    /// for what another package requires.
    fn check_meaning(&self, requirement: &Requirement) -> Result<()> {
        let (name, real) = (&requirement.name, requirement.real_name());
        if self.project.local(name).is_some() || self.project.declaration(name).is_some() {
            return Ok(());
        }
        let known = self.meanings().entry(name.clone()).or_insert_with(|| real.clone()).clone();
        if known == *real {
            return Ok(());
        }
        let hint =
            format!("choose one for all with `\"{name}\": \"npm:{known}@<range>\"` under `spec.overrides`");
        Err(Error::new(
            Code::VersionConflict,
            format!("`{name}` stands for both `{known}` and `{real}`"),
            hint,
        ))
    }

    fn meanings(&self) -> MutexGuard<'_, BTreeMap<PackageName, PackageName>> {
        self.meanings.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Where `latest` is, if the project asks for that tag by name. It then holds even if it is deprecated.
    fn named_latest(&self, name: &PackageName, document: &Document) -> Option<usize> {
        let is_tagged =
            |need: &Need| need.requirement.name == *name && matches!(need.requirement.spec, Spec::Tag(_));
        document
            .position(document.tags.get("latest").filter(|_| self.project.root.needs.iter().any(is_tagged))?)
    }

    fn choose(&self, name: &PackageName, set: &Ranges<usize>) -> Result<Option<usize>> {
        let document = self.document(name)?;
        let locked = self.preferences.locked.get(name).and_then(|version| document.position(version));
        Ok(locked
            .into_iter()
            .chain(self.named_latest(name, &document))
            .chain(document.preferred())
            .find(|position| set.contains(position)))
    }

    /// Whether a locked package was locked without this optional dependency, and should stay so.
    fn was_skipped(&self, name: &PackageName, position: usize, index: usize) -> Result<bool> {
        let (locked, wanted) = (&self.preferences.locked, &self.requirements(name, position)?[index].name);
        let is_at_hand = locked.contains_key(wanted)
            || self.preferences.updated.contains(wanted)
            || self.project.local(wanted).is_some();
        Ok(locked.get(name) == Some(&self.id(name, position)?.version) && !is_at_hand)
    }

    fn with_requirer(
        &self,
        error: Error,
        name: &PackageName,
        position: usize,
        requirement: &Requirement,
    ) -> Error {
        error.with_details(self.id(name, position).map(|id| format!("{id} requires {requirement}")))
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
        let Source { project, preferences, .. } = self.source;
        let class = match node {
            Node::Package(name) if project.local(name).is_some() || preferences.updated.contains(name) => 0,
            Node::Package(name) if preferences.locked.contains_key(name) => 1,
            Node::Package(_) => 2,
            Node::Optional(..) => 3,
        };
        Reverse((class, self.met.borrow().get(node).copied().unwrap_or_default()))
    }

    fn choose_version(&self, node: &Node, set: &Ranges<usize>) -> Result<Option<usize>> {
        match node {
            Node::Package(name) => self.source.choose(name, set),
            Node::Optional(name, position, index) => {
                let order = if self.source.was_skipped(name, *position, *index)? {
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
                let requirement = &self.source.requirements(name, *position)?[*index];
                vec![(Node::Package(requirement.name.clone()), self.source.admitted(requirement)?)]
            }
        };
        let mut met = self.met.borrow_mut();
        for (node, _) in &constraints {
            let next = met.len();
            met.entry(node.clone()).or_insert(next);
        }
        Ok(Dependencies::Available(constraints.into_iter().collect()))
    }
}
