//! Turns chosen versions into lockfile entries.

use gdn_core::model::integrity::Algorithm;
use gdn_core::model::name::PackageId;
use gdn_core::project::Project;
use gdn_core::project::config::Location;
use gdn_core::project::lockfile::{Locked, Lockfile, Source};
use gdn_core::support::error::Faults;
use gdn_core::support::{fs, parallel};
use gdn_core::{Code, Error, Result};

use super::{Goal, Sources};
use crate::client::Archive;
use crate::resolve::{Pick, Solution};

pub(super) fn lockfile(
    sources: &Sources<'_>,
    project: &Project,
    solution: &Solution,
    previous: &Lockfile,
    goal: &Goal,
) -> Result<Lockfile> {
    let picks: Vec<_> = solution.picks.iter().collect();
    let entries = parallel::map(&picks, parallel::REQUESTS, |&(name, pick)| {
        let id = PackageId { name: name.clone(), version: pick.release.version.clone() };
        let before = previous.packages.get(name).filter(|locked| locked.id == id);
        let is_refreshed = goal.update_all || goal.update.contains(name);
        entry(sources, project, &id, pick, before, is_refreshed)
            .map(|locked| (name.clone(), locked))
            .map_err(|error| error.in_package(&id))
    });
    Ok(Lockfile {
        requirements: project.requirements(),
        packages: Faults::collect(entries)?.into_iter().collect(),
    })
}

fn entry(
    sources: &Sources<'_>,
    project: &Project,
    id: &PackageId,
    pick: &Pick,
    before: Option<&Locked>,
    is_refreshed: bool,
) -> Result<Locked> {
    let dependencies =
        pick.dependencies.iter().map(|(name, version)| (name.clone(), version.to_string())).collect();
    let archive = match (&pick.release.archive, before) {
        (Some(Ok(archive)), Some(before)) if is_refreshed => {
            check_unchanged(before, archive).map(|()| archive)?
        }
        (Some(Ok(archive)), Some(before)) => {
            return check_unchanged(before, archive).map(|()| Locked { dependencies, ..before.clone() });
        }
        (_, Some(before)) => return Ok(Locked { dependencies, ..before.clone() }),
        (Some(archive), None) => archive.as_ref().map_err(Error::clone)?,
        (None, None) => return Err(sources.registries.not_found(&id.name)),
    };
    let resolved = match &archive.location {
        Location::Url(url) => Source::Url(url.clone()),
        Location::Path(path) => Source::File(fs::relative(path, project.root.folder())?),
    };
    let integrity = match archive.integrity.digests() {
        [_] if archive.integrity.algorithm() == Algorithm::Sha512 => archive.integrity.clone(),
        _ => {
            let fetched = sources.obtain(id, &resolved, &archive.integrity)?;
            if let Some(size) = archive.size.filter(|&size| fetched.size().is_ok_and(|actual| actual != size))
            {
                let message = format!(
                    "the archive from `{resolved}` has {} bytes, but the index says {size}",
                    fetched.size()?
                );
                return Err(Error::new(
                    Code::IntegrityFail,
                    message,
                    "ask whoever keeps the index to correct it",
                ));
            }
            fetched.digest().clone().into()
        }
    };
    if let Some(before) = before {
        check_unchanged(before, &Archive { integrity: integrity.clone(), ..archive.clone() })?;
    }
    let sha256 =
        archive.integrity.digests().first().filter(|digest| digest.algorithm() == Algorithm::Sha256).cloned();
    Ok(Locked { id: id.clone(), resolved, integrity, sha256, dependencies })
}

/// Fails if a registry now gives another hash for a locked version.
pub(super) fn check_unchanged(locked: &Locked, archive: &Archive) -> Result<()> {
    let pinned = match (archive.integrity.algorithm(), &locked.sha256) {
        (Algorithm::Sha512, _) => locked.integrity.clone(),
        (Algorithm::Sha256, Some(sha256)) => sha256.clone().into(),
        _ => return Ok(()),
    };
    if archive.integrity.digests().iter().any(|digest| pinned.accepts(digest)) {
        return Ok(());
    }
    let hint = "a published version must never change: ask whoever hosts it; if you trust the new bytes, \
                delete its entry from the lockfile and run `gdn package install`";
    Err(pinned
        .mismatch(&archive.location, &archive.integrity.digests()[0])
        .with_hint(hint)
        .in_package(&locked.id))
}
