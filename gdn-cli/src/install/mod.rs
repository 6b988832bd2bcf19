//! Brings the lockfile, the store and `bundles/` in line with a manifest.
//!
//! Nothing of the user's is written until everything has been fetched and checked.

mod announce;
mod bundles;
mod catalog;
mod conflict;
mod pin;
mod previous;
mod scoda;

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::path::PathBuf;
use std::sync::Mutex;

pub(crate) use bundles::Bundles;
use gdn_core::config::Config;
use gdn_core::error::Faults;
use gdn_core::lockfile::Lockfile;
use gdn_core::name::{PackageId, PackageName};
use gdn_core::plan::Plan;
use gdn_core::project::Project;
use gdn_core::requirement::Requirement;
use gdn_core::store::Lock;
use gdn_core::supply::Supply;
use gdn_core::{Code, Result, Version, fs};
pub(crate) use pin::relative;
pub(crate) use scoda::write_scoda_lock;

use crate::context::Context;
use crate::edit::YamlFile;
use crate::registry::Registries;
use crate::target::Target;
use crate::ui::count;

/// Work on one project. Other gdn commands wait for it, so that no edit is lost.
pub(crate) struct Installer<'a> {
    pub(crate) context: &'a Context,
    pub(crate) config: &'a Config,
    pub(crate) registries: Registries<'a>,
    pub(crate) target: &'a Target,
    supply: Supply<'a>,
    home: PathBuf,
    /// What archives themselves require. That outranks what a registry says of them.
    learned: Mutex<BTreeMap<PackageId, Vec<Requirement>>>,
    _project_lock: Option<File>,
}

/// What a command asks for.
#[derive(Clone, Debug, Default)]
pub(crate) struct Goal {
    /// Fail if the lockfile would change.
    pub(crate) frozen: bool,
    /// Download only what is needed to pin a hash, and unpack nothing.
    pub(crate) lockfile_only: bool,
    pub(crate) allow_yanked: bool,
    /// SCODA's lockfile is written next.
    pub(crate) scoda_lock: bool,
    pub(crate) update_all: bool,
    pub(crate) update: BTreeSet<PackageName>,
    /// Versions that stay while they fit, though they have no pin.
    pub(crate) prefer: BTreeMap<PackageName, Version>,
    /// Versions that must be chosen.
    pub(crate) exact: BTreeMap<PackageName, Version>,
}

impl<'a> Installer<'a> {
    pub(crate) fn new(context: &'a Context, config: &'a Config, target: &'a Target) -> Result<Self> {
        let supply = context.supply(config, target.folder());
        Ok(Self {
            context,
            config,
            registries: Registries::sharing(context, config, supply.http.clone()),
            target,
            supply,
            home: context.home()?,
            learned: Mutex::default(),
            _project_lock: File::open(target.folder()).ok().filter(|folder| folder.lock().is_ok()),
        })
    }

    /// The project's manifest, for editing.
    pub(crate) fn manifest(&self) -> Result<YamlFile> {
        YamlFile::open(&self.target.manifest, Code::SchemaInvalid, self.config.limits)?
            .ok_or_else(|| gdn_core::project::no_manifest(&self.target.manifest))
    }

    /// The project as it would be with `manifest`.
    pub(crate) fn project(&self, manifest: &YamlFile) -> Result<Project> {
        Project::parse(
            &manifest.to_bytes(),
            &self.target.manifest,
            self.config.limits,
            &self.context.warnings,
        )
    }

