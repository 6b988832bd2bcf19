//! Pins every variant of each download of a project, including dependencies that are written as a URL or a file.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::sync::PoisonError;

use gdn_core::archive;
use gdn_core::model::integrity::{Algorithm, Digest, Integrity};
use gdn_core::model::name::PackageName;
use gdn_core::model::requirement::Requirement;
use gdn_core::model::source::Source;
use gdn_core::model::unpack::Unpack;
use gdn_core::package::Package;
use gdn_core::project::Project;
use gdn_core::project::download::{Download, Variant};
use gdn_core::project::lockfile::{Kind, Locked, Lockfile, PinnedFile, Variants};
use gdn_core::supply::ArchiveRequest;
use gdn_core::supply::store::VerifiedArchive;
use gdn_core::support::error::{Faults, IoContext, Place};
use gdn_core::support::map::SortedMap;
use gdn_core::support::warning::Warning;
use gdn_core::support::{fs, parallel};
use gdn_core::syntax::encoding::Text;
use gdn_core::{Code, Error, Result};

use super::layout::{self, Layout};
use super::{InstallOptions, Sources, format, leftovers, published, secrets, warn_if_hard_to_fetch};

/// The pins of one download.
#[derive(Clone, Default)]
pub(super) struct PinnedDownload {
    pub(super) variants: Variants,
    /// What it requires, if this run has read it.
    pub(super) requirements: Option<Vec<Requirement>>,
}

/// Returns the pins of the project's downloads. A pin in `previous` is reused if it still matches the manifest, unless
/// `options` asks to update its download.
pub(super) fn pin_all(
    sources: &Sources<'_>,
    project: &Project,
    previous: &Lockfile,
    options: &InstallOptions,
) -> Result<BTreeMap<PackageName, PinnedDownload>> {
    // A command may resolve several times, so the pins are cached to download each file only once.
    let mut cache = sources.pinned.lock().unwrap_or_else(PoisonError::into_inner);
    let mut unpinned: Vec<_> = project.downloads.iter().collect();
    unpinned
        .retain(|(name, download)| download.difference(cache.get(*name).map(|it| &it.variants)).is_some());
    let pinned = parallel::map(&unpinned, parallel::REQUESTS, |&(name, download)| {
        let pinner = Pinner { sources, download, options, old_variants: previous.downloads.get(name) };
        pinner.pin().map(|pinned| (name.clone(), pinned)).map_err(|error| error.in_package(name))
    });
    cache.extend(Faults::collect(pinned)?);
    Ok(cache.clone())
}

/// Converts `pinned` to the lockfile's `downloads` map.
pub(super) fn variants_of(pinned: BTreeMap<PackageName, PinnedDownload>) -> SortedMap<PackageName, Variants> {
    pinned.into_iter().map(|(name, download)| (name, download.variants)).collect()
}

/// What is learnt from reading a variant, besides its pin.
struct Content {
    requirements: Vec<Requirement>,
    layout: Layout,
}

struct Pinner<'a> {
    sources: &'a Sources<'a>,
    download: &'a Download,
    options: &'a InstallOptions,
    /// This download's pins in the old lockfile.
    old_variants: Option<&'a Variants>,
}

