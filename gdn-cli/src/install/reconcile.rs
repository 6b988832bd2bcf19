//! Produces a lockfile that satisfies the manifest and the archives: the existing one if it is still valid, otherwise
//! a newly resolved one.

use gdn_core::project::Project;
use gdn_core::project::lockfile::{Locked, Lockfile};
use gdn_core::project::plan::Plan;
use gdn_core::support::error::Faults;
use gdn_core::{Error, Result};

use super::unpacked::Staged;
use super::{
    InstallOptions, Previous, Solver, Sources, UnpackedPackages, check_entries, downloads, pin,
    release_status, scoda,
};

/// The lockfile to write, with its archives unpacked but not yet in place.
pub(super) struct Reconciled {
    pub(super) lockfile: Lockfile,
    pub(super) staged: Vec<Staged>,
}

/// The result of validating a lockfile as a build would.
enum Validation {
    Valid(Reconciled),
    Mismatch {
        error: Error,
        /// Whether an archive's requirements were seen for the first time, so that resolving again may help.
        found_new_requirements: bool,
    },
}

pub(super) struct Reconciler<'a> {
    pub(super) sources: &'a Sources<'a>,
    pub(super) project: &'a Project,
    pub(super) options: &'a InstallOptions,
    pub(super) unpacked: &'a UnpackedPackages,
}

impl Reconciler<'_> {
    /// Returns the lockfile to write, and stages its archives. It resolves only when the previous lockfile cannot be
    /// kept.
    pub(super) fn reconcile(&self, previous: &Previous) -> Result<Reconciled> {
        let Self { sources, project, options, .. } = *self;
        let mut solver = Solver::new(sources);
        if options.frozen && !previous.is_scoda {
            Plan::new(project, previous.on_disk.as_ref())?;
            let downloaded = if options.lockfile_only {
                Vec::new()
            } else {
                release_status::pending_downloads(sources, &previous.pins)
            };
            return match self.validate(previous.pins.clone(), &mut solver)? {
                Validation::Valid(reconciled) => {
                    release_status::warn_about_downloads(sources, &downloaded);
                    Ok(reconciled)
                }
                Validation::Mismatch { error, .. } => Err(error),
            };
        }
        let downloads =
            downloads::variants_of(downloads::pin_all(sources, project, &previous.pins, options)?);
        let is_update =
            options.update_all || !options.update.is_empty() || !previous.has_versions(&options.exact);
        if previous.on_disk.is_some()
            && !is_update
            && let Some(pruned) = previous.pruned(project)
            && let Validation::Valid(reconciled) =
                self.validate(Lockfile { downloads, ..pruned }, &mut solver)?
        {
            release_status::check_lockfile(sources, &reconciled.lockfile, &reconciled.staged)?;
            return Ok(reconciled);
        }
        self.resolve(previous, &mut solver)
    }

    /// Resolves versions, and repeats while an archive's own requirements differ from those that its registry lists.
    fn resolve(&self, previous: &Previous, solver: &mut Solver<'_>) -> Result<Reconciled> {
        let Self { sources, project, options, .. } = *self;
        let options = &mut options.clone();
        loop {
            let solution = solver.solve(project, &previous.pins, options)?;
            if previous
                .conflict
                .as_ref()
                .is_some_and(|it| it.prefer_other_side(&solution, &mut options.prefer))
            {
                continue;
            }
            let lockfile = pin::lockfile(sources, project, &solution, &previous.pins, options)?;
            if previous.is_scoda {
                scoda::check_kept(project, &previous.pins, &lockfile, options)?;
            }
            previous.conflict.iter().try_for_each(|conflict| conflict.check(&lockfile))?;
            match self.validate(lockfile, solver)? {
                Validation::Valid(reconciled) => {
                    let allows_cycles = |locked: &Locked| Ok(sources.package(locked)?.allows_cycles());
                    Plan::new(project, Some(&reconciled.lockfile))?.order(allows_cycles)?;
                    release_status::warn_about_solution(sources, &solution);
                    release_status::warn_about_unknown_ages(sources, &solution, &previous.pins);
                    return Ok(reconciled);
                }
                Validation::Mismatch { found_new_requirements: true, .. } => sources.context.ui.note(
                    "a registry misstates what a package requires; its archive's own manifest is followed",
                ),
                Validation::Mismatch { error, .. } => return Err(error),
            }
        }
    }

    /// Checks that `lockfile` satisfies the manifest and each archive's requirements. It returns `Err` only when an
    /// archive cannot be fetched or unpacked.
    fn validate(&self, lockfile: Lockfile, solver: &mut Solver<'_>) -> Result<Validation> {
        let plan = match Plan::new(self.project, Some(&lockfile)) {
            Ok(plan) => plan,
            Err(error) => return Ok(Validation::Mismatch { error, found_new_requirements: false }),
        };
        // Only a package with a semantic version can have requirements, or a folder in `bundles/`.
        let mut archives = plan.one_pin_each();
        archives.retain(|locked| locked.id.has_semantic_version());
        let (requirements, staged): (Vec<_>, _) = if self.options.lockfile_only {
            (archives.iter().map(|locked| self.sources.local_requirements(locked)).collect(), Vec::new())
        } else {
            let (requirements, staged) =
                self.unpacked.stage(&archives, &self.sources.supply, &self.sources.context.warnings)?;
            (requirements.into_iter().map(Some).collect(), staged)
        };
        let (mut faults, mut found_new_requirements) = (Faults::default(), false);
        for (locked, requirements) in archives.iter().zip(requirements) {
            let Some(requirements) = requirements else { continue };
            faults.record(plan.check_archive(locked, &requirements));
            found_new_requirements |= solver.record_requirements(&locked.id, requirements);
        }
        if let Err(error) = faults.finish() {
            return Ok(Validation::Mismatch { error, found_new_requirements });
        }
        if self.follows_entries(&lockfile)
            && let Err(error) = check_entries(self.sources, self.project, &lockfile)?
        {
            return Ok(Validation::Mismatch { error, found_new_requirements: false });
        }
        Ok(Validation::Valid(Reconciled { lockfile, staged }))
    }

    /// Returns whether to follow the entries again. `--lockfile-only` trusts `lockfile` if following them would need a
    /// download, unless they reach an own folder, whose files may have changed.
    fn follows_entries(&self, lockfile: &Lockfile) -> bool {
        let mut reached = lockfile.pins().filter(|locked| lockfile.is_reached(&locked.id.name));
        !self.options.lockfile_only
            || self.project.locals().any(|local| lockfile.is_reached(&local.id.name))
            || reached.all(|locked| self.sources.find_local(locked).is_some())
    }
}
