//! Pins what a manifest names by its address: a URL, or a local archive or file.

use std::collections::BTreeMap;
use std::sync::PoisonError;

use gdn_core::archive::{self, Shape};
use gdn_core::model::integrity::Integrity;
use gdn_core::model::name::{PackageId, PackageName};
use gdn_core::model::requirement::{Requirement, Spec};
use gdn_core::model::source::{Source, has_file_extension};
use gdn_core::package::Package;
use gdn_core::project::Project;
use gdn_core::project::lockfile::{Kind, Locked, Lockfile};
use gdn_core::project::manifest::Unpack;
use gdn_core::supply::ArchiveRequest;
use gdn_core::supply::store::VerifiedArchive;
use gdn_core::support::error::Faults;
use gdn_core::support::parallel;
use gdn_core::{Code, Error, Result, Version};

use super::sources::PinnedAddress;
use super::{InstallOptions, Sources, format, secrets};

/// Pins every URL and file dependency of `project`. A pin in `previous` is kept if its address is unchanged, unless
/// `options` asks to fetch it again.
pub(super) fn pin_all(
    sources: &Sources<'_>,
    project: &Project,
    previous: &Lockfile,
    options: &InstallOptions,
) -> Result<BTreeMap<PackageName, PinnedAddress>> {
    let mut addresses = BTreeMap::new();
    for Requirement { name, spec, .. } in
        project.locals().flat_map(|local| project.requirements_of(local)).map(|need| need.requirement)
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
        let address = Address { sources, name, source, unpack: project.manifest.unpack_of(name) };
        address
            .pin(before, options)
            .map(|pinned| (name.clone(), pinned))
            .map_err(|error| error.in_package(name))
    });
    known.extend(Faults::collect(pinned)?);
    Ok(known.clone())
}

/// A URL or file dependency that is to be pinned.
struct Address<'a> {
    sources: &'a Sources<'a>,
    name: &'a PackageName,
    source: &'a Source,
    unpack: Unpack,
}

impl Address<'_> {
    /// Returns its id for messages, before its content has told the version.
    fn unversioned_id(&self) -> PackageId {
        PackageId::new(self.name.clone(), Version::new(0, 0, 0))
    }

    /// Returns the pin for this address: `before` if it can be kept, otherwise a new one from a download.
    fn pin(&self, before: Option<&Locked>, options: &InstallOptions) -> Result<PinnedAddress> {
        let checksum = options.checksums.get(self.name);
        let is_kept = |before: &&Locked| {
            !options.refetch.contains(self.name)
                && checksum.is_none_or(|given| before.sha256.as_ref() == Some(given))
        };
        // Only a new URL is checked for secrets, since one that is already pinned must keep working.
        if let (Source::Url(url), None) = (self.source, before) {
            secrets::check_url(url, self.sources.config, &self.sources.context.warnings)?;
        }
        let Some(kept) = before.filter(is_kept) else {
            let mut pinned =
                self.pin_archive(self.download(checksum.cloned().map(Integrity::from))?, before)?;
            let unchanged = before.filter(|before| before.integrity == pinned.locked.integrity);
            pinned.locked.sha256 = checksum.or(unchanged.and_then(|before| before.sha256.as_ref())).cloned();
            return Ok(pinned);
        };
        // The unpack setting may have changed, so read the archive again. It must still match the pinned hash.
        if options.update.contains(self.name) || !kept.kind.satisfies(self.unpack) {
            let archive = self
                .sources
                .supply
                .fetch(kept)?
                .ok_or_else(|| self.sources.offline_error(&kept.id, self.source))?;
            let mut pinned = self.pin_archive(archive, before)?;
            pinned.locked.sha256.clone_from(&kept.sha256);
            return Ok(pinned);
        }
        let locked_requirements =
            || kept.dependencies.keys().map(|name| Requirement::new(name.clone(), Spec::Bare)).collect();
        let requirements = self.sources.local_requirements(kept).unwrap_or_else(locked_requirements);
        Ok(PinnedAddress { locked: kept.clone(), requirements })
    }

    /// Fetches the file, and verifies it against `checksum` if one was given.
    fn download(&self, checksum: Option<Integrity>) -> Result<VerifiedArchive> {
        let id = self.unversioned_id();
        let wanted = ArchiveRequest { id: &id, source: self.source, real_name: None };
        let found =
            self.sources.supply.download_unpinned(wanted, checksum.as_ref()).map_err(|error| match error
                .code()
            {
                Code::IntegrityFail => {
                    error.with_hint("check the address and the checksum; nothing was pinned")
                }
                Code::NotFound => error
                    .with_hint("check the address; a private file needs its credential under `registries`"),
                _ => error,
            })?;
        found.ok_or_else(|| self.sources.offline_error(self.name, self.source))
    }

    /// Detects the format of `archive`, reads the package in it, and returns its pin.
    fn pin_archive(&self, mut archive: VerifiedArchive, before: Option<&Locked>) -> Result<PinnedAddress> {
        let (id, warnings) = (self.unversioned_id(), &self.sources.context.warnings);
        let kind = format::kind(self.unpack, &mut archive, &id, self.source, warnings)?;
        let limits = self.sources.config.limits;
        let name_in_address = self.source.file_name().unwrap_or_default();
        let should_suggest = |name: &&str| {
            kind != Kind::Archive && has_file_extension(name) && !has_file_extension(name_in_address.as_str())
        };
        if let Some(name) = archive.suggested_name().filter(should_suggest) {
            self.sources.context.warnings.push(format!(
                "the server calls the file of `{}` `{name}`; to embed it under that name, end its address with `#gdn-file={}`",
                self.name,
                gdn_core::syntax::escape::url_component(name)
            ));
        }
        let is_new = before.is_none_or(|before| !before.integrity.accepts(archive.digest()));
        let shape = Shape::new(&kind, self.source, self.name);
        let package = archive::unpack(&mut archive, &shape, &std::env::temp_dir(), limits)
            .and_then(|unpacked| if is_new { unpacked.require_checksum() } else { Ok(unpacked) })
            .and_then(|unpacked| Package::from_address(unpacked, archive.digest(), self.name, limits))?;
        let locked = Locked {
            id: package.id,
            resolved: self.source.clone(),
            kind,
            integrity: archive.digest().clone().into(),
            sha256: None,
            dependencies: BTreeMap::new(),
        };
        Ok(PinnedAddress { locked, requirements: package.requirements })
    }
}
