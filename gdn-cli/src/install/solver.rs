//! Resolves with the lockfile and the archives at hand first, and asks registries only for the rest.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, PoisonError};

use gdn_core::load::Format;
use gdn_core::model::name::{PackageId, PackageName};
use gdn_core::model::requirement::{Requirement, Spec};
use gdn_core::project::lockfile::{Locked, Lockfile};
use gdn_core::project::{Project, plan};
use gdn_core::{Code, Error, Result, Version};

use super::address::{self, Pinned};
use super::{Goal, Sources, pin};
use crate::client::{Document, Release};
use crate::resolve::{self, Catalog, Preferences, Solution};

/// Chooses versions for one project.
pub(crate) struct Solver<'a> {
    sources: &'a Sources<'a>,
    /// What archives themselves require. That outranks what a registry says of them.
    learned: BTreeMap<PackageId, Vec<Requirement>>,
}

impl<'a> Solver<'a> {
    pub(crate) fn new(sources: &'a Sources<'a>) -> Self {
        Self { sources, learned: BTreeMap::new() }
    }

    /// Chooses versions, keeping those of `previous` that `goal` does not update.
    pub(crate) fn solve(&self, project: &Project, previous: &Lockfile, goal: &Goal) -> Result<Solution> {
        let updated: BTreeSet<_> =
            goal.update.iter().cloned().chain(plan::changed_tags(project, previous)).collect();
        let is_kept = |name: &PackageName| !goal.update_all && !updated.contains(name);
        let kept: BTreeMap<_, _> = previous.packages.iter().filter(|(name, _)| is_kept(name)).collect();
        let addresses = address::pin_all(self.sources, project, previous, goal)?;
        let versions = kept.iter().map(|(&name, locked)| (name, &locked.id.version)).chain(&goal.prefer);
        let locked = versions
            .filter(|(name, _)| is_kept(name))
            .chain(addresses.iter().map(|(name, pinned)| (name, &pinned.locked.id.version)))
            .map(|(name, version)| (name.clone(), version.clone()))
            .collect();
        let preferences = Preferences {
            locked,
            exact: goal.exact.clone(),
            updated: updated.clone(),
            allow_yanked: goal.allow_yanked,
        };
        let attempt = |is_narrow| {
            resolve::resolve(
                project,
                &View {
                    solver: self,
                    project,
                    plain: Mutex::default(),
                    kept: &kept,
                    addresses: &addresses,
                    is_narrow,
                    documents: Mutex::default(),
                },
                &preferences,
            )
        };
        self.sources.registries.with_retry(|| {
            if !kept.is_empty() {
                match attempt(true) {
                    Ok(solution)
                        if updated.iter().all(|name| {
                            addresses.contains_key(name) || self.is_best(project, &solution, name, goal)
                        }) =>
                    {
                        return Ok(solution);
                    }
                    Err(error) if !matches!(error.code(), Code::VersionConflict | Code::NotFound) => {
                        return Err(error);
                    }
                    _ => {}
                }
            }
            attempt(false)
        })
    }

    /// Fails if this one version cannot be had even in a project that requires nothing else, since its own
    /// dependencies clash.
    pub(crate) fn check_alone(&self, project: &Project, name: &PackageName, version: &Version) -> Result<()> {
        let goal =
            Goal { exact: [(name.clone(), version.clone())].into(), allow_yanked: true, ..Goal::default() };
        let mut alone = project.clone();
        alone.folders.clear();
        alone.root.needs.retain(|need| need.requirement.name == *name);
        match self.solve(&alone, &Lockfile::default(), &goal) {
            Err(error) if error.code() == Code::VersionConflict => Err(error),
            _ => Ok(()),
        }
    }

    /// Records what the archive of `id` requires. Whether that is news.
    pub(super) fn learn(&mut self, id: &PackageId, requirements: Vec<Requirement>) -> bool {
        self.learned.insert(id.clone(), requirements).is_none()
    }

