//! Turns chosen versions into lockfile entries, and says what is worth knowing about them.

use std::path::{Component, Path, PathBuf};

use gdn_core::config::Location;
use gdn_core::error::{Faults, IoContext};
use gdn_core::integrity::{Algorithm, Integrity};
use gdn_core::lockfile::{Locked, Lockfile, Source};
use gdn_core::name::PackageId;
use gdn_core::project::Project;
use gdn_core::store::{Store, VerifiedArchive};
use gdn_core::{Code, Error, Result, fs, parallel};

use super::bundles::Staged;
use super::{Goal, Installer};
use crate::registry::{Archive, Release};
use crate::resolve::{Pick, Solution};

impl Installer<'_> {
    pub(super) fn pin(
        &self,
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
            self.entry(&id, pick, before, is_refreshed)
                .map(|locked| (name.clone(), locked))
                .map_err(|error| error.in_package(&id))
        });
        Ok(Lockfile {
            requirements: project.requirements(),
            packages: Faults::collect(entries)?.into_iter().collect(),
        })
    }

    /// The archive that `source` serves, checked against a hash that may be weaker than sha512.
    ///
    /// The store knows only sha512, so `<home>/cache/aliases` remembers which archive had which weaker hash.
    pub(super) fn obtain(
        &self,
        id: &PackageId,
        source: &Source,
        expected: &Integrity,
    ) -> Result<VerifiedArchive> {
        let alias = self.home.join("cache").join("aliases").join(expected.digests()[0].to_hex());
        let remembered = std::fs::read_to_string(&alias)
            .ok()
            .and_then(|pin| Store::new([self.home.clone()]).find(&Integrity::parse_pin(&pin).ok()?));
        if let Some(mut archive) = remembered
            && expected
                .algorithm()
                .digest_reader(archive.reader()?)
                .is_ok_and(|digest| expected.accepts(&digest))
        {
            return Ok(archive);
        }
        let archive = self.supply.obtain(id, source, expected)?;
        let archive = archive.ok_or_else(|| {
            self.supply
                .offline_error(vec![format!("{id} from {source}")])
                .with_hint("run this once where there is a network")
        })?;
        // It is checked at every use, so it need not be whole, or be written at all.
        _ = std::fs::create_dir_all(fs::parent(&alias))
            .and_then(|()| std::fs::write(&alias, archive.digest().to_string()));
        Ok(archive)
    }

    pub(super) fn warn_about(&self, solution: &Solution) {
        for (name, pick) in &solution.picks {
            self.warn_about_release(
                &PackageId { name: name.clone(), version: pick.release.version.clone() },
                &pick.release,
            );
        }
        for (by, requirement) in &solution.skipped {
            self.context
                .warnings
                .push(format!("{by} can use `{requirement}`, but no version fits; it is skipped"));
        }
    }

    /// Looks up what registries now say of a lockfile that needed no resolving. That costs a request only for
    /// packages that were just unpacked, and a registry that does not answer is no fault.
    pub(super) fn advise(&self, lockfile: &Lockfile, staged: &[Staged]) -> Result<()> {
        let is_worth_asking = |locked: &&Locked| {
            let Ok(registry) = self.config.registry_for(&locked.id.name) else { return false };
            let is_its_source =
                registry.is_static() || locked.resolved.written().starts_with(&registry.to_string());
            matches!(registry.location, Location::Path(_))
                || is_its_source && staged.iter().any(|staged| staged.id == locked.id)
        };
        let asked: Vec<&Locked> = lockfile.packages.values().filter(is_worth_asking).collect();
        let advice = parallel::map(&asked, parallel::REQUESTS, |locked| {
            match self.registries.document(&locked.id.name) {
                Ok(Some(document)) => document.position(&locked.id.version).map_or(Ok(()), |position| {
                    let release = &document.releases[position];
                    self.warn_about_release(&locked.id, release);
                    if let Some(Ok(archive)) = &release.archive {
                        check_unchanged(locked, archive)
                    } else {
                        Ok(())
                    }
                }),
                Err(error) if error.code() == Code::IntegrityFail => Err(error),
                _ => Ok(()),
            }
        });
        Faults::collect(advice).map(drop)
    }

    fn warn_about_release(&self, id: &PackageId, release: &Release) {
        if release.is_yanked {
            self.context
                .warnings
                .push(format!("{id} is yanked; `gdn package update {}` looks for another version", id.name));
        }
        if let Some(message) = &release.deprecated {
            self.context
                .warnings
                .push(format!("{id} is deprecated: {}", message.chars().take(500).collect::<String>()));
        }
    }

    fn entry(
        &self,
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
            (None, None) => return Err(self.registries.not_found(&id.name)),
        };
        let resolved = match &archive.location {
            Location::Url(url) => Source::Url(url.clone()),
            Location::Path(path) => Source::File(relative(path, self.target.folder())?),
        };
        let integrity = match archive.integrity.digests() {
            [_] if archive.integrity.algorithm() == Algorithm::Sha512 => archive.integrity.clone(),
            _ => {
                let fetched = self.obtain(id, &resolved, &archive.integrity)?;
                if let Some(size) =
                    archive.size.filter(|&size| fetched.size().is_ok_and(|actual| actual != size))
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
        let sha256 = archive
            .integrity
            .digests()
            .first()
            .filter(|digest| digest.algorithm() == Algorithm::Sha256)
            .cloned();
        Ok(Locked { id: id.clone(), resolved, integrity, sha256, dependencies })
    }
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

/// `path` as seen from `folder`, with `/` between its parts.
pub(crate) fn relative(path: &Path, folder: &Path) -> Result<String> {
    let folder = folder.canonicalize().doing("read", folder)?;
    let real_parent =
        fs::parent(path).canonicalize().ok().zip(path.file_name()).map(|(parent, name)| parent.join(name));
    let path: PathBuf = real_parent.unwrap_or_else(|| fs::absolute(path));
    let shared = folder.components().zip(path.components()).take_while(|(a, b)| a == b).count();
    let parts =
        folder.components().skip(shared).map(|_| Component::ParentDir).chain(path.components().skip(shared));
    let parts: Option<Vec<&str>> = parts.map(|part| part.as_os_str().to_str()).collect();
    let parts = parts.ok_or_else(|| {
        Error::new(Code::ConfigInvalid, format!("the path `{}` is not UTF-8", path.display()), "rename it")
    })?;
    Ok(if parts.is_empty() { ".".to_owned() } else { parts.join("/") })
}
