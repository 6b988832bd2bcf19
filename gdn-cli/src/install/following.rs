//! Follows a project's entries through the packages that a lockfile pins.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex};

use gdn_core::load::select::Selector;
use gdn_core::model::name::PackageName;
use gdn_core::model::requirement::Spec;
use gdn_core::package::Format;
use gdn_core::project::Project;
use gdn_core::project::lockfile::{self, Lockfile, PackagePath};
use gdn_core::project::plan::Plan;
use gdn_core::support::error::{Faults, Place};
use gdn_core::support::parallel::lock;
use gdn_core::support::warning::{Warning, Warnings};
use gdn_core::syntax::yaml::Located;
use gdn_core::{Code, Error, Result};

use super::{Sources, survey};
use crate::entries::{self, Contents, Followed, Packages};
use crate::resolve::Trimming;

/// The packages that a run has read for its entries, by name and [`Lockfile::short_hash`].
pub(super) type ContentsCache = Mutex<BTreeMap<(PackageName, Option<String>), Arc<Contents>>>;

/// Follows the entries of `project`. The packages in `expected` are prefetched in parallel.
pub(super) fn follow<'n>(
    sources: &Sources<'_>,
    project: &Project,
    lockfile: &Lockfile,
    expected: impl IntoIterator<Item = &'n PackageName>,
) -> Result<Followed> {
    let entries = &project.manifest.entries;
    let packages = PlannedPackages::new(sources, Plan::before_following_entries(project, Some(lockfile))?);
    let named = entries.iter().filter_map(|entry| PackagePath::parse(&entry.value).ok()).map(|it| it.package);
    packages.read_pinned(expected.into_iter().cloned().chain(named).collect())?;
    let mut followed = entries::follow(project, entries, &packages)?;
    for entry in followed.entries.values_mut() {
        let names: Vec<PackageName> = entry.packages.keys().cloned().collect();
        for (name, reached) in names.iter().zip(entry.packages.values_mut()) {
            reached.pin = lockfile.short_hash(name);
        }
    }
    Ok(followed)
}

/// Follows `entries` as if the manifest listed them, through the packages that `plan` has now.
pub(crate) fn try_entries(sources: &Sources<'_>, plan: Plan<'_>, entries: Vec<String>) -> Result<Followed> {
    let entries: Vec<_> = entries.into_iter().map(|value| Located { value, line: 1 }).collect();
    entries::follow(plan.project, &entries, &PlannedPackages::new(sources, plan))
}

/// Returns the dependencies that each reached package must keep.
///
/// An imported package is kept as a dependency of each importer that declares it. If no importer does and the project
/// does not list it either, it is kept as a dependency of the other reached packages that declare it. This happens with
/// peer dependencies.
pub(super) fn trimming(project: &Project, followed: &Followed) -> Trimming {
    let declares = |by: &PackageName, name: &PackageName| {
        let requirements = followed.opened.get(by).into_iter().flat_map(|it| &it.package.requirements);
        let mut declared = requirements.filter(|it| it.name == *name && it.spec != Spec::Bundled);
        declared.any(|requirement| project.manifest.overrides.apply(by, requirement).is_some())
    };
    // An agent package needs its dependencies for its resources too.
    let is_trimmed = |it: &&Arc<Contents>| {
        it.package.format == Format::Plain && project.local(&it.package.id.name).is_none()
    };
    let packages: BTreeSet<PackageName> =
        followed.opened.values().filter(is_trimmed).map(|it| it.package.id.name.clone()).collect();
    let requests = followed.requests.iter().filter_map(|(by, name)| Some((by.clone()?, name.clone())));
    let mut kept: BTreeSet<_> =
        requests.filter(|(by, name)| packages.contains(by) && declares(by, name)).collect();

    let listed =
        project.locals().flat_map(|local| project.requirements_of(local)).map(|it| it.requirement.name);
    let provided: BTreeSet<PackageName> = listed.chain(kept.iter().map(|(_, name)| name.clone())).collect();
    for (_, name) in followed.requests.iter().filter(|(_, name)| !provided.contains(name)) {
        kept.extend(packages.iter().filter(|by| declares(by, name)).map(|by| (by.clone(), name.clone())));
    }
    Trimming { is_for_all: false, packages, kept }
}

