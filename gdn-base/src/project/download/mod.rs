//! A package that the manifest names by its address.

mod pins;
mod read;
mod unpack;

use std::fmt;

use semver::Version;

pub use read::{DOWNLOAD_FIELDS, parse_sha256, read};
pub use unpack::{UNPACK_LISTS, read_unpack_lists};

use crate::model::integrity::Digest;
use crate::model::name::{PackageId, PackageName};
use crate::model::source::Source;
use crate::model::unpack::Unpack;
use crate::project::platform::{Platform, Targets};
use crate::support::error::{Code, Error, Place, Result};
use crate::support::map::SortedMap;

/// The downloads of a project, by name.
pub type Downloads = SortedMap<PackageName, Download>;

/// The name of the only variant of a download that lists none.
pub const DEFAULT_VARIANT: &str = "default";

/// An entry of `spec.downloads`. A `NAME@URL` or `NAME@file:ARCHIVE` dependency is shorthand for a download with one
/// variant.
#[derive(Clone, Debug)]
pub struct Download {
    /// Its name and version. Without a [label](PackageId::label), the version is taken from its content when it is
    /// pinned.
    pub id: PackageId,
    /// Where its name is written.
    pub place: Place,
    /// Its files, in the order written. There is at least one.
    pub variants: Vec<Variant>,
    /// Its SPDX expression, which replaces any that the archive declares.
    pub license: Option<String>,
    /// Its package URL as it is written, which may hold `{version}`.
    pub purl: Option<String>,
    /// How it is unpacked. With `None`, the file's format decides.
    pub unpack: Option<Unpack>,
    /// How many leading folders to remove from an archive's paths. With `None`, the top folder is removed if it holds
    /// everything.
    pub strip: Option<u8>,
    /// Whether its variant is chosen for the machine that runs the build, and not for the target.
    pub is_for_host: bool,
    /// The manifest line of each field that is set.
    lines: SortedMap<String, usize>,
}

/// One file of a [`Download`].
#[derive(Clone, Debug)]
pub struct Variant {
    /// Its key under `variants`, or [`DEFAULT_VARIANT`].
    pub name: String,
    /// The line of that key.
    pub line: usize,
    /// Its first address, with the version and the variant filled in.
    pub source: Source,
    /// The addresses to try if the first one fails.
    pub fallbacks: Vec<Source>,
    /// Whether its addresses depend on the version: every `url`, or its own name, contains `{version}`.
    pub follows_version: bool,
    /// The address of the publisher's checksum file for it.
    pub checksums: Option<Source>,
    /// The hash that its publisher gives it.
    pub sha256: Option<Digest>,
    /// The line of that hash.
    pub sha256_line: Option<usize>,
    /// Which builds use it.
    pub condition: Condition,
}

/// Which builds use a variant.
#[derive(Clone, Debug)]
pub enum Condition {
    /// Every build. The download has no `variants`.
    Always,
    /// Builds for these targets. The string is the condition as written, for messages.
    Targets(Targets, String),
    /// Only builds whose script asks for it by name.
    Manual,
}

impl Download {
    /// Creates the download that `NAME@ADDRESS` at `place` is short for.
    pub fn of_address(name: PackageName, source: Source, unpack: Option<Unpack>, place: Place) -> Self {
        let variant = Variant {
            name: DEFAULT_VARIANT.to_owned(),
            line: place.line.unwrap_or(1),
            source,
            fallbacks: Vec::new(),
            follows_version: false,
            checksums: None,
            sha256: None,
            sha256_line: None,
            condition: Condition::Always,
        };
        let id = PackageId::new(name, Version::new(0, 0, 0));
        Self {
            id,
            place,
            variants: vec![variant],
            license: None,
            purl: None,
            unpack,
            strip: None,
            is_for_host: false,
            lines: SortedMap::new(),
        }
    }

    /// Adds a download from [`Download::of_address`] to `all`. Fails if `all` has that name with another version or
    /// address.
    pub fn add_to(self, all: &mut Downloads) -> Result<()> {
        let existing = all.get_or_insert(self.id.name.clone(), self.clone());
        let (first, second) = (&existing.variants[0].source, &self.variants[0].source);
        if existing.id == self.id && first == second {
            return Ok(());
        }
        let message = format!("`{}` is both `{first}` and `{second}`", self.id.name);
        let hint = "list it once, or give the two different names";
        Err(Error::new(Code::VersionConflict, message, hint).at(&self.place))
    }

    /// Returns the place of `field` in the manifest, or the place of the download's name if the field is not set.
    pub fn place_of(&self, field: &str) -> Place {
        self.lines.get(field).map_or_else(|| self.place.clone(), |&line| self.place.line(line))
    }

    /// Returns the first variant that fits a build on `platform`.
    pub fn variant_for(&self, platform: &Platform) -> Option<&Variant> {
        let host = self.is_for_host.then(|| platform.host());
        self.variants.iter().find(|variant| match &variant.condition {
            Condition::Always => true,
            Condition::Targets(targets, _) => host.as_ref().unwrap_or(platform).is_among(targets),
            Condition::Manual => false,
        })
    }

    /// Returns the variant that a build on `platform` uses. If none fits but the download is overridden, this is the
    /// first variant, so that an override also works for targets without a published file.
    pub fn variant_in_build(&self, platform: &Platform, is_overridden: bool) -> Option<&Variant> {
        self.variant_for(platform).or(if is_overridden { self.variants.first() } else { None })
    }

    /// Returns whether the manifest lists `variants` for it. If so, there may be builds that none of them fits.
    pub fn has_variants(&self) -> bool {
        self.variants.iter().any(|variant| !matches!(variant.condition, Condition::Always))
    }
}

impl Variant {
    /// Returns all its addresses, in the order that they are tried.
    pub fn addresses(&self) -> Vec<&Source> {
        [&self.source].into_iter().chain(&self.fallbacks).collect()
    }

    /// Returns the targets that it fits, if it has such a condition.
    pub fn targets(&self) -> Option<&Targets> {
        if let Condition::Targets(targets, _) = &self.condition { Some(targets) } else { None }
    }
}

impl fmt::Display for Variant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.condition {
            Condition::Always => f.write_str(&self.name),
            Condition::Targets(_, written) => write!(f, "{} for {written}", self.name),
            Condition::Manual => write!(f, "{} (manual)", self.name),
        }
    }
}
