//! Chooses versions for a project with entries. It needs only the dependencies that the entries import.
//!
//! Which packages are imported depends on the versions, and the versions depend on which packages are needed. So this
//! starts without transitive dependencies, follows the entries, adds the dependencies that they import, and repeats.
//! Finally, the packages that no entry reaches get all their dependencies. A dependency that is left out is never
//! looked up, so it cannot conflict.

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
        // The imports of a refused script are not followed, which can cause a conflict. So the refusal is reported
        // instead.
        let solution = solver.choose(project, previous, options, &assumed);
        let mut solution = solution.or_else(|error| findings.check().and(Err(error)))?;
        let lockfile = pin::lockfile(sources, project, &solution, previous, options)?;
        let followed =
            following::follow(sources, project, &lockfile, assumed.kept.iter().map(|(_, name)| name))?;
        let needed = following::trimming(project, &followed);
        // Dependencies are never removed between rounds. Adding one may move its importer to a version that does not
        // import it, and removing it again would loop forever.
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

/// Gives `solver` the requirements in the reached archives, where they differ from the registry's. Returns whether any
/// were new to it.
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

/// Removes from `solution` the dependencies that only the versions of earlier rounds needed.
fn prune(solution: &mut Solution, project: &Project, needed: &Trimming) {
    for (by, pick) in &mut solution.picks {
        pick.dependencies.retain(|name, _| needed.keeps(by, name));
    }
    let listed = project.locals().flat_map(|local| project.requirements_of(local));
    let mut pending: Vec<PackageName> = listed.map(|it| it.requirement.name).collect();
    let mut used = BTreeSet::new();
    while let Some(name) = pending.pop() {
        if let Some(pick) = solution.picks.get(&name)
            && used.insert(name.clone())
        {
            pending.extend(pick.dependencies.keys().cloned());
        }
    }
    solution.picks.retain(|name, _| used.contains(name));
}
