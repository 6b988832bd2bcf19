//! Pins the downloads of a project: every variant of each, however the manifest writes it.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::sync::PoisonError;

use gdn_core::archive;
use gdn_core::model::integrity::{Algorithm, Digest, Integrity};
use gdn_core::model::name::PackageName;
use gdn_core::model::requirement::Requirement;
use gdn_core::model::source::Source;
use gdn_core::package::Package;
use gdn_core::project::Project;
use gdn_core::project::lockfile::{Kind, Locked, Lockfile, PinnedFile, Variants};
use gdn_core::project::manifest::{Download, Variant};
use gdn_core::supply::ArchiveRequest;
use gdn_core::supply::store::VerifiedArchive;
use gdn_core::support::error::{Faults, Place};
use gdn_core::support::{fs, parallel};
use gdn_core::syntax::encoding::Text;
use gdn_core::{Code, Result};

use super::{InstallOptions, Sources, format, published, secrets};

/// The pins of one download.
#[derive(Clone, Default)]
pub(super) struct PinnedDownload {
    pub(super) variants: Variants,
    /// What it requires, if this run has read it.
    pub(super) requirements: Option<Vec<Requirement>>,
}

/// Returns the pins of the project's downloads. A pin in `previous` is kept while it is what the manifest asks for,
/// unless `options` names its download.
pub(super) fn pin_all(
    sources: &Sources<'_>,
    project: &Project,
    previous: &Lockfile,
    options: &InstallOptions,
) -> Result<BTreeMap<PackageName, PinnedDownload>> {
    // A command may resolve several times, and must download once.
    let mut known = sources.pinned.lock().unwrap_or_else(PoisonError::into_inner);
    let mut new: Vec<_> = project.downloads.iter().collect();
    new.retain(|(name, download)| download.difference(known.get(*name).map(|it| &it.variants)).is_some());
    let pinned = parallel::map(&new, parallel::REQUESTS, |&(name, download)| {
        let pinner = Pinner { sources, download, options, previous: previous.downloads.get(name) };
        pinner.pin().map(|pinned| (name.clone(), pinned)).map_err(|error| error.in_package(name))
    });
    known.extend(Faults::collect(pinned)?);
    Ok(known.clone())
}

/// Returns `pinned` as a lockfile holds it.
pub(super) fn variants_of(pinned: BTreeMap<PackageName, PinnedDownload>) -> BTreeMap<PackageName, Variants> {
    pinned.into_iter().map(|(name, download)| (name, download.variants)).collect()
}

struct Pinner<'a> {
    sources: &'a Sources<'a>,
    download: &'a Download,
    options: &'a InstallOptions,
    previous: Option<&'a Variants>,
}