/// Fails unless `lockfile` records exactly what the entries of `project` reach now. On success, it reports the entries'
/// warnings.
///
/// The outer error is for a package that cannot be read, and the inner one for a lockfile that differs.
pub(crate) fn check_entries(
    sources: &Sources<'_>,
    project: &Project,
    lockfile: &Lockfile,
) -> Result<Result<()>> {
    if project.manifest.entries.is_empty() {
        return Ok(Ok(()));
    }
    let reached = lockfile.entries.values().flat_map(|entry| entry.packages.keys());
    let followed = follow(sources, project, lockfile, reached)?;
    let trimming = trimming(project, &followed);
    let mut faults = Faults::default();
    let place = Place::file(project.lockfile_path().display());
    for (name, entry) in &followed.entries {
        if lockfile.entries.get(name) != Some(entry) {
            let message = format!("the entry `{name}` no longer reaches what the lockfile records");
            faults.push(lockfile::outdated(message).at(&place));
        }
    }
    for locked in lockfile.pins().filter(|locked| trimming.applies_to(&locked.id.name)) {
        let by = &locked.id.name;
        let needed = trimming.kept.iter().filter(|(other, _)| other == by).map(|(_, name)| name);
        if !needed.eq(locked.dependencies.keys()) {
            let message = format!("the dependencies of {} are not those that the entries reach", locked.id);
            faults.push(lockfile::outdated(message).at(&place));
        }
    }
    let outcome = faults.finish().and_then(|()| followed.findings.check());
    if outcome.is_ok() {
        followed.findings.report(&sources.context.warnings);
        warn_about_trimmed_dependencies(lockfile, &sources.context.warnings);
    }
    Ok(outcome)
}

/// Warns about each package that is embedded whole, and depends on one that has only the files which entries reach.
fn warn_about_trimmed_dependencies(lockfile: &Lockfile, warnings: &Warnings) {
    for whole in lockfile.packages.values().filter(|locked| !lockfile.is_reached(&locked.id.name)) {
        let name = &whole.id.name;
        if let Some(trimmed) = whole.dependencies.keys().find(|dependency| lockfile.is_reached(dependency)) {
            let text = format!(
                "{name} has no entry, so its imports are not followed, but its dependency `{trimmed}` has only the \
                 files that entries reach; give {name} an entry, or `include` what it needs"
            );
            warnings.push_about(Warning::TrimmedDependency, name, text);
        }
    }
}

/// The packages of a plan, with their overlays.
pub(super) struct PlannedPackages<'a> {
    sources: &'a Sources<'a>,
    selector: Selector<'a>,
    /// The packages opened so far. Unlike the run's [`ContentsCache`], a lookup here computes no hash.
    opened: Mutex<BTreeMap<PackageName, Arc<Contents>>>,
}

impl<'a> PlannedPackages<'a> {
    pub(super) fn new(sources: &'a Sources<'a>, plan: Plan<'a>) -> Self {
        Self {
            sources,
            selector: Selector::new(plan, &sources.embed_options, None),
            opened: Mutex::default(),
        }
    }

    fn key(&self, name: &PackageName) -> (PackageName, Option<String>) {
        (name.clone(), self.selector.plan.lockfile().and_then(|lockfile| lockfile.short_hash(name)))
    }

    /// Reads those of `names` that are pinned into the run's cache, in parallel.
    fn read_pinned(&self, mut names: BTreeSet<PackageName>) -> Result<()> {
        let Self { sources, selector, .. } = self;
        names.retain(|name| !lock(&sources.contents).contains_key(&self.key(name)));
        if let Some(download) =
            names.iter().filter_map(|it| selector.plan.download(it)).find(|it| it.variants.len() > 1)
        {
            let message =
                format!("an entry reaches `{}`, whose files differ by its variant", download.id.name);
            let hint = "make the page's files a download of their own, with one address";
            return Err(Error::new(Code::SchemaInvalid, message, hint).at(&download.place));
        }
        let archives: Vec<_> = names.iter().filter_map(|name| selector.plan.locked(name)).collect();
        for package in survey::packages(selector, &archives, &sources.supply, sources.config.limits)? {
            lock(&sources.contents)
                .insert(self.key(&package.id.name), Arc::new(Contents::new(package, None)));
        }
        Ok(())
    }
}

impl Packages for PlannedPackages<'_> {
    fn open(&self, name: &PackageName) -> Result<Option<Arc<Contents>>> {
        if let Some(opened) = lock(&self.opened).get(name) {
            return Ok(Some(opened.clone()));
        }
        let (cache, key) = (&self.sources.contents, self.key(name));
        match self.selector.plan.project.local(name) {
            Some(local) if !lock(cache).contains_key(&key) => {
                let package = self.selector.read_local(local, self.sources.config.limits)?;
                let contents = Contents::new(package, Some(local.folder().to_owned()));
                lock(cache).insert(key.clone(), Arc::new(contents));
            }
            Some(_) => {}
            None => self.read_pinned(BTreeSet::from([name.clone()]))?,
        }
        let contents = lock(cache).get(&key).cloned();
        lock(&self.opened).extend(contents.clone().map(|contents| (name.clone(), contents)));
        Ok(contents)
    }
}
