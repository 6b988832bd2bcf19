//! Resolves versions from the lockfile and local archives first, and asks registries only when that is not enough.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, PoisonError};

use gdn_core::model::name::{PackageId, PackageName};
use gdn_core::model::requirement::{Requirement, Spec};
use gdn_core::package::Format;
use gdn_core::project::lockfile::{Locked, Lockfile, PackagePath};
use gdn_core::project::{Project, plan};
use gdn_core::{Code, Error, Result, Version};

use super::downloads;
use super::{InstallOptions, Sources, pin, reaching};
use crate::client::{Document, Release, too_young};
use crate::resolve::{self, Catalog, Preferences, Solution, Trimming};

/// Chooses versions for one project.
#[derive(Clone)]
pub(crate) struct Solver<'a> {
    pub(super) sources: &'a Sources<'a>,
    /// The requirements that were read from archives. They take precedence over a registry's metadata.
    archive_requirements: BTreeMap<PackageName, BTreeMap<PackageId, Vec<Requirement>>>,
}

impl<'a> Solver<'a> {
    pub(crate) fn new(sources: &'a Sources<'a>) -> Self {
        Self { sources, archive_requirements: BTreeMap::new() }
    }

    /// Chooses versions. Those in `previous` are kept unless `options` asks to update them.
    pub(crate) fn solve(
        &self,
        project: &Project,
        previous: &Lockfile,
        options: &InstallOptions,
    ) -> Result<Solution> {
        if project.manifest.entries.is_empty() {
            self.choose(project, previous, options, &Trimming::default())
        } else {
            reaching::solve(self.clone(), project, previous, options)
        }
    }

