//! Checks that the lockfile satisfies the manifest. It never resolves versions, so any mismatch is an error.

use std::collections::HashSet;

use crate::model::graph;
use crate::model::name::{PackageId, PackageName, parse_version};
use crate::model::requirement::{Requirement, Spec, is_tag};
use crate::project::download::Download;
use crate::project::lockfile::{self, Locked, LockedEntry, Lockfile, outdated};
use crate::project::options::EmbedOptions;
use crate::project::platform::Platform;
use crate::project::{DeclaredRequirement, Project};
use crate::support::error::{Code, Error, Faults, Place, Result};
use crate::syntax::yaml::Located;

/// A project whose lockfile satisfies its manifest, as far as that can be checked without the archives.
#[derive(Clone, Copy, Debug)]
pub struct Plan<'a> {
    /// The project.
    pub project: &'a Project,
    lockfile: Option<&'a Lockfile>,
    /// The build that chooses among the variants of each download.
    build: Option<(&'a EmbedOptions, &'a Platform)>,
}

impl<'a> Plan<'a> {
    /// Checks that the lockfile has all that the project needs, and nothing else.
    pub fn new(project: &'a Project, lockfile: Option<&'a Lockfile>) -> Result<Self> {
        let plan = Self::before_following_entries(project, lockfile)?;
        plan.check_entries()?;
        Ok(plan)
    }

    /// Like [`Plan::new`], but the lockfile's entries may still differ from the manifest's.
    pub fn before_following_entries(project: &'a Project, lockfile: Option<&'a Lockfile>) -> Result<Self> {
        let plan = Self { project, lockfile, build: None };
        if lockfile.is_none() && !(project.requirements().is_empty() && project.downloads.is_empty()) {
            return Err(lockfile::missing(&project.lockfile_path()).at(&project.manifest.place));
        }
        let mut faults = Faults::default();
        for local in project.locals() {
            for DeclaredRequirement { requirement, place } in project.requirements_of(local) {
                faults.record(plan.check(&local.id, &requirement).map_err(|error| error.at(&place)));
            }
        }
        for name in plan.changed_tags() {
            faults.push(
                outdated(format!("the tag of `{name}` has changed since it was locked"))
                    .at(&project.manifest.place),
            );
        }
        faults.record(plan.check_downloads());
        faults.finish()?;
        plan.check_edges().map_err(|error| error.at(&Place::file(project.lockfile_path().display())))?;
        Ok(plan)
    }

    /// Returns the plan of a build on `platform`, which has only the downloads with a variant for it. Without a
    /// platform, it has only the first variant of each download.
    pub fn for_build(self, options: &'a EmbedOptions, platform: Option<&'a Platform>) -> Self {
        Self { build: platform.map(|platform| (options, platform)), ..self }
    }

