//! The dependency graph that the resolver searches: each package's versions, and what each version requires.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use gdn_core::model::name::{PackageId, PackageName};
use gdn_core::model::requirement::{Requirement, Spec};
use gdn_core::project::Project;
use gdn_core::{Code, Error, Result, Version};
use pubgrub::Ranges;

use super::{Catalog, Preferences};
use crate::client::{Document, Release};

/// A node of the graph, for which pubgrub chooses a version.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Node {
    Package(PackageName),
    /// The choice to take or skip an optional requirement. The fields are the dependent's name, the position of its
    /// release, and the index of the requirement.
    Optional(PackageName, usize, usize),
}

impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Package(name) | Self::Optional(name, ..)) = self;
        name.fmt(f)
    }
}

/// Looks up the versions and requirements of packages. It is shared between threads.
pub(super) struct DependencyGraph<'a> {
    pub(super) project: &'a Project,
    pub(super) catalog: &'a dyn Catalog,
    pub(super) preferences: &'a Preferences,
    /// The registry's name for each name that a dependency has required so far.
    real_names: Mutex<BTreeMap<PackageName, PackageName>>,
    /// A document with a single release for the project and for each of its folders.
    local_documents: BTreeMap<&'a PackageName, Arc<Document>>,
    /// The specs that the project and its folders require for each name.
    local_specs: BTreeMap<PackageName, Vec<Spec>>,
}

impl<'a> DependencyGraph<'a> {
    pub(super) fn new(project: &'a Project, catalog: &'a dyn Catalog, preferences: &'a Preferences) -> Self {
        let (mut local_documents, mut local_specs) = (BTreeMap::new(), BTreeMap::<_, Vec<_>>::new());
        for local in project.locals() {
            let requirements: Vec<_> = project.requirements_of(local).map(|need| need.requirement).collect();
            for Requirement { name, spec, .. } in &requirements {
                local_specs.entry(name.clone()).or_default().push(spec.clone());
            }
            let releases = vec![Release::new(local.id.version.clone(), Ok(requirements))];
            local_documents.insert(&local.id.name, Arc::new(Document { releases, ..Document::default() }));
        }
        Self { project, catalog, preferences, real_names: Mutex::default(), local_documents, local_specs }
    }

    /// Returns the versions of `name`: one for a local package, none for a package that does not exist.
    pub(super) fn document(&self, name: &PackageName) -> Result<Arc<Document>> {
        match self.local_documents.get(name) {
            Some(document) => Ok(document.clone()),
            None => Ok(self.catalog.document(name, &self.real_name(name))?.unwrap_or_default()),
        }
    }

    pub(super) fn id(&self, name: &PackageName, position: usize) -> Result<PackageId> {
        Ok(PackageId::new(name.clone(), self.document(name)?.releases[position].version.clone()))
    }

    /// Returns the requirements of a release, with overrides and trimming applied.
    pub(super) fn requirements(&self, name: &PackageName, position: usize) -> Result<Vec<Requirement>> {
        match &self.document(name)?.releases[position].requirements {
            Ok(wanted) if self.project.local(name).is_some() => Ok(wanted.clone()),
            Ok(written) => Ok(written
                .iter()
                .filter(|requirement| requirement.spec != Spec::Bundled)
                .filter(|requirement| self.preferences.trimming.keeps(name, &requirement.name))
                .filter_map(|requirement| self.project.manifest.overrides.apply(name, requirement))
                .collect()),
            Err(error) => Err(error.clone().in_package(self.id(name, position)?)),
        }
    }

    pub(super) fn correct_requirements(&self, name: &PackageName, position: usize) -> bool {
        self.project.local(name).is_none()
            && self.catalog.correct_requirements(name, &self.real_name(name), position)
    }

