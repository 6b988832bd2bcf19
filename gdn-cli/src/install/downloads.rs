//! Pins every variant of each of `spec.downloads`.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use gdn_core::archive::{self, Shape};
use gdn_core::model::integrity::{Algorithm, Digest};
use gdn_core::model::name::PackageName;
use gdn_core::model::source::Source;
use gdn_core::model::url::Url;
use gdn_core::project::Project;
use gdn_core::project::lockfile::{Locked, LockedDownload, Lockfile};
use gdn_core::project::manifest::{Download, Variant};
use gdn_core::supply::ArchiveRequest;
use gdn_core::supply::store::VerifiedArchive;
use gdn_core::support::error::{Faults, IoContext, Place};
use gdn_core::support::{fs, parallel};
use gdn_core::syntax::encoding::Text;
use gdn_core::syntax::escape::percent_decoded;
use gdn_core::{Code, Error, Result};

use super::checksums::{self, NoChecksum};
use super::{InstallOptions, Sources, format, secrets};

/// Returns the pins of the project's downloads. A pin in `previous` is kept while its version and address stay the
/// same, unless `options` asks to fetch it again.
pub(super) fn pin_all(
    sources: &Sources<'_>,
    project: &Project,
    previous: &Lockfile,
    options: &InstallOptions,
) -> Result<BTreeMap<PackageName, LockedDownload>> {
    Faults::collect(project.manifest.downloads.iter().map(|(name, download)| {
        let before =
            previous.downloads.get(name).filter(|it| it.id == download.id && !options.refetch.contains(name));
        let pinned = Pinner { sources, download, before }.pin();
        pinned.map(|locked| (name.clone(), locked)).map_err(|error| error.in_package(&download.id))
    }))
    .map(BTreeMap::from_iter)
}

struct Pinner<'a> {
    sources: &'a Sources<'a>,
    download: &'a Download,
    /// The pins of the same version that may be kept.
    before: Option<&'a LockedDownload>,
}

