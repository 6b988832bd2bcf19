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

/// An entry of `spec.downloads`, or a `NAME@URL` or `NAME@file:ARCHIVE`, which is short for one with a single variant.
#[derive(Clone, Debug)]
pub struct Download {
    /// Its name and version. Without a [label](PackageId::label), its content tells the version when it is pinned.
    pub id: PackageId,
    /// Where its name is written.
    pub place: Place,
    /// Its files, in the order written. There is at least one.
    pub variants: Vec<Variant>,
    /// Its SPDX expression, which replaces any that the archive declares.
    pub license: Option<String>,
    /// Its package URL as it is written, which may hold `{version}`.
    pub purl: Option<String>,
    /// How its bytes become files. `None` leaves that to their format.
    pub unpack: Option<Unpack>,
    /// How many top folders of an archive are removed. By default that is one, if it is alone.
    pub strip: Option<u8>,
    /// Whether its variant is chosen for the machine that runs the build, and not for the target.
    pub is_for_host: bool,
    /// The line of each field that it has.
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
    /// Its further addresses.
    pub fallbacks: Vec<Source>,
    /// Whether all those addresses hold the version.
    pub follows_version: bool,
    /// The address of the publisher's checksum file for it.
    pub checksums: Option<Source>,
    /// The hash that its publisher gives it.
    pub sha256: Option<Digest>,
    /// The line of that hash.
    pub sha256_line: Option<usize>,
    /// The builds that it fits.
    pub condition: Condition,
}

/// The builds that a variant fits.
#[derive(Clone, Debug)]
pub enum Condition {
    /// All, since its download has no `variants`.
    Always,
    /// Those for these targets, which are written as the text says.
    Targets(Targets, String),
    /// None: it is used only when the build script names it.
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

    /// Adds a download that [`Download::of_address`] has made to `all`, which may have the same one already.
    pub fn add_to(self, all: &mut Downloads) -> Result<()> {
        let known = all.get_or_insert(self.id.name.clone(), self.clone());
        let (first, second) = (&known.variants[0].source, &self.variants[0].source);
        if known.id == self.id && first == second {
            return Ok(());
        }
        let message = format!("`{}` is both `{first}` and `{second}`", self.id.name);
        let hint = "list it once, or give the two different names";
        Err(Error::new(Code::VersionConflict, message, hint).at(&self.place))
    }

    /// Returns where its `field` is written, or else its name.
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

    /// Returns the variant that a build on `platform` uses. An override also serves the targets for which the
    /// publisher has no file, and then stands for the first variant.
    pub fn variant_in_build(&self, platform: &Platform, is_overridden: bool) -> Option<&Variant> {
        self.variant_for(platform).or(if is_overridden { self.variants.first() } else { None })
    }

    /// Returns whether some builds may have no variant.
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
