//! Holds a project against its lockfile. It never resolves: what does not fit is an error.

use std::collections::BTreeSet;

use crate::model::graph;
use crate::model::name::{PackageId, PackageName, parse_version};
use crate::model::requirement::{Requirement, Spec, is_tag};
use crate::project::lockfile::{Kind, Locked, Lockfile};
use crate::project::{Need, Project};
use crate::support::error::{Code, Error, Faults, Place, Result};

/// A project with a lockfile that fits it, as far as that can be told without the archives.
#[derive(Clone, Copy, Debug)]
pub struct Plan<'a> {
    /// The project.
    pub project: &'a Project,
    lockfile: Option<&'a Lockfile>,
}

impl<'a> Plan<'a> {
    /// Checks that the lockfile has all that the project needs, and nothing else.
    pub fn new(project: &'a Project, lockfile: Option<&'a Lockfile>) -> Result<Self> {
        let plan = Self { project, lockfile };
        if lockfile.is_none() && !project.requirements().is_empty() {
            let path = project.lockfile_path();
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            let message = format!("the manifest has dependencies, but there is no `{name}`");
            let hint = "run `gdn package install`, and commit the lockfile";
            return Err(Error::new(Code::LockMissing, message, hint).at(&project.manifest.place));
        }
        let mut faults = Faults::default();
        for local in project.locals() {
            for Need { requirement, place } in project.needs(local) {
                faults.keep(plan.check(&local.id, &requirement).map_err(|error| error.at(&place)));
            }
        }
        for name in plan.changed_tags() {
            faults.push(
                outdated(format!("the tag of `{name}` has changed since it was locked"))
                    .at(&project.manifest.place),
            );
        }
        faults.finish()?;
        plan.check_edges().map_err(|error| error.at(&Place::file(project.lockfile_path().display())))?;
        Ok(plan)
    }

    /// The archives to embed, by name.
    pub fn archives(&self) -> Vec<&'a Locked> {
        self.lockfile.iter().flat_map(|lockfile| lockfile.packages.values()).collect()
    }

    /// The locked archive of `name`.
    pub fn locked(&self, name: &PackageName) -> Option<&'a Locked> {
        self.lockfile?.packages.get(name)
    }

    /// The names that `name` depends on: a local package's in the order written, an archive's by name.
    pub fn dependencies(&self, name: &PackageName) -> Vec<PackageName> {
        match self.project.local(name) {
            Some(local) => self.project.needs(local).map(|need| need.requirement.name).collect(),
            None => self.locked(name).iter().flat_map(|locked| locked.dependencies.keys().cloned()).collect(),
        }
    }

    /// The version that stands for `name`.
    pub fn id(&self, name: &PackageName) -> Option<&'a PackageId> {
        self.project.local(name).map(|local| &local.id).or_else(|| Some(&self.locked(name)?.id))
    }

    /// Holds an archive's own `requirements` against its entry, and gives the names that it depends on.
    pub fn check_archive(&self, locked: &Locked, requirements: &[Requirement]) -> Result<Vec<PackageName>> {
        let (mut faults, mut names) = (Faults::default(), Vec::new());
        for requirement in requirements
            .iter()
            .filter_map(|written| self.project.manifest.overrides.apply(&locked.id.name, written))
        {
            let is_listed = locked.dependencies.contains_key(&requirement.name);
            if requirement.optional && !is_listed {
                continue;
            }
            if faults.keep(self.check(&locked.id, &requirement)).is_some() && !is_listed {
                faults.push(outdated(format!(
                    "{} requires `{requirement}`, which its entry does not list",
                    locked.id
                )));
            }
            names.push(requirement.name);
        }
        for name in locked.dependencies.keys().filter(|name| !names.contains(name)) {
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
        if matches!(requirement.spec, Spec::Foreign(_)) {
            return Err(requirement.cannot_follow(by));
        }
        match (self.id(&requirement.name), self.project.local(&requirement.name)) {
            (Some(id), _) if requirement.spec.fits(&id.version) => self.check_origin(by, requirement),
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

    /// Fails if the name is locked, but to something else than `requirement` means by it.
    fn check_origin(&self, by: &PackageId, requirement: &Requirement) -> Result<()> {
        let Some(locked) = self.locked(&requirement.name) else { return Ok(()) };
        let declaration = self.project.declaration(&requirement.name);
        let meant = declaration
            .as_ref()
            .filter(|_| !matches!(requirement.spec, Spec::Address(_)))
            .unwrap_or(requirement);
        let is_meant = match &meant.spec {
            Spec::Address(source) => {
                let stays_packed = self.project.manifest.no_unpack.contains(&meant.name);
                *source == locked.resolved
                    && (locked.kind == Kind::File || locked.kind == Kind::Archive && !stays_packed)
            }
            _ => locked.real_name() == Some(meant.real_name()),
        };
        if is_meant {
            return Ok(());
        }
        Err(outdated(format!(
            "{by} requires `{meant}`, but the lockfile has {} from `{}`",
            locked.id, locked.resolved
        )))
    }

    /// Every package, each after its dependencies. Only plain packages may require each other, and of the archives
    /// only `is_plain` can tell which those are.
    pub fn order(&self, is_plain: impl Fn(&Locked) -> Result<bool>) -> Result<Vec<PackageName>> {
        let may_circle = |name: &PackageName| match self.project.local(name) {
            Some(local) => Ok(local.manifest.is_none()),
            None => self.locked(name).map_or(Ok(true), &is_plain),
        };
        graph::load_order(&self.project.root.id.name, |name| self.dependencies(name), may_circle)
    }

    fn changed_tags(&self) -> Vec<PackageName> {
        self.lockfile.map(|lockfile| changed_tags(self.project, lockfile)).unwrap_or_default()
    }

    fn check_edges(&self) -> Result<()> {
        let mut faults = Faults::default();
        for locked in self.archives() {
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
        let reached: BTreeSet<_> = self.order(|_| Ok(true))?.into_iter().collect();
        let unused = self.archives().into_iter().filter(|locked| !reached.contains(&locked.id.name));
        Faults::collect(
            unused.map(|locked| {
                Err::<(), _>(outdated(format!("{} is locked, but nothing needs it", locked.id)))
            }),
        )
        .map(drop)
    }
}

/// The names that the project now asks for by another tag than when `lockfile` was written.
pub fn changed_tags(project: &Project, lockfile: &Lockfile) -> Vec<PackageName> {
    let has_changed = |(name, now): &(PackageName, String)| {
        let spec = |written: &String| Requirement::of(name.clone(), written).spec.to_string();
        let (before, now) = (lockfile.requirements.get(name).map(spec), spec(now));
        is_tag(&now) && before.is_some_and(|before| before != now && (now != "latest" || is_tag(&before)))
    };
    project.requirements().into_iter().filter(has_changed).map(|(name, _)| name).collect()
}

fn outdated(message: String) -> Error {
    Error::new(Code::LockOutdated, message, "run `gdn package install` to update the lockfile")
}