impl Pinner<'_> {
    fn pin(&self) -> Result<PinnedDownload> {
        let (variants, mut checksum_files) = (&self.download.variants, BTreeMap::new());
        // The checksum files come first, since they are small and usually shared.
        for address in variants
            .iter()
            .filter(|it| self.reusable_pin(it).is_none())
            .filter_map(|it| it.checksums.as_ref())
        {
            if let Entry::Vacant(entry) = checksum_files.entry(address.written()) {
                entry.insert(self.read_checksums(address)?);
            }
        }
        let outcomes =
            parallel::map(variants, parallel::REQUESTS, |variant| match self.reusable_pin(variant) {
                Some(locked) => Ok((locked, None)),
                None => {
                    let checksums =
                        variant.checksums.as_ref().map(|address| checksum_files[&address.written()].as_str());
                    self.pin_variant(variant, checksums).map(|(locked, content)| (locked, Some(content)))
                }
            });
        let are_all_pinned = outcomes.iter().all(Result::is_ok);
        for (variant, outcome) in variants.iter().zip(&outcomes) {
            match outcome {
                Ok((_, None)) => {}
                Ok((locked, Some(_))) if !are_all_pinned => {
                    leftovers::remember(&self.sources.home, variant, &locked.integrity)
                }
                _ => leftovers::forget(&self.sources.home, variant),
            }
        }
        let (mut pinned, mut layouts) = (PinnedDownload::default(), Vec::new());
        for (variant, (locked, content)) in variants.iter().zip(Faults::collect(outcomes)?) {
            pinned.variants.insert(variant.name.clone(), locked);
            if let Some(Content { requirements, layout }) = content {
                pinned.requirements = Some(requirements);
                layouts.push(layout);
            }
        }
        self.check_as_a_whole(&pinned.variants, layouts)?;
        Ok(pinned)
    }

    /// Runs the checks that involve all variants of the download. `layouts` are those of the variants that were just
    /// read.
    fn check_as_a_whole(&self, pins: &Variants, mut layouts: Vec<Layout>) -> Result<()> {
        let Download { id, unpack, strip, .. } = self.download;
        let has = |unpack| pins.values().any(|locked| locked.unpack() == Some(unpack));
        let refuse = |field: &str, written: &str, what: &str| {
            let message = format!("`{}` has `{written}`, but none of its files is {what}", id.name);
            let error = Error::new(Code::SchemaInvalid, message, "check the address, or remove that field");
            Err(error.at(&self.download.place_of(field)))
        };
        if *unpack == Some(Unpack::Compressed) && !has(Unpack::Compressed) {
            return refuse("unpack", "unpack: decompress", "a lone compressed file");
        }
        if strip.is_some() && !has(Unpack::Archive) {
            return refuse("strip", "strip", "an archive");
        }
        if strip.is_none() && !layouts.is_empty() && has(Unpack::Archive) {
            layouts.extend(self.old_layout(pins));
            layout::warn_if_different(&id.name, &layouts, &self.sources.context.warnings);
        }
        Ok(())
    }

    /// Returns the layout of one archive from the old lockfile that was not just read, if one is available locally.
    fn old_layout(&self, pins: &Variants) -> Option<Layout> {
        let was_read = |old_pin: &Locked| {
            let same = self.download.variants.iter().find(|it| pins[&it.name].integrity == old_pin.integrity);
            same.is_some_and(|variant| self.reusable_pin(variant).is_none())
        };
        let mut old_archives =
            self.old_variants?.values().filter(|it| it.unpack() == Some(Unpack::Archive) && !was_read(it));
        let (locked, mut archive) =
            old_archives.find_map(|locked| Some((locked, self.sources.find_local(locked)?)))?;
        let unpacked =
            archive::survey(&mut archive, locked, &std::env::temp_dir(), self.sources.config.limits).ok()?;
        Some(Layout::of(&locked.resolved, &unpacked))
    }

    /// Returns the old lockfile's pin for the address of `variant`, preferring the variant with the same name.
    fn old_pin(&self, variant: &Variant) -> Option<&Locked> {
        let same_name = self.old_variants?.get(&variant.name).into_iter();
        same_name
            .chain(self.old_variants?.values())
            .find(|locked| self.download.has_address_of(variant, locked))
    }

    /// Returns the old pin of `variant`, if it still matches the manifest and the download is not being updated.
    fn reusable_pin(&self, variant: &Variant) -> Option<Locked> {
        let mut locked = self.old_pin(variant)?.clone();
        let is_updated = self.options.update.contains(&self.download.id.name);
        if is_updated || self.download.variant_difference(variant, &locked, self.old_variants?).is_some() {
            return None;
        }
        if let Kind::Download(file) = &mut locked.kind {
            file.checksums = variant.checksums.as_ref().map(Source::written);
        }
        Some(locked)
    }

    /// Fetches the file of `variant`, and reads it as a build will. `checksums` is the text of its checksum file.
    fn pin_variant(&self, variant: &Variant, checksums: Option<&str>) -> Result<(Locked, Content)> {
        let (id, limits, warnings) =
            (&self.download.id, self.sources.config.limits, &self.sources.context.warnings);
        let listed = checksums.map(|text| published::checksum(text, variant)).transpose()?;
        let stated = self.options.checksums.get(&id.name).into_iter().chain(&variant.sha256).chain(&listed);
        let stated: Vec<&Digest> = stated.collect();
        let at_hash = |error: Error| match variant.sha256_line {
            Some(line) if error.code() == Code::IntegrityFail => error.at(&self.download.place.line(line)),
            _ => error,
        };
        let mut archive = self.obtain(variant, stated.first().copied()).map_err(at_hash)?;
        if let Some(other) = stated.iter().skip(1).find(|digest| !archive.has_digest(digest)) {
            let message = format!(
                "`{}` has one of the hashes that are given for it, but not {}",
                variant.source,
                other.to_hex()
            );
            let hint = "make `sha256` and `checksums` agree; nothing was pinned";
            return Err(at_hash(Error::new(Code::IntegrityFail, message, hint)));
        }
        let old_pin_of_same_bytes =
            self.old_pin(variant).filter(|locked| locked.integrity.accepts(archive.digest()));

        let unpack = format::choose(self.download, variant, &mut archive, warnings)?;
        let mut file = PinnedFile {
            unpack,
            checksums: variant.checksums.as_ref().map(Source::written),
            fallbacks: variant.fallbacks.clone(),
            strip: if unpack == Unpack::Archive { self.download.strip } else { None },
            size: Some(archive.size()?),
            // The old size lets an already pinned archive be read although it exceeds the limit. The size is measured
            // again below.
            unpacked_size: old_pin_of_same_bytes
                .and_then(Locked::file)
                .and_then(|it| it.unpacked_size)
                .filter(|&size| size > limits.unpacked_size),
            content_encoding: archive
                .served()
                .content_encoding
                .or_else(|| old_pin_of_same_bytes?.file()?.content_encoding),
        };
        let sha256 = stated.into_iter().find(|digest| digest.algorithm() == Algorithm::Sha256);
        let mut locked = Locked {
            id: id.clone(),
            resolved: variant.source.clone(),
            kind: Kind::Download(file.clone()),
            integrity: archive.digest().clone().into(),
            sha256: sha256.or_else(|| old_pin_of_same_bytes?.sha256.as_ref()).cloned(),
            dependencies: Default::default(),
        };
        let mut read = || {
            let unpacked = archive::survey(&mut archive, &locked, &std::env::temp_dir(), limits)?;
            if let Some(defect) =
                unpacked.defects.iter().find(|it| it.workaround.is_none() && old_pin_of_same_bytes.is_none())
            {
                return Err(defect.fault.clone());
            }
            file.unpacked_size = (unpack != Unpack::File).then_some(unpacked.size);
            let layout = Layout::of(&variant.source, &unpacked);
            Ok((layout, Package::from_download(unpacked, archive.digest(), id, limits)?))
        };
        let (layout, package) = read().map_err(|error: Error| {
            let is_about_strip = error.faults()[0].message.starts_with("`strip`");
            let place = if is_about_strip { self.download.place_of("strip") } else { Place::default() };
            error.with_details([variant.source.to_string()]).at(&place)
        })?;
        package.warnings.iter().take(5).for_each(|it| {
            warnings.push_about(it.warning, &id.name, format!("in `{}`, {}", id.name, it.text))
        });

        (locked.id, locked.kind) = (package.files.id, Kind::Download(file));
        if self.options.records_sha256 && locked.sha256.is_none() {
            locked.sha256 =
                Some(Algorithm::Sha256.digest_reader(archive.reader()?).io_context("read", archive.path())?);
        }
        warn_if_hard_to_fetch(&locked, warnings);
        Ok((locked, Content { requirements: package.requirements, layout }))
    }

    /// Returns the file to pin for `variant`, verified against the publisher's `checksum` if there is one. If the file
    /// is already pinned, only new addresses are downloaded, to check that they serve the same bytes.
    fn obtain(&self, variant: &Variant, checksum: Option<&Digest>) -> Result<VerifiedArchive> {
        let (sources, old_pin) = (self.sources, self.old_pin(variant));
        let pinned_addresses = old_pin.map(Locked::addresses).unwrap_or_default();
        // Only new addresses are checked for secrets, so that existing pins keep working.
        for address in variant.addresses().into_iter().filter(|address| !pinned_addresses.contains(address)) {
            secrets::check_address(address, sources.config, &sources.context.warnings)?;
        }
        let fits = |mut archive: VerifiedArchive| {
            checksum.is_none_or(|it| archive.has_digest(it)).then_some(archive)
        };
        let mut archive = match old_pin {
            _ if self.options.refetch.contains(&self.download.id.name) => None,
            Some(old_pin) if checksum.is_none() => sources.supply.fetch(old_pin)?,
            Some(old_pin) => sources.find_local(old_pin).and_then(fits),
            None => match leftovers::find(&sources.home, variant).and_then(fits) {
                Some(archive) => {
                    sources
                        .context
                        .ui
                        .status("Reused", format!("{}, as the last attempt downloaded it", variant.source));
                    return Ok(archive);
                }
                None => None,
            },
        };
        let mut to_download = variant.addresses();
        to_download.retain(|address| archive.is_none() || !pinned_addresses.contains(address));
        let mut failures = Vec::new();
        for address in to_download {
            let (expected, hint) = match &archive {
                Some(archive) => {
                    (Some(archive.digest()), "all addresses of a download must give the same bytes")
                }
                None => (checksum, "check the address and the publisher's checksum"),
            };
            match self.download(address, expected) {
                Ok(downloaded) => _ = archive.get_or_insert(downloaded),
                Err(error) if error.code() == Code::IntegrityFail => {
                    return Err(error.with_hint(format!("{hint}; nothing was pinned")));
                }
                Err(error) => failures.push((address, error)),
            }
        }
        let Some(archive) = archive else {
            let errors = failures.into_iter().map(|(_, error)| error);
            return Err(errors
                .reduce(Error::or_else_tried)
                .unwrap_or_else(|| sources.offline_error(&self.download.id.name, &variant.source)));
        };
        for (address, error) in failures {
            sources.context.warnings.push(
                Warning::UnverifiedPin,
                format!("`{address}` is pinned unchecked: {}", error.faults()[0].message),
            );
        }
        Ok(archive)
    }

    fn download(&self, source: &Source, expected: Option<&Digest>) -> Result<VerifiedArchive> {
        let (id, expected) = (&self.download.id, expected.cloned().map(Integrity::from));
        let found =
            self.sources.supply.download_unpinned(ArchiveRequest::unpinned(id, source), expected.as_ref())?;
        found.ok_or_else(|| self.sources.offline_error(&id.name, source))
    }

    fn read_checksums(&self, address: &Source) -> Result<String> {
        secrets::check_address(address, self.sources.config, &self.sources.context.warnings)?;
        let file = self.download(address, None)?;
        let bytes =
            fs::read_if_exists(file.path(), self.sources.config.limits.metadata_size)?.unwrap_or_default();
        Ok(Text::decode(&bytes, &Place::file(address), Code::SchemaInvalid)?.content)
    }
}