    /// Does all of it, saves `manifest` if it was edited, and says what changed.
    pub(crate) fn install(&self, manifest: &YamlFile, goal: &Goal) -> Result<Lockfile> {
        let project = self.project(manifest)?;
        let mut goal = goal.clone();
        let previous = self.previous(&project, &mut goal)?;
        // A home that cannot be written is fine while everything is in place.
        let _no_clean_up = Lock::shared(&self.home).ok();
        let bundles = Bundles::new(&self.home, self.config.limits);
        let (lockfile, staged) = self.settle(&project, &previous, &goal, &bundles)?;

        let text = lockfile.to_yaml();
        let is_changed = previous.on_disk.as_ref() != Some(&lockfile)
            || goal.lockfile_only && previous.bytes != text.as_bytes();
        let mut files = Vec::new();
        if is_changed && !goal.frozen {
            files.push(fs::Staged::new(&project.lockfile_path(), text.as_bytes())?);
        }
        let edited = manifest.stage()?;
        let is_edited = edited.is_some();
        files.extend(edited);
        let unpacked = bundles.commit(staged)?;
        files.into_iter().try_for_each(fs::Staged::commit)?;

        self.context.flush_warnings();
        announce::changes(self.context, &previous.pins, &lockfile);
        if is_changed && !goal.scoda_lock {
            scoda::warn_if_behind(self.context, &project, &previous.pins, &lockfile);
        }
        if is_edited && !is_changed {
            self.context.ui.status("Updated", self.target.manifest.file_name().unwrap_or_default().display());
        }
        let packages = count(lockfile.packages.len(), "package");
        match (goal.lockfile_only, unpacked) {
            (true, _) => self.context.ui.status("Locked", packages),
            (false, 0) => self.context.ui.status("Checked", format!("{packages}, already in place")),
            (false, _) => self.context.ui.status("Installed", packages),
        }
        Ok(lockfile)
    }

    /// The lockfile to write, with its archives unpacked but not yet in place.
    fn settle(
        &self,
        project: &Project,
        previous: &previous::Previous,
        goal: &Goal,
        bundles: &Bundles,
    ) -> Result<(Lockfile, Vec<bundles::Staged>)> {
        let attempt = |lockfile: Lockfile| {
            self.prepare(project, &lockfile, goal, bundles).map(|staged| (lockfile, staged))
        };
        if goal.frozen && !previous.is_scoda {
            Plan::new(project, previous.on_disk.as_ref())?;
            return attempt(previous.pins.clone());
        }
        if previous.on_disk.is_some()
            && !goal.update_all
            && goal.update.is_empty()
            && previous.meets(&goal.exact)
        {
            match previous.pruned(project).and_then(attempt) {
                Err(error)
                    if matches!(
                        error.code(),
                        Code::LockOutdated | Code::CircularDep | Code::VersionConflict
                    ) => {}
                outcome => return outcome.and_then(|done| self.advise(&done.0, &done.1).map(|()| done)),
            }
        }
        loop {
            let known = self.learned_count();
            let solution = self.solve(project, &previous.pins, goal)?;
            let lockfile = self.pin(project, &solution, &previous.pins, goal)?;
            if previous.is_scoda {
                scoda::check_kept(project, &previous.pins, &lockfile, goal)?;
            }
            previous.conflict.iter().try_for_each(|conflict| conflict.check(&lockfile))?;
            match attempt(lockfile) {
                Err(error) if error.code() == Code::LockOutdated && self.learned_count() > known => {
                    self.context.warnings.push("a registry misstates what a package requires; its archive's own manifest is followed");
                }
                outcome => return outcome.inspect(|_| self.warn_about(&solution)),
            }
        }
    }

    /// Holds the lockfile against the project and against the archives, as a build would.
    fn prepare(
        &self,
        project: &Project,
        lockfile: &Lockfile,
        goal: &Goal,
        bundles: &Bundles,
    ) -> Result<Vec<bundles::Staged>> {
        let plan = Plan::new(project, Some(lockfile))?;
        let archives = plan.archives();
        let (requirements, staged): (Vec<_>, _) = if goal.lockfile_only {
            (archives.iter().map(|locked| self.requirements_at_hand(locked)).collect(), Vec::new())
        } else {
            let (requirements, staged) = bundles.stage(&archives, &self.supply)?;
            (requirements.into_iter().map(Some).collect(), staged)
        };
        let mut faults = Faults::default();
        for (locked, requirements) in archives.iter().zip(requirements) {
            let Some(requirements) = requirements else { continue };
            faults.keep(plan.check_archive(locked, &requirements));
            self.learn(&locked.id, requirements);
        }
        faults.finish().map(|()| staged)
    }
}