    /// Whether moving other packages could not give `name` a better version.
    fn is_best(&self, project: &Project, solution: &Solution, name: &PackageName, goal: &Goal) -> bool {
        let Some(pick) = solution.picks.get(name).filter(|_| !goal.exact.contains_key(name)) else {
            return true;
        };
        let Ok(Some(document)) = self.sources.registries.document(&pick.real) else { return false };
        let own = project.needs(&project.root).find(|need| need.requirement.name == *name);
        let best = document.best(&own.map_or(Spec::Bare, |need| need.requirement.spec), goal.allow_yanked);
        best.is_some_and(|best| best.version == pick.release.version)
    }
}

struct View<'a> {
    solver: &'a Solver<'a>,
    project: &'a Project,
    /// The names that have turned out to be npm's packages, of which registries tell the truth.
    plain: Mutex<BTreeSet<PackageName>>,
    kept: &'a BTreeMap<&'a PackageName, &'a Locked>,
    addresses: &'a BTreeMap<PackageName, Pinned>,
    /// Whether a kept package whose archive is at hand has no other version.
    is_narrow: bool,
    /// By name and real name.
    documents: Mutex<BTreeMap<[PackageName; 2], Option<Arc<Document>>>>,
}

impl View<'_> {
    fn compose(&self, name: &PackageName, real: &PackageName) -> Result<Option<Arc<Document>>> {
        let Solver { sources, learned } = self.solver;
        if let Some(Pinned { locked, requirements }) = self.addresses.get(name) {
            let requirements = learned.get(&locked.id).unwrap_or(requirements).clone();
            let releases = vec![Release::new(locked.id.version.clone(), Ok(requirements))];
            return Ok(Some(Arc::new(Document { releases, ..Document::default() })));
        }
        let own = self.kept.get(name).filter(|locked| locked.real_name() == Some(real)).and_then(|locked| {
            Some(Release::new(locked.id.version.clone(), Ok(sources.requirements_at_hand(locked)?)))
        });
        let mut document =
            if self.is_narrow && own.is_some() { None } else { sources.registries.document(real)? };
        if let Some(own) = own {
            // A locked version that its registry has since removed stays too.
            let releases = &mut Arc::make_mut(document.get_or_insert_default()).releases;
            match releases.binary_search_by(|release| release.version.cmp(&own.version)) {
                Ok(position) => releases[position].requirements = own.requirements,
                Err(position) => releases.insert(position, own),
            }
        }
        for (id, requirements) in learned.iter().filter(|(id, _)| id.name == *name) {
            let Some(document) = &mut document else { break };
            if let Some(position) = document.position(&id.version) {
                Arc::make_mut(document).releases[position].requirements = Ok(requirements.clone());
            }
        }
        Ok(document)
    }
}

impl Catalog for View<'_> {
    fn document(&self, name: &PackageName, real: &PackageName) -> Result<Option<Arc<Document>>> {
        let key = [name.clone(), real.clone()];
        let documents = || self.documents.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(document) = documents().get(&key) {
            return Ok(document.clone());
        }
        let document = self.compose(name, real)?;
        Ok(documents().entry(key).or_insert(document).clone())
    }

    /// For a bundle, an npm registry may list the dependencies of its `package.json`. SCODA's hub does not say
    /// which dependencies are optional.
    fn correct(&self, name: &PackageName, real: &PackageName, position: usize) -> bool {
        let plain = || self.plain.lock().unwrap_or_else(PoisonError::into_inner);
        if plain().contains(name) {
            return false;
        }
        let Ok(Some(mut document)) = self.document(name, real) else { return false };
        let release = &mut Arc::make_mut(&mut document).releases[position];
        let sources = self.solver.sources;
        let package = pin::alone(sources, self.project, name, real, release)
            .and_then(|locked| sources.package(&locked));
        let Some(package) = package.ok().filter(|package| package.format != Format::Plain) else {
            plain().insert(name.clone());
            return false;
        };
        if release.requirements.as_ref().is_ok_and(|stated| *stated == package.requirements) {
            return false;
        }
        release.requirements = Ok(package.requirements);
        let mut documents = self.documents.lock().unwrap_or_else(PoisonError::into_inner);
        documents.insert([name.clone(), real.clone()], Some(document));
        true
    }

    fn not_found(&self, name: &PackageName) -> Error {
        self.solver.sources.registries.not_found(name)
    }
}