    /// Returns the positions, in the package's document, of the releases that satisfy `requirement`.
    pub(super) fn admitted(&self, requirement: &Requirement) -> Result<Ranges<usize>> {
        let Requirement { name, spec, .. } = requirement;
        if matches!(spec, Spec::Unsupported(_)) {
            return Ok(Ranges::empty());
        }
        self.check_alias(requirement)?;
        let document = self.document(name)?;
        let mut admitted = document.admits(spec, self.preferences.allow_yanked);
        // The tag names one version. Taking an older one to avoid a conflict would hide that conflict.
        if is_latest(spec) && self.local_specs(name).any(is_latest) {
            let best = document.best(spec, self.preferences.allow_yanked).map(|release| &release.version);
            admitted = document.releases.iter().map(|release| Some(&release.version) == best).collect();
        }
        if self.preferences.allow_young {
            let at_any_age = document.admits_at_any_age(spec, self.preferences.allow_yanked);
            admitted.iter_mut().zip(at_any_age).for_each(|(admitted, fits)| *admitted |= fits);
        }
        let exact = self.preferences.exact.get(name);
        let pinned =
            self.project.local(name).map(|local| &local.id.version).or(self.preferences.locked.get(name));
        if let Some(position) =
            pinned.filter(|version| spec.matches(version)).and_then(|version| document.position(version))
        {
            admitted[position] = true;
        }
        if let Some(exact) = exact {
            let is_allowed = |release: &Release| {
                let Preferences { allow_yanked, allow_young, .. } = *self.preferences;
                (allow_yanked || !release.is_yanked) && (allow_young || release.wait.is_none())
                    || pinned == Some(exact)
            };
            admitted = document
                .releases
                .iter()
                .map(|release| release.version == *exact && spec.matches(exact) && is_allowed(release))
                .collect();
        }
        for (admitted, release) in admitted.iter_mut().zip(&document.releases) {
            *admitted = *admitted && !self.preferences.ruled_out.contains(name, &release.version);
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

    /// Returns the name that the registry of `name` knows it by.
    pub(super) fn real_name(&self, name: &PackageName) -> PackageName {
        let declared = self.project.declaration(name).map(|requirement| requirement.real_name().clone());
        declared.or_else(|| self.real_names().get(name).cloned()).unwrap_or_else(|| name.clone())
    }

    /// Fails if two requirements use one name for different packages, unless the project itself declares that name.
    /// Otherwise one package's alias could replace another package's dependency.
    fn check_alias(&self, requirement: &Requirement) -> Result<()> {
        let (name, real) = (&requirement.name, requirement.real_name());
        if self.project.local(name).is_some() || self.project.declaration(name).is_some() {
            return Ok(());
        }
        let known = self.real_names().entry(name.clone()).or_insert_with(|| real.clone()).clone();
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

    pub(super) fn real_names(&self) -> MutexGuard<'_, BTreeMap<PackageName, PackageName>> {
        self.real_names.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Returns the position of `latest`, if the project asks for that tag by name. That version is then preferred
    /// even if it is deprecated.
    fn named_latest(&self, name: &PackageName, document: &Document) -> Option<usize> {
        if !self.local_specs(name).any(is_latest) {
            return None;
        }
        document.position(document.tags.get("latest")?)
    }

    /// Returns what the project and its folders require of `name`.
    fn local_specs(&self, name: &PackageName) -> impl Iterator<Item = &Spec> {
        self.local_specs.get(name).into_iter().flatten()
    }

    /// Returns the latest version of `name`, if the project requires it without a range but got the lower `chosen`,
    /// which was neither locked nor requested.
    pub(super) fn passed_over(&self, name: &PackageName, chosen: &Version) -> Result<Option<Version>> {
        let Preferences { locked, exact, allow_yanked, .. } = self.preferences;
        let is_new = locked.get(name) != Some(chosen) && !exact.contains_key(name);
        if !is_new || !self.local_specs(name).any(|spec| *spec == Spec::Bare) {
            return Ok(None);
        }
        let best = self.document(name)?.best(&Spec::Bare, *allow_yanked).map(|best| best.version.clone());
        Ok(best.filter(|best| best > chosen))
    }

    pub(super) fn choose(&self, name: &PackageName, set: &Ranges<usize>) -> Result<Option<usize>> {
        let document = self.document(name)?;
        let locked = self.preferences.locked.get(name).and_then(|version| document.position(version));
        let wait = |position: &usize| document.releases[*position].wait;
        let preferred = self.named_latest(name, &document).into_iter().chain(document.preferred());
        let mut old_enough = locked.into_iter().chain(preferred.filter(|position| wait(position).is_none()));
        // If every match is below the minimum release age, the oldest is chosen, since it has the shortest wait.
        let first_to_be_ready = || {
            let admitted = document.preferred().filter(|position| set.contains(position));
            admitted.min_by_key(|position| wait(position).map(|wait| wait.published))
        };
        Ok(old_enough.find(|position| set.contains(position)).or_else(first_to_be_ready))
    }

    /// Returns whether a locked package was locked without this optional dependency, and should stay so.
    pub(super) fn was_skipped(&self, name: &PackageName, position: usize, index: usize) -> Result<bool> {
        let (locked, wanted) = (&self.preferences.locked, &self.requirements(name, position)?[index].name);
        let is_in_use = locked.contains_key(wanted)
            || self.preferences.updated.contains(wanted)
            || self.project.local(wanted).is_some();
        Ok(locked.get(name) == Some(&self.id(name, position)?.version) && !is_in_use)
    }

    pub(super) fn with_requirer(
        &self,
        error: Error,
        name: &PackageName,
        position: usize,
        requirement: &Requirement,
    ) -> Error {
        error.with_details(self.id(name, position).map(|id| format!("{id} requires {requirement}")))
    }
}

fn is_latest(spec: &Spec) -> bool {
    matches!(spec, Spec::Tag(tag) if tag == "latest")
}