impl Pinner<'_> {
    fn pin(&self) -> Result<LockedDownload> {
        let (variants, mut files) = (&self.download.variants, BTreeMap::new());
        // The checksum files come first, since they are small and usually shared.
        for address in
            variants.iter().filter(|it| self.unchanged(it).is_none()).filter_map(|it| it.checksums.as_ref())
        {
            if let Entry::Vacant(entry) = files.entry(address.written()) {
                entry.insert(self.read_checksums(address)?);
            }
        }
        let pins = parallel::map(variants, parallel::REQUESTS, |variant| match self.unchanged(variant) {
            Some(locked) => Ok(locked.clone()),
            None => {
                self.pin_variant(variant, variant.checksums.as_ref().map(|it| files[&it.written()].as_str()))
            }
        });
        let checked = |variant: &Variant| Some((variant.name.clone(), variant.checksums.as_ref()?.written()));
        Ok(LockedDownload {
            id: self.download.id.clone(),
            variants: variants.iter().map(|it| it.name.clone()).zip(Faults::collect(pins)?).collect(),
            checked_against: variants.iter().filter_map(checked).collect(),
        })
    }

    /// Returns the earlier pin of the variant's address.
    fn earlier(&self, variant: &Variant) -> Option<&Locked> {
        self.before?.variants.values().find(|locked| locked.resolved == variant.source)
    }

    /// Returns the earlier pin, if there is nothing new to check it for.
    fn unchanged(&self, variant: &Variant) -> Option<&Locked> {
        let checked_against = self.before?.checked_against.get(&variant.name);
        let is_checked = variant.checksums.as_ref().is_none_or(|it| Some(&it.written()) == checked_against);
        self.earlier(variant).filter(|locked| is_checked && locked.kind.satisfies(self.download.unpack))
    }

    fn pin_variant(&self, variant: &Variant, checksums: Option<&str>) -> Result<Locked> {
        let (id, source, sources) = (&self.download.id, &variant.source, self.sources);
        let checksum = checksums.map(|text| published_checksum(text, variant)).transpose()?;
        let mut archive = match self.earlier(variant) {
            Some(locked) => sources.supply.fetch(locked)?.ok_or_else(|| sources.offline_error(id, source))?,
            None => self.download_new(source)?,
        };
        checksum.iter().try_for_each(|checksum| verify(&mut archive, checksum, variant))?;
        let kind = format::kind(self.download.unpack, &mut archive, id, source, &sources.context.warnings)?;
        // A file that no build could unpack must not be pinned.
        archive::unpack(
            &mut archive,
            &Shape::new(&kind, source, &id.name),
            &std::env::temp_dir(),
            sources.config.limits,
        )
        .and_then(
            |unpacked| {
                if self.earlier(variant).is_some() { Ok(unpacked) } else { unpacked.require_checksum() }
            },
        )
        .map_err(|error| error.with_details([source.to_string()]))?;
        Ok(Locked {
            id: id.clone(),
            resolved: source.clone(),
            kind,
            integrity: archive.digest().clone().into(),
            sha256: checksum.filter(|digest| digest.algorithm() == Algorithm::Sha256),
            dependencies: BTreeMap::new(),
        })
    }

    fn download_new(&self, source: &Source) -> Result<VerifiedArchive> {
        let (id, sources) = (&self.download.id, self.sources);
        if let Source::Url(url) = source {
            secrets::check_url(url, sources.config, &sources.context.warnings)?;
        }
        let found = sources.supply.download_unpinned(ArchiveRequest { id, source, real_name: None }, None);
        let found = found.map_err(|error| match error.code() {
            Code::NotFound => {
                error.with_hint("check the version, the address and the variants; nothing was pinned")
            }
            _ => error,
        })?;
        found.ok_or_else(|| sources.offline_error(id, source))
    }

    fn read_checksums(&self, address: &Source) -> Result<String> {
        let file = self.download_new(address)?;
        let bytes =
            fs::read_if_exists(file.path(), self.sources.config.limits.metadata_size)?.unwrap_or_default();
        Ok(Text::decode(&bytes, &Place::file(address), Code::SchemaInvalid)?.content)
    }
}

/// Returns the hash that the checksum file with this `text` gives `variant`.
fn published_checksum(text: &str, variant: &Variant) -> Result<Digest> {
    let path = match &variant.source {
        Source::Url(url) => Url::parse(url).map(|url| percent_decoded(url.path())).unwrap_or_default(),
        Source::File(path) => path.clone(),
    };
    checksums::find(text, &path).map_err(|why| {
        let (finding, hint) = match why {
            NoChecksum::NotListed => (
                "no line with a SHA-256 or SHA-512",
                "check the variant's name against that file, whose lines must be as `sha256sum` writes them",
            ),
            NoChecksum::Ambiguous => ("several hashes", "name a checksum file that is for this file alone"),
        };
        let message = format!("the checksum file has {finding} for `{}`", variant.source);
        let first_lines = text.lines().take(8).map(|line| line.chars().take(200).collect::<String>());
        let error = Error::new(Code::IntegrityFail, message, format!("{hint}; nothing was pinned"))
            .with_details(first_lines);
        error.at(&variant.checksums.as_ref().map(Place::file).unwrap_or_default())
    })
}

fn verify(archive: &mut VerifiedArchive, checksum: &Digest, variant: &Variant) -> Result<()> {
    let actual = match checksum.algorithm() {
        Algorithm::Sha512 => archive.digest().clone(),
        other => other.digest_reader(archive.reader()?).io_context("read", archive.path())?,
    };
    if actual == *checksum {
        return Ok(());
    }
    let message = format!("`{}` is not the file that its publisher's checksum file lists", variant.source);
    let hint = "check that `checksums` has SHA-256 or SHA-512 hashes of this very file, then ask the publisher; nothing was pinned";
    Err(Error::new(Code::IntegrityFail, message, hint)
        .with_details([format!("expected {}", checksum.to_hex()), format!("actual   {}", actual.to_hex())]))
}
