//! Finds the lockfile that fits the manifest and the archives: the old one if it still does, else a resolved one.

use gdn_core::load::Format;
use gdn_core::project::Project;
use gdn_core::project::lockfile::{Locked, Lockfile};
use gdn_core::project::plan::Plan;
use gdn_core::support::error::Faults;
use gdn_core::{Error, Result};

use super::unpacked::Staged;
use super::{Goal, Previous, Solver, Sources, UnpackedPackages, advice, pin, scoda};

/// The lockfile to write, with its archives unpacked but not yet in place.
pub(super) struct Settled {
    pub(super) lockfile: Lockfile,
    pub(super) staged: Vec<Staged>,
}

/// How a lockfile fares when it is checked as a build would.
enum Trial {
    Fits(Settled),
    Misfits {
        why: Error,
        /// Whether an archive's requirements were seen for the first time, so that resolving again may help.
        has_taught: bool,
    },
}

pub(super) struct Settler<'a> {
    pub(super) sources: &'a Sources<'a>,
    pub(super) project: &'a Project,
    pub(super) goal: &'a Goal,
    pub(super) unpacked: &'a UnpackedPackages,
}

impl Settler<'_> {
    pub(super) fn settle(&self, previous: &Previous) -> Result<Settled> {
        let Self { sources, project, goal, .. } = *self;
        let mut solver = Solver::new(sources);
        if goal.frozen && !previous.is_scoda {
            Plan::new(project, previous.on_disk.as_ref())?;
            return match self.try_out(previous.pins.clone(), &mut solver)? {
                Trial::Fits(settled) => Ok(settled),
                Trial::Misfits { why, .. } => Err(why),
            };
        }
        let is_update = goal.update_all || !goal.update.is_empty() || !previous.meets(&goal.exact);
        if let Some(pruned) = previous.pruned(project).filter(|_| previous.on_disk.is_some() && !is_update) {
            if let Trial::Fits(settled) = self.try_out(pruned, &mut solver)? {
                advice::on_lockfile(sources, &settled.lockfile, &settled.staged)?;
                return Ok(settled);
            }
        }
        self.resolve(previous, &mut solver)
    }

    fn resolve(&self, previous: &Previous, solver: &mut Solver<'_>) -> Result<Settled> {
        let Self { sources, project, goal, .. } = *self;
        loop {
            let solution = solver.solve(project, &previous.pins, goal)?;
            let lockfile = pin::lockfile(sources, project, &solution, &previous.pins, goal)?;
            if previous.is_scoda {
                scoda::check_kept(project, &previous.pins, &lockfile, goal)?;
            }
            previous.conflict.iter().try_for_each(|conflict| conflict.check(&lockfile))?;
            match self.try_out(lockfile, solver)? {
                Trial::Fits(settled) => {
                    let is_plain = |locked: &Locked| Ok(sources.package(locked)?.format == Format::Plain);
                    Plan::new(project, Some(&settled.lockfile))?.order(is_plain)?;
                    advice::on_solution(sources, &solution);
                    return Ok(settled);
                }
                Trial::Misfits { has_taught: true, .. } => sources.context.warnings.push(
                    "a registry misstates what a package requires; its archive's own manifest is followed",
                ),
                Trial::Misfits { why, .. } => return Err(why),
            }
        }
    }

    /// Holds `lockfile` against the project and the archives. The error is for an archive that cannot be had.
    fn try_out(&self, lockfile: Lockfile, solver: &mut Solver<'_>) -> Result<Trial> {
        let plan = match Plan::new(self.project, Some(&lockfile)) {
            Ok(plan) => plan,
            Err(why) => return Ok(Trial::Misfits { why, has_taught: false }),
        };
        let archives = plan.archives();
        let (requirements, staged): (Vec<_>, _) = if self.goal.lockfile_only {
            (archives.iter().map(|locked| self.sources.requirements_at_hand(locked)).collect(), Vec::new())
        } else {
            let (requirements, staged) =
                self.unpacked.stage(&archives, &self.sources.supply, &self.sources.context.warnings)?;
            (requirements.into_iter().map(Some).collect(), staged)
        };
        let (mut faults, mut has_taught) = (Faults::default(), false);
        for (locked, requirements) in archives.iter().zip(requirements) {
            let Some(requirements) = requirements else { continue };
            faults.keep(plan.check_archive(locked, &requirements));
            has_taught |= solver.learn(&locked.id, requirements);
        }
        Ok(match faults.finish() {
            Ok(()) => Trial::Fits(Settled { lockfile, staged }),
            Err(why) => Trial::Misfits { why, has_taught },
        })
    }
}