impl Pinner<'_> {
    fn pin(&self) -> Result<PinnedDownload> {
        let (variants, mut checksum_files) = (&self.download.variants, BTreeMap::new());
        // The checksum files come first, since they are small and usually shared.
        for address in
            variants.iter().filter(|it| self.kept(it).is_none()).filter_map(|it| it.checksums.as_ref())
        {
            if let Entry::Vacant(entry) = checksum_files.entry(address.written()) {
                entry.insert(self.read_checksums(address)?);
            }
        }
        let pins = parallel::map(variants, parallel::REQUESTS, |variant| match self.kept(variant) {
            Some(locked) => Ok((locked, None)),
            None => {
                let checksums =
                    variant.checksums.as_ref().map(|address| checksum_files[&address.written()].as_str());
                self.pin_variant(variant, checksums)
                    .map(|(locked, package)| (locked, Some(package.requirements)))
            }
        });
        let mut pinned = PinnedDownload::default();
        for (variant, (locked, requirements)) in variants.iter().zip(Faults::collect(pins)?) {
            pinned.variants.insert(variant.name.clone(), locked);
            pinned.requirements = requirements;
        }
        Ok(pinned)
    }

    /// Returns the pin that the address of `variant` has had so far.
    fn earlier(&self, variant: &Variant) -> Option<&Locked> {
        self.previous?.values().find(|locked| self.download.has_address_of(variant, locked))
    }

    /// Returns the earlier pin, if there is nothing new to check it for.
    fn kept(&self, variant: &Variant) -> Option<Locked> {
        let mut locked = self.earlier(variant)?.clone();
        let is_named = self.options.update.contains(&self.download.id.name);
        if is_named || self.download.variant_difference(variant, &locked).is_some() {
            return None;
        }
        if let Kind::Download(file) = &mut locked.kind {
            file.checksums = variant.checksums.as_ref().map(Source::written);
        }
        Some(locked)
    }

    /// Fetches the file of `variant`, and reads it as a build will. `checksums` is the text of its checksum file.
    fn pin_variant(&self, variant: &Variant, checksums: Option<&str>) -> Result<(Locked, Package)> {
        let (id, limits, warnings) =
            (&self.download.id, self.sources.config.limits, &self.sources.context.warnings);
        let listed = checksums.map(|text| published::checksum(text, variant)).transpose()?;
        let checksum = self.options.checksums.get(&id.name).cloned().or(listed);
        let mut archive = self.obtain(variant, checksum.as_ref())?;
        let unchanged = self.earlier(variant).filter(|locked| locked.integrity.accepts(archive.digest()));

        let unpack = format::choose(self.download, variant, &mut archive, warnings)?;
        let file = PinnedFile { unpack, checksums: variant.checksums.as_ref().map(Source::written) };
        let sha256 = checksum.filter(|digest| digest.algorithm() == Algorithm::Sha256);
        let locked = Locked {
            id: id.clone(),
            resolved: variant.source.clone(),
            kind: Kind::Download(file),
            integrity: archive.digest().clone().into(),
            sha256: sha256.or_else(|| unchanged?.sha256.clone()),
            dependencies: BTreeMap::new(),
        };
        let mut read = || {
            let unpacked = archive::unpack(&mut archive, &locked, &std::env::temp_dir(), limits)?;
            match unpacked.defects.iter().find(|defect| defect.workaround.is_none()) {
                Some(defect) if unchanged.is_none() => Err(defect.fault.clone()),
                _ => Package::from_download(unpacked, archive.digest(), id, limits),
            }
        };
        let package = read().map_err(|error| error.with_details([variant.source.to_string()]))?;
        package
            .warnings
            .iter()
            .take(5)
            .for_each(|warning| warnings.push(format!("in `{}`, {warning}", id.name)));
        Ok((Locked { id: package.id.clone(), ..locked }, package))
    }

    /// Returns the bytes to pin for `variant`. They are those of its earlier pin, unless the download is to be fetched
    /// again or the publisher's `checksum` is another.
    fn obtain(&self, variant: &Variant, checksum: Option<&Digest>) -> Result<VerifiedArchive> {
        let (sources, name) = (self.sources, &self.download.id.name);
        let Some(earlier) = self.earlier(variant) else {
            return self.download_new(&variant.source, checksum);
        };
        let archive = match checksum {
            _ if self.options.refetch.contains(name) => None,
            Some(checksum) => {
                sources.find_local(earlier).and_then(|mut it| it.has_digest(checksum).then_some(it))
            }
            None => sources.supply.fetch(earlier)?,
        };
        archive.map_or_else(|| self.download(&variant.source, checksum), Ok)
    }

    /// Downloads from an address that has no pin yet. One that has must keep working, whatever it holds.
    fn download_new(&self, source: &Source, checksum: Option<&Digest>) -> Result<VerifiedArchive> {
        secrets::check_address(source, self.sources.config, &self.sources.context.warnings)?;
        self.download(source, checksum)
    }

    fn download(&self, source: &Source, checksum: Option<&Digest>) -> Result<VerifiedArchive> {
        let (id, expected) = (&self.download.id, checksum.cloned().map(Integrity::from));
        let found = self
            .sources
            .supply
            .download_unpinned(ArchiveRequest { id, source, real_name: None }, expected.as_ref());
        let found = found.map_err(|error| match error.code() {
            Code::IntegrityFail => {
                error.with_hint("check the address and the publisher's checksum; nothing was pinned")
            }
            _ => error,
        })?;
        found.ok_or_else(|| self.sources.offline_error(&id.name, source))
    }

    fn read_checksums(&self, address: &Source) -> Result<String> {
        let file = self.download_new(address, None)?;
        let bytes =
            fs::read_if_exists(file.path(), self.sources.config.limits.metadata_size)?.unwrap_or_default();
        Ok(Text::decode(&bytes, &Place::file(address), Code::SchemaInvalid)?.content)
    }
}