    /// Chooses versions for the dependencies that `trimming` keeps.
    pub(super) fn choose(
        &self,
        project: &Project,
        previous: &Lockfile,
        options: &InstallOptions,
        trimming: &Trimming,
    ) -> Result<Solution> {
        self.sources.registries.exempt_locked(previous);
        let updated: BTreeSet<_> =
            options.update.iter().cloned().chain(plan::changed_tags(project, previous)).collect();
        let is_kept = |name: &PackageName| !options.update_all && !updated.contains(name);
        let kept: BTreeMap<_, _> = previous.packages.iter().filter(|(name, _)| is_kept(name)).collect();
        let downloads = self.download_releases(project, previous, options)?;
        let versions = kept.iter().map(|(&name, locked)| (name, &locked.id.version)).chain(&options.prefer);
        let locked = versions
            .filter(|(name, _)| is_kept(name))
            .chain(downloads.iter().map(|(name, release)| (name, &release.version)))
            .map(|(name, version)| (name.clone(), version.clone()))
            .collect();
        let preferences = Preferences {
            locked,
            exact: options.exact.clone(),
            updated: updated.clone(),
            allow_yanked: options.allow_yanked,
            allow_young: false,
            ruled_out: options.ruled_out.clone(),
            trimming: trimming.clone(),
        };
        let attempt = |locked_only, preferences: &Preferences| {
            resolve::resolve(
                project,
                &ProjectCatalog {
                    solver: self,
                    project,
                    plain_packages: Mutex::default(),
                    kept: &kept,
                    downloads: &downloads,
                    locked_only,
                    documents: Mutex::default(),
                },
                preferences,
            )
        };
        let outcome = self.sources.registries.with_retry(|| {
            if !kept.is_empty() {
                match attempt(true, &preferences) {
                    Ok(solution)
                        if updated.iter().all(|name| {
                            downloads.contains_key(name) || self.is_best(project, &solution, name, options)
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
            attempt(false, &preferences)
        });
        outcome.map_err(|error| {
            let may_be_due_to_age = matches!(error.code(), Code::VersionConflict | Code::NotFound)
                && self.sources.registries.release_age().is_ok_and(|age| age.is_on());
            let at_any_age =
                || attempt(false, &Preferences { allow_young: true, ..preferences.clone() }).ok();
            let solution = may_be_due_to_age.then(at_any_age).flatten();
            solution.and_then(|solution| release_age_error(&solution, &preferences)).unwrap_or(error)
        })
    }

    /// Pins the downloads. Each that has a semantic version is returned as the only release of its name, so that it can
    /// satisfy other packages' ranges.
    fn download_releases(
        &self,
        project: &Project,
        previous: &Lockfile,
        options: &InstallOptions,
    ) -> Result<BTreeMap<PackageName, Release>> {
        let mut releases = BTreeMap::new();
        for (name, pinned) in downloads::pin_all(self.sources, project, previous, options)? {
            let Some(locked) = pinned.variants.values().find(|it| it.id.has_semantic_version()) else {
                continue;
            };
            let as_locked = || {
                locked.dependencies.keys().map(|name| Requirement::new(name.clone(), Spec::Bare)).collect()
            };
            let from_archive =
                self.archive_requirements.get(&name).and_then(|versions| versions.get(&locked.id));
            let from_archive = from_archive.cloned().or(pinned.requirements);
            let requirements =
                from_archive.or_else(|| self.sources.local_requirements(locked)).unwrap_or_else(as_locked);
            releases.insert(name, Release::new(locked.id.version.clone(), Ok(requirements)));
        }
        Ok(releases)
    }

    /// Fails if the dependencies of this version conflict with each other, even in a project that requires nothing
    /// else. Where `solution` has entries that reach the package, only its own entries count.
    pub(crate) fn check_in_isolation(
        &self,
        project: &Project,
        name: &PackageName,
        version: &Version,
        solution: &Solution,
    ) -> Result<()> {
        let mut alone = project.requiring_only(name);
        alone.manifest.entries.retain(|it| PackagePath::parse(&it.value).is_ok_and(|it| it.package == *name));
        if alone.manifest.entries.is_empty()
            && solution.entries.values().any(|it| it.packages.contains_key(name))
        {
            return Ok(());
        }
        let options = InstallOptions {
            exact: [(name.clone(), version.clone())].into(),
            allow_yanked: true,
            ..InstallOptions::default()
        };
        match self.solve(&alone, &Lockfile::default(), &options) {
            Err(error) if error.code() == Code::VersionConflict => Err(error),
            _ => Ok(()),
        }
    }

    /// Records the requirements in the archive of `id`. Returns `true` if none were recorded for it before.
    pub(super) fn record_requirements(&mut self, id: &PackageId, requirements: Vec<Requirement>) -> bool {
        self.archive_requirements
            .entry(id.name.clone())
            .or_default()
            .insert(id.clone(), requirements)
            .is_none()
    }

    /// Returns whether `name` already has its best version, so that unlocking other packages could not improve it.
    fn is_best(
        &self,
        project: &Project,
        solution: &Solution,
        name: &PackageName,
        options: &InstallOptions,
    ) -> bool {
        if options.exact.contains_key(name) {
            return true;
        }
        let Some(pick) = solution.picks.get(name) else { return true };
        let Ok(Some(document)) = self.sources.registries.document(&pick.real) else { return false };
        let direct = project.requirements_of(&project.root).find(|need| need.requirement.name == *name);
        let best =
            document.best(&direct.map_or(Spec::Bare, |need| need.requirement.spec), options.allow_yanked);
        best.is_some_and(|best| best.version == pick.release.version)
    }
}

/// Returns an error that names the newly chosen releases of `solution` that are below the minimum release age, if there
/// are any.
fn release_age_error(solution: &Solution, preferences: &Preferences) -> Option<Error> {
    let new = solution
        .picks
        .iter()
        .filter(|(name, pick)| preferences.locked.get(name) != Some(&pick.release.version));
    let young: Vec<_> =
        new.filter_map(|(_, pick)| Some((&pick.real, &pick.release.version, pick.release.wait?))).collect();
    (!young.is_empty()).then(|| too_young(&young))
}

struct ProjectCatalog<'a> {
    solver: &'a Solver<'a>,
    project: &'a Project,
    /// The packages found to be plain npm packages, whose registry metadata needs no correction.
    plain_packages: Mutex<BTreeSet<PackageName>>,
    kept: &'a BTreeMap<&'a PackageName, &'a Locked>,
    downloads: &'a BTreeMap<PackageName, Release>,
    /// Whether to offer only the locked version of a kept package whose archive is available locally. That avoids a
    /// registry request.
    locked_only: bool,
    /// The documents built so far, by name and registry name.
    documents: Mutex<BTreeMap<[PackageName; 2], Option<Arc<Document>>>>,
}

impl ProjectCatalog<'_> {
    /// Returns the versions of `name`, combining the registry's document with the lockfile and with requirements read
    /// from archives.
    fn build_document(&self, name: &PackageName, real: &PackageName) -> Result<Option<Arc<Document>>> {
        let Solver { sources, archive_requirements } = self.solver;
        if let Some(release) = self.downloads.get(name) {
            let releases = vec![release.clone()];
            return Ok(Some(Arc::new(Document { releases, ..Document::default() })));
        }
        let locked_release =
            self.kept.get(name).filter(|locked| locked.real_name() == Some(real)).and_then(|locked| {
                Some(Release::new(locked.id.version.clone(), Ok(sources.local_requirements(locked)?)))
            });
        let mut document = if self.locked_only && locked_release.is_some() {
            None
        } else {
            sources.registries.document(real)?
        };
        if let Some(locked_release) = locked_release {
            // The locked version stays available even if its registry has since removed it.
            let releases = &mut Arc::make_mut(document.get_or_insert_default()).releases;
            match releases.binary_search_by(|release| release.version.cmp(&locked_release.version)) {
                Ok(position) => releases[position].requirements = locked_release.requirements,
                Err(position) => releases.insert(position, locked_release),
            }
        }
        for (id, requirements) in archive_requirements.get(name).into_iter().flatten() {
            let Some(document) = &mut document else { break };
            if let Some(position) = document.position(&id.version) {
                Arc::make_mut(document).releases[position].requirements = Ok(requirements.clone());
            }
        }
        Ok(document)
    }
}

impl Catalog for ProjectCatalog<'_> {
    fn document(&self, name: &PackageName, real: &PackageName) -> Result<Option<Arc<Document>>> {
        let key = [name.clone(), real.clone()];
        let documents = || self.documents.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(document) = documents().get(&key) {
            return Ok(document.clone());
        }
        let document = self.build_document(name, real)?;
        Ok(documents().entry(key).or_insert(document).clone())
    }

    /// Replaces a release's requirements with those in its archive. For an agent package, an npm registry may list
    /// the dependencies of its `package.json` instead, and SCODA's hub does not say which dependencies are optional.
    fn correct_requirements(&self, name: &PackageName, real: &PackageName, position: usize) -> bool {
        let plain_packages = || self.plain_packages.lock().unwrap_or_else(PoisonError::into_inner);
        if plain_packages().contains(name) {
            return false;
        }
        let Ok(Some(mut document)) = self.document(name, real) else { return false };
        let release = &mut Arc::make_mut(&mut document).releases[position];
        let sources = self.solver.sources;
        let package = pin::release_entry(sources, self.project, name, real, release)
            .and_then(|locked| sources.package(&locked));
        let Some(package) = package.ok().filter(|package| package.format != Format::Plain) else {
            plain_packages().insert(name.clone());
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
