//! Turns chosen versions into lockfile entries.

use gdn_core::model::integrity::Algorithm;
use gdn_core::model::integrity::Integrity;
use gdn_core::model::name::PackageId;
use gdn_core::model::name::PackageName;
use gdn_core::model::source::Source;
use gdn_core::project::Project;
use gdn_core::project::config::Location;
use gdn_core::project::lockfile::Kind;
use gdn_core::project::lockfile::{Locked, Lockfile};
use gdn_core::supply::ArchiveRequest;
use gdn_core::support::error::Faults;
use gdn_core::support::map::SortedMap;
use gdn_core::support::warning::Warning;
use gdn_core::support::{fs, parallel};
use gdn_core::{Code, Error, Result};

use super::{InstallOptions, Sources, downloads};
use crate::client::{Archive, Release};
use crate::resolve::{Pick, Solution};

/// Builds the lockfile for `solution`, reusing the entries of `previous` whose version has not changed.
pub(super) fn lockfile(
    sources: &Sources<'_>,
    project: &Project,
    solution: &Solution,
    previous: &Lockfile,
    options: &InstallOptions,
) -> Result<Lockfile> {
    let mut downloads = downloads::variants_of(downloads::pin_all(sources, project, previous, options)?);
    let mut picks = Vec::new();
    for (name, pick) in &solution.picks {
        match downloads.get_mut(name) {
            Some(variants) => {
                variants.values_mut().for_each(|locked| locked.dependencies = dependencies(pick))
            }
            None => picks.push((name, pick)),
        }
    }
    let entries = parallel::map(&picks, parallel::REQUESTS, |&(name, pick)| {
        let id = PackageId::new(name.clone(), pick.release.version.clone());
        let old_pin =
            previous.packages.get(name).filter(|it| it.id == id && it.real_name() == Some(&pick.real));
        let is_updated = options.update_all || options.update.contains(name);
        entry(sources, project, &id, pick, old_pin, is_updated)
            .map(|locked| (name.clone(), locked))
            .map_err(|error| error.in_package(&id))
    });
    Ok(Lockfile {
        downloads,
        requirements: project.requirements(),
        packages: Faults::collect(entries)?.into_iter().collect(),
        entries: solution.entries.clone(),
    })
}

/// Returns the lockfile entry of one release, without its dependencies.
pub(super) fn release_entry(
    sources: &Sources<'_>,
    project: &Project,
    name: &PackageName,
    real: &PackageName,
    release: &Release,
) -> Result<Locked> {
    let id = PackageId::new(name.clone(), release.version.clone());
    let pick = Pick { real: real.clone(), release: release.clone(), dependencies: Default::default() };
    entry(sources, project, &id, &pick, None, false)
}

fn entry(
    sources: &Sources<'_>,
    project: &Project,
    id: &PackageId,
    pick: &Pick,
    old_pin: Option<&Locked>,
    is_updated: bool,
) -> Result<Locked> {
    let dependencies = dependencies(pick);
    let archive = match (&pick.release.archive, old_pin) {
        (Some(Ok(archive)), Some(old_pin)) if is_updated => {
            check_unchanged(old_pin, archive).map(|()| archive)?
        }
        (Some(Ok(archive)), Some(old_pin)) => {
            return check_unchanged(old_pin, archive).map(|()| Locked { dependencies, ..old_pin.clone() });
        }
        (_, Some(old_pin)) => return Ok(Locked { dependencies, ..old_pin.clone() }),
        (Some(archive), None) => archive.as_ref().map_err(Error::clone)?,
        (None, None) => return Err(sources.registries.not_found(&pick.real)),
    };
    let resolved = match &archive.location {
        Location::Url(url) => Source::Url(url.clone()),
        Location::Path(path) => Source::File(fs::relative(path, project.root.folder())?),
    };
    let integrity = sha512(
        sources,
        ArchiveRequest { id, source: &resolved, real_name: Some(&pick.real), file: None },
        archive,
    )?;
    if let Some(old_pin) = old_pin {
        check_unchanged(old_pin, &Archive { integrity: Some(integrity.clone()), ..archive.clone() })?;
    }
    let given = archive.integrity.as_ref().map(|given| &given.digests()[0]);
    let sha256 = given.filter(|digest| digest.algorithm() == Algorithm::Sha256).cloned();
    let kind = if pick.real == id.name { Kind::Package } else { Kind::Alias(pick.real.clone()) };
    Ok(Locked { id: id.clone(), resolved, kind, integrity, sha256, dependencies })
}

fn dependencies(pick: &Pick) -> SortedMap<PackageName, String> {
    pick.dependencies.iter().map(|(name, version)| (name.clone(), version.to_string())).collect()
}

/// Returns the SHA-512 to pin for `archive`. It downloads the archive unless the registry lists exactly one SHA-512.
fn sha512(sources: &Sources<'_>, wanted: ArchiveRequest<'_>, archive: &Archive) -> Result<Integrity> {
    let ArchiveRequest { id, source, .. } = wanted;
    let fetched = match &archive.integrity {
        Some(given) if given.algorithm() == Algorithm::Sha512 && given.digests().len() == 1 => {
            return Ok(given.clone());
        }
        Some(given) => sources.fetch_verified(wanted, given)?,
        None => {
            let warning =
                format!("the registry gives no hash for {id}, so it is pinned as it was downloaded");
            sources.context.warnings.push_about(Warning::UnverifiedPin, &id.name, warning);
            sources
                .supply
                .download_unpinned(wanted, None)?
                .ok_or_else(|| sources.offline_error(id, source))?
        }
    };
    let actual = fetched.size()?;
    if let Some(size) = archive.size.filter(|&size| size != actual) {
        let message = format!("the archive from `{source}` has {actual} bytes, but the index says {size}");
        return Err(Error::new(Code::IntegrityFail, message, "ask whoever keeps the index to correct it"));
    }
    Ok(fetched.digest().clone().into())
}

/// Fails if a registry now gives another hash for a locked version.
pub(super) fn check_unchanged(locked: &Locked, archive: &Archive) -> Result<()> {
    let Some(given) = &archive.integrity else { return Ok(()) };
    let pinned = match (given.algorithm(), &locked.sha256) {
        (Algorithm::Sha512, _) => locked.integrity.clone(),
        (Algorithm::Sha256, Some(sha256)) => sha256.clone().into(),
        _ => return Ok(()),
    };
    if given.digests().iter().any(|digest| pinned.accepts(digest)) {
        return Ok(());
    }
    let hint = "a published version must never change: ask whoever hosts it; if you trust the new bytes, \
                delete its entry from the lockfile and run `gdn install`";
    Err(pinned.mismatch(&archive.location, &given.digests()[0]).with_hint(hint).in_package(&locked.id))
}
