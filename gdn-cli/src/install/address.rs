//! Pins what a manifest names by its address: a URL, or a local archive or file.

use std::collections::BTreeMap;
use std::sync::PoisonError;

use gdn_core::archive::{self, Container, Shape};
use gdn_core::load::Package;
use gdn_core::model::integrity::Integrity;
use gdn_core::model::name::{PackageId, PackageName};
use gdn_core::model::requirement::{Requirement, Spec};
use gdn_core::model::source::Source;
use gdn_core::project::Project;
use gdn_core::project::lockfile::{Kind, Locked, Lockfile};
use gdn_core::supply::Wanted;
use gdn_core::supply::store::VerifiedArchive;
use gdn_core::support::error::Faults;
use gdn_core::support::parallel;
use gdn_core::{Code, Error, Result, Version};

use super::{Goal, Sources};

/// A file with such a name that is no archive is a mistake, and most often an error page.
const ARCHIVE_ENDINGS: [&str; 9] =
    [".zip", ".whl", ".jar", ".tgz", ".tar", ".tar.gz", ".tar.xz", ".txz", ".tar.zst"];

/// What is at one address. Its entry has no dependencies yet.
#[derive(Clone)]
pub(super) struct Pinned {
    pub(super) locked: Locked,
    pub(super) requirements: Vec<Requirement>,
}

/// Keeps each pin of `previous` that still has its address, unless `goal` asks for new bytes.
pub(super) fn pin_all(
    sources: &Sources<'_>,
    project: &Project,
    previous: &Lockfile,
    goal: &Goal,
) -> Result<BTreeMap<PackageName, Pinned>> {
    let mut addresses = BTreeMap::new();
    for Requirement { name, spec, .. } in
        project.locals().flat_map(|local| project.needs(local)).map(|need| need.requirement)
    {
        let Spec::Address(source) = spec else { continue };
        if let Some(other) = addresses.insert(name.clone(), source.clone()).filter(|other| *other != source) {
            let message = format!("`{name}` is both `{other}` and `{source}`");
            return Err(Error::new(Code::VersionConflict, message, "give them one address, or two names"));
        }
    }
    // A command may resolve several times, and must download once.
    let mut known = sources.addresses.lock().unwrap_or_else(PoisonError::into_inner);
    let new: Vec<_> = addresses.into_iter().filter(|(name, _)| !known.contains_key(name)).collect();
    let pinned = parallel::map(&new, parallel::REQUESTS, |(name, source)| {
        let before =
            previous.packages.get(name).filter(|it| it.real_name().is_none() && it.resolved == *source);
        let address =
            Address { sources, name, source, stays_packed: project.manifest.no_unpack.contains(name) };
        address.pin(before, goal).map(|pinned| (name.clone(), pinned)).map_err(|error| error.in_package(name))
    });
    known.extend(Faults::collect(pinned)?);
    Ok(known.clone())
}

struct Address<'a> {
    sources: &'a Sources<'a>,
    name: &'a PackageName,
    source: &'a Source,
    stays_packed: bool,
}

impl Address<'_> {
    fn pin(&self, before: Option<&Locked>, goal: &Goal) -> Result<Pinned> {
        let checksum = goal.checksums.get(self.name);
        let is_kept = |before: &&Locked| {
            !goal.refetch.contains(self.name)
                && checksum.is_none_or(|given| before.sha256.as_ref() == Some(given))
        };
        let Some(kept) = before.filter(is_kept) else {
            let mut pinned = self.describe(self.discover(checksum.cloned().map(Integrity::from))?)?;
            let unchanged = before.filter(|before| before.integrity == pinned.locked.integrity);
            pinned.locked.sha256 = checksum.or(unchanged.and_then(|before| before.sha256.as_ref())).cloned();
            return Ok(pinned);
        };
        // Whether it is unpacked may have changed, but its bytes may not.
        if goal.update.contains(self.name) || self.stays_packed && kept.kind == Kind::Archive {
            let archive =
                self.sources.supply.get(kept)?.ok_or_else(|| self.sources.offline(&kept.id, self.source))?;
            let mut pinned = self.describe(archive)?;
            pinned.locked.sha256.clone_from(&kept.sha256);
            return Ok(pinned);
        }
        let listed =
            || kept.dependencies.keys().map(|name| Requirement::new(name.clone(), Spec::Bare)).collect();
        let requirements = self.sources.requirements_at_hand(kept).unwrap_or_else(listed);
        Ok(Pinned { locked: kept.clone(), requirements })
    }

    fn discover(&self, checksum: Option<Integrity>) -> Result<VerifiedArchive> {
        let id = PackageId { name: self.name.clone(), version: Version::new(0, 0, 0) };
        let wanted = Wanted { id: &id, source: self.source, real_name: None };
        let found =
            self.sources.supply.discover(wanted, checksum.as_ref()).map_err(|error| match error.code() {
                Code::IntegrityFail => {
                    error.with_hint("check the address and the checksum; nothing was pinned")
                }
                Code::NotFound => error
                    .with_hint("check the address; a private file needs its credential under `registries`"),
                _ => error,
            })?;
        found.ok_or_else(|| self.sources.offline(self.name, self.source))
    }

    fn describe(&self, mut archive: VerifiedArchive) -> Result<Pinned> {
        let is_archive = !self.stays_packed && Container::detect(archive.reader()?)?.is_some();
        let file_name = self.source.file_name().unwrap_or_default().as_str().to_lowercase();
        if !is_archive && !self.stays_packed && ARCHIVE_ENDINGS.iter().any(|end| file_name.ends_with(end)) {
            let message = format!("`{}` is named as an archive, but is none", self.source);
            return Err(Error::new(
                Code::SchemaInvalid,
                message,
                "check the address; `--no-unpack` takes it as it is",
            ));
        }
        let (kind, limits) =
            (if is_archive { Kind::Archive } else { Kind::File }, self.sources.config.limits);
        let shape = Shape::new(&kind, self.source, self.name);
        let package = archive::unpack(&mut archive, &shape, &std::env::temp_dir(), limits)
            .and_then(|unpacked| Package::from_address(unpacked, archive.digest(), self.name, limits))?;
        let locked = Locked {
            id: package.id,
            resolved: self.source.clone(),
            kind,
            integrity: archive.digest().clone().into(),
            sha256: None,
            dependencies: BTreeMap::new(),
        };
        Ok(Pinned { locked, requirements: package.requirements })
    }
}