    /// Returns the lockfile, if there is one.
    pub fn lockfile(&self) -> Option<&'a Lockfile> {
        self.lockfile
    }

    /// Returns the pins that come from registries, by name.
    pub fn registry_pins(&self) -> Vec<&'a Locked> {
        self.lockfile.iter().flat_map(|lockfile| lockfile.packages.values()).collect()
    }

    /// Returns the pins that a build may use, by name. Each download has one of its variants among them.
    pub fn one_pin_each(&self) -> Vec<&'a Locked> {
        let mut names: Vec<_> = self.lockfile.into_iter().flat_map(Lockfile::names).collect();
        names.sort();
        names.into_iter().filter_map(|name| self.locked(name)).collect()
    }

    /// Returns every pin, with all variants of each download.
    pub fn all_pins(&self) -> Vec<&'a Locked> {
        self.lockfile.iter().flat_map(|lockfile| lockfile.pins()).collect()
    }

    /// Returns the names of all packages, pinned and local.
    pub fn names(&self) -> impl Iterator<Item = &'a PackageName> + use<'a> {
        let locals = self.project.locals().map(|local| &local.id.name);
        self.lockfile.into_iter().flat_map(Lockfile::names).chain(locals)
    }

    /// Returns the download that is called `name`.
    pub fn download(&self, name: &PackageName) -> Option<&'a Download> {
        self.project.downloads.get(name)
    }

    /// Returns the pins of the download `name`, in the order of the manifest's variants.
    pub fn variants(&self, name: &PackageName) -> Vec<&'a Locked> {
        let variants = self.download(name).into_iter().flat_map(|download| &download.variants);
        variants.filter_map(|variant| self.lockfile?.downloads.get(name)?.get(&variant.name)).collect()
    }

    /// Returns the locked archive of `name`. For a download, that is the variant of this build.
    pub fn locked(&self, name: &PackageName) -> Option<&'a Locked> {
        let Some(download) = self.download(name) else { return self.lockfile?.packages.get(name) };
        let variant = match self.build {
            None => download.variants.first(),
            Some((options, platform)) => {
                download.variant_in_build(platform, options.override_of(name).is_some())
            }
        };
        self.lockfile?.downloads.get(name)?.get(&variant?.name)
    }

    /// Returns the names that `name` depends on: a local package's in the order written, an archive's by name. The
    /// project also depends on the downloads that no local package requires.
    pub fn dependencies(&self, name: &PackageName) -> Vec<PackageName> {
        let Some(local) = self.project.local(name) else {
            return self.locked(name).iter().flat_map(|locked| locked.dependencies.keys().cloned()).collect();
        };
        let required = self.project.requirements_of(local).map(|declared| declared.requirement.name);
        let mut names: Vec<PackageName> = required.collect();
        if *name == self.project.root.id.name {
            names.extend(
                self.project.manifest.downloads.keys().filter(|it| self.locked(it).is_some()).cloned(),
            );
        }
        names
    }

    /// Returns the name and version of the local or locked package called `name`.
    pub fn id(&self, name: &PackageName) -> Option<&'a PackageId> {
        self.project.local(name).map(|local| &local.id).or_else(|| Some(&self.locked(name)?.id))
    }

    /// Returns whether an entry reaches a file of the package `name`.
    pub fn is_reached(&self, name: &PackageName) -> bool {
        self.lockfile.is_some_and(|lockfile| lockfile.is_reached(name))
    }

    /// Checks that an archive's lockfile entry satisfies its own `requirements`, and returns the names that it depends
    /// on. If `spec.entries` reach the package, requirements that its lockfile entry does not list are skipped.
    pub fn check_archive(&self, locked: &Locked, requirements: &[Requirement]) -> Result<Vec<PackageName>> {
        let (mut faults, mut names) = (Faults::default(), Vec::new());
        let is_reached = self.is_reached(&locked.id.name);
        for requirement in requirements
            .iter()
            .filter_map(|written| self.project.manifest.overrides.apply(&locked.id.name, written))
        {
            let is_listed = locked.dependencies.contains_key(&requirement.name);
            if (requirement.optional || is_reached) && !is_listed {
                continue;
            }
            if faults.record(self.check(&locked.id, &requirement)).is_some() && !is_listed {
                faults.push(outdated(format!(
                    "{} requires `{requirement}`, which its entry does not list",
                    locked.id
                )));
            }
            names.push(requirement.name);
        }
        let required: HashSet<_> = names.iter().cloned().collect();
        for name in locked.dependencies.keys().filter(|name| !required.contains(*name)) {
            faults.push(outdated(format!(
                "the entry of {} lists `{name}`, which it does not require",
                locked.id
            )));
        }
        faults
            .finish()
            .map(|()| names)
            .map_err(|error| error.at(&Place::file(self.project.lockfile_path().display())))
    }

    fn check(&self, by: &PackageId, requirement: &Requirement) -> Result<()> {
        if matches!(requirement.spec, Spec::Unsupported(_)) {
            return Err(requirement.unsupported_error(by));
        }
        if self.download(&requirement.name).is_some_and(|download| !download.id.has_semantic_version()) {
            return Err(name_is_taken(&requirement.name));
        }
        if matches!(requirement.spec, Spec::Address(_)) {
            // `check_downloads` compares it.
            return Ok(());
        }
        match (self.id(&requirement.name), self.project.local(&requirement.name)) {
            (Some(id), _) if requirement.spec.matches(&id.version) => self.check_origin(by, requirement),
            (Some(id), Some(local)) => Err(Error::new(
                Code::VersionConflict,
                format!(
                    "{by} requires `{requirement}`, but the folder `{}` holds {id}",
                    local.folder().display()
                ),
                "align the two, or set a range under `spec.overrides`",
            )),
            (Some(id), None) => {
                Err(outdated(format!("{by} requires `{requirement}`, but the lockfile has {id}")))
            }
            (None, _) => {
                Err(outdated(format!("{by} requires `{requirement}`, which is not in the lockfile")))
            }
        }
    }

    /// Fails if the name is locked to a different package of a registry than `requirement` refers to.
    fn check_origin(&self, by: &PackageId, requirement: &Requirement) -> Result<()> {
        let Some(locked) = self.lockfile.and_then(|it| it.packages.get(&requirement.name)) else {
            return Ok(());
        };
        let declaration = self.project.declaration(&requirement.name);
        let expected = declaration.as_ref().unwrap_or(requirement);
        if locked.real_name() == Some(expected.real_name()) {
            return Ok(());
        }
        Err(outdated(format!(
            "{by} requires `{expected}`, but the lockfile has {} from `{}`",
            locked.id, locked.resolved
        )))
    }

    /// Returns every package, each after its dependencies. Only plain packages may form a dependency cycle. The
    /// lockfile does not record which archives are plain, so `is_plain` is called to find out.
    pub fn order(&self, is_plain: impl Fn(&Locked) -> Result<bool>) -> Result<Vec<PackageName>> {
        let allows_cycles = |name: &PackageName| match self.project.local(name) {
            Some(local) => Ok(local.manifest.is_none()),
            None => self.locked(name).map_or(Ok(true), &is_plain),
        };
        graph::load_order(&self.project.root.id.name, |name| self.dependencies(name), allows_cycles)
    }

    /// Checks that exactly the variants of the manifest's downloads are pinned.
    fn check_downloads(&self) -> Result<()> {
        let (project, mut faults) = (self.project, Faults::default());
        let Some(lockfile) = self.lockfile else { return Ok(()) };
        for (name, download) in &project.downloads {
            if project.local(name).is_some() {
                faults.push(name_is_taken(name).at(&download.place));
            } else {
                faults.record(download.check(lockfile.downloads.get(name)));
            }
        }
        for name in lockfile.downloads.keys().filter(|name| !project.downloads.contains_key(name)) {
            let message = format!("`{name}` is locked by its address, but the manifest gives it none");
            faults.push(outdated(message).at(&project.manifest.place));
        }
        faults.finish()
    }

    /// Checks that the lockfile has exactly the manifest's entries, and that the pins they reach have not changed since
    /// their imports were followed.
    fn check_entries(&self) -> Result<()> {
        let (manifest, mut faults) = (&self.project.manifest, Faults::default());
        let empty = Lockfile::default();
        let lockfile = self.lockfile.unwrap_or(&empty);
        for Located { value: name, line } in &manifest.entries {
            let fault = match lockfile.entries.get(name) {
                None => Some(format!("the entry `{name}` is not in the lockfile")),
                Some(entry) => self.changed_package(lockfile, entry).map(|package| {
                    format!("the entry `{name}` reaches `{package}`, which has changed since it was followed")
                }),
            };
            if let Some(message) = fault {
                faults.push(outdated(message).at(&manifest.place.line(*line)));
            }
        }
        for name in lockfile.entries.keys() {
            if !manifest.entries.iter().any(|listed| listed.value == *name) {
                let message = format!("the entry `{name}` is locked, but `spec.entries` does not list it");
                faults.push(outdated(message).at(&manifest.place));
            }
        }
        faults.finish()
    }

    /// Returns a package that `entry` reaches and that has since been removed or pinned differently.
    fn changed_package<'e>(&self, lockfile: &Lockfile, entry: &'e LockedEntry) -> Option<&'e PackageName> {
        let has_changed = |name: &PackageName, pin: &Option<String>| match self.project.local(name) {
            Some(_) => pin.is_some(),
            None => pin.is_none() || *pin != lockfile.short_hash(name),
        };
        entry.packages.iter().find(|(name, reached)| has_changed(name, &reached.pin)).map(|(name, _)| name)
    }

    fn changed_tags(&self) -> Vec<PackageName> {
        self.lockfile.map(|lockfile| changed_tags(self.project, lockfile)).unwrap_or_default()
    }

    fn check_edges(&self) -> Result<()> {
        let mut faults = Faults::default();
        for locked in self.one_pin_each() {
            if self.project.local(&locked.id.name).is_some() {
                faults.push(outdated(format!("{} is locked, but a local package has that name", locked.id)));
            }
            for (name, version) in &locked.dependencies {
                let fits = |id: &PackageId| {
                    self.project.local(name).is_some()
                        || parse_version(version).ok().is_none_or(|listed| listed == id.version)
                };
                if !self.id(name).is_some_and(fits) {
                    faults.push(outdated(format!(
                        "{} depends on {name}@{version}, which is not in the lockfile",
                        locked.id
                    )));
                }
            }
        }
        faults.finish()?;
        let reached: HashSet<_> = self.order(|_| Ok(true))?.into_iter().collect();
        let unused = self.registry_pins().into_iter().filter(|locked| !reached.contains(&locked.id.name));
        Faults::collect(
            unused.map(|locked| {
                Err::<(), _>(outdated(format!("{} is locked, but nothing needs it", locked.id)))
            }),
        )
        .map(drop)
    }
}

/// Returns the packages that the project now requires by a different tag than when `lockfile` was written.
pub fn changed_tags(project: &Project, lockfile: &Lockfile) -> Vec<PackageName> {
    let has_changed = |(name, wanted): &(PackageName, String)| {
        let spec = |written: &String| Requirement::of(name.clone(), written).spec.to_string();
        let (locked, wanted) = (lockfile.requirements.get(name).map(spec), spec(wanted));
        is_tag(&wanted)
            && locked.is_some_and(|locked| locked != wanted && (wanted != "latest" || is_tag(&locked)))
    };
    project.requirements().into_iter().filter(has_changed).map(|(name, _)| name).collect()
}

fn name_is_taken(name: &PackageName) -> Error {
    let message = format!("`{name}` is both a download and a package");
    Error::new(
        Code::VersionConflict,
        message,
        "give the download another name, or remove the dependency; if that is the project's own name, change `metadata.name`",
    )
}
