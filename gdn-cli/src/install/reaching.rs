//! Chooses versions for a project with entries, which needs only the dependencies that those reach.
//!
//! What is reached depends on the versions, and the reverse. So this begins with no package's dependencies, follows the
//! entries, adds the dependencies that they ask for, and repeats. Last, the packages that no entry reaches get all of
//! theirs. A dependency that is not reached is never looked up, so it cannot conflict.

use std::collections::BTreeSet;

use gdn_core::model::name::PackageName;
use gdn_core::project::Project;
use gdn_core::project::lockfile::Lockfile;
use gdn_core::{Code, Error, Result};

use super::{InstallOptions, Solver, following, pin};
use crate::entries::{Findings, Followed};
use crate::resolve::{Solution, Trimming};

/// Chooses versions as [`Solver::solve`] does, and follows the entries through them.
pub(super) fn solve(
    mut solver: Solver<'_>,
    project: &Project,
    previous: &Lockfile,
    options: &InstallOptions,
) -> Result<Solution> {
    let sources = solver.sources;
    let mut assumed = Trimming { is_for_all: true, ..Trimming::default() };
    let (mut tried, mut findings) = (BTreeSet::new(), Findings::default());
    loop {
        // A refused script leaves its imports unreached, and a conflict among those is then only its effect.
        let solution = solver.choose(project, previous, options, &assumed);
        let mut solution = solution.or_else(|error| findings.check().and(Err(error)))?;
        let lockfile = pin::lockfile(sources, project, &solution, previous, options)?;
        let followed =
            following::follow(sources, project, &lockfile, assumed.kept.iter().map(|(_, name)| name))?;
        let needed = following::trimming(project, &followed);
        // Dependencies are only added, since one may move its importer to a version that does without it.
        if correct_requirements(&mut solver, &solution, &followed) | !needed.kept.is_subset(&assumed.kept) {
            assumed.kept.extend(needed.kept);
            findings = Findings::default();
            continue;
        }
        let Some(unsettled) =
            solution.picks.keys().find(|name| assumed.applies_to(name) != needed.applies_to(name))
        else {
            followed.findings.check()?;
            prune(&mut solution, project, &needed);
            return Ok(Solution { entries: followed.entries, ..solution });
        };
        if !tried.insert((needed.packages.clone(), assumed.kept.len())) {
            let message =
                format!("whether an entry reaches `{unsettled}` changes with the versions that this allows");
            let hint = "narrow the ranges of the packages that have entries";
            return Err(Error::new(Code::VersionConflict, message, hint).about(unsettled));
        }
        (assumed.is_for_all, assumed.packages, findings) = (false, needed.packages, followed.findings);
    }
}

/// Tells `solver` what the reached archives require where their registry says otherwise. Returns whether that is new.
fn correct_requirements(solver: &mut Solver<'_>, solution: &Solution, followed: &Followed) -> bool {
    let mut is_new = false;
    for (name, contents) in &followed.opened {
        let package = &contents.package;
        let stated = solution.picks.get(name).and_then(|pick| pick.release.requirements.as_ref().ok());
        if stated.is_some_and(|stated| *stated != package.requirements) {
            is_new |= solver.record_requirements(&package.id, package.requirements.clone());
        }
    }
    is_new
}

/// Takes out of `solution` what only the versions of earlier rounds needed.
fn prune(solution: &mut Solution, project: &Project, needed: &Trimming) {
    for (by, pick) in &mut solution.picks {
        pick.dependencies.retain(|name, _| needed.keeps(by, name));
    }
    let listed = project.locals().flat_map(|local| project.requirements_of(local));
    let mut pending: Vec<PackageName> = listed.map(|it| it.requirement.name).collect();
    let mut used = BTreeSet::new();
    while let Some(name) = pending.pop() {
        if let Some(pick) = solution.picks.get(&name).filter(|_| used.insert(name.clone())) {
            pending.extend(pick.dependencies.keys().cloned());
        }
    }
    solution.picks.retain(|name, _| used.contains(name));
}
