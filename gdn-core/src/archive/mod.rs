//! Unpacks a verified archive in one pass, within the limits and with no path that leaves it.

mod codec;
mod collect;
mod compressed;
mod container;
mod content;
mod counter;
mod errors;
mod links;
mod tar;
pub mod tree;
mod zip;

use std::fmt;
use std::io::{Read, Seek};
use std::path::{Path, PathBuf};

use crate::model::name::PackageName;
use crate::model::path::SafePath;
use crate::model::source::Source;
use crate::project::lockfile::{Kind, Locked};
use crate::supply::store::VerifiedArchive;
use crate::support::error::{Error, IoContext, Result};
use crate::support::limits::{Limit, Limits};
use crate::support::platform;
use crate::support::temporary::Spool;

pub use codec::Codec;
use collect::Collector;
pub use container::Container;
pub(crate) use counter::LimitCounter;
use errors::damaged;
use links::BadLinks;
use tree::Tree;

/// The kind of content that a fetched file is expected to have.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Shape {
    /// A registry's package: a .tgz or a ZIP.
    Package,
    /// Any [`Container`].
    Archive,
    /// A single file with this name.
    File(SafePath),
    /// A compressed file, whose content is a single file with this name.
    Compressed(SafePath),
}

impl Shape {
    /// Returns the shape for a lockfile entry of this `kind`. A single file takes its name from `source`, or from
    /// `package` if the address has no file name.
    pub fn new(kind: &Kind, source: &Source, package: &PackageName) -> Self {
        let file_name = || source.file_name().or(SafePath::parse(package.base()).ok()).unwrap_or_default();
        match kind {
            Kind::Package | Kind::Alias(_) => Self::Package,
            Kind::Archive => Self::Archive,
            Kind::File => Self::File(file_name()),
            Kind::Compressed => Self::Compressed(compressed::content_name(file_name())),
        }
    }

    /// Returns the shape that the lockfile records.
    pub fn of(locked: &Locked) -> Self {
        Self::new(&locked.kind, &locked.resolved, &locked.id.name)
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Package => f.write_str("package"),
            Self::Archive => f.write_str("archive"),
            Self::File(name) => write!(f, "file {name}"),
            Self::Compressed(name) => write!(f, "compressed {name}"),
        }
    }
}

/// The files of an archive, without their top folder.
#[derive(Debug)]
pub struct Unpacked {
    /// The files.
    pub tree: Tree,
    /// The kind of archive, or `None` for a single file.
    pub container: Option<Container>,
    /// The defects that were worked around. They are warnings for a plain package, and errors for any other.
    pub defects: Vec<ArchiveDefect>,
    /// The files that [`extract`] wrote to disk. It is `None` after [`unpack`].
    pub on_disk: Option<OnDisk>,
    /// Whether the checksum at the end of a compressed tar was not reached.
    pub(crate) lacks_checksum: bool,
}

impl Unpacked {
    /// Fails unless the compression's own checksum has matched. A new pin needs that, since no hash vouches for its
    /// bytes yet. A pin that exists keeps working without it.
    pub fn require_checksum(self) -> Result<Self> {
        if self.lacks_checksum {
            return Err(damaged(
                "its checksum is missing: it is cut off after the last file, or over 16 MiB of padding follows that",
            ));
        }
        Ok(self)
    }
}

/// A defect of an archive that npm tolerates.
#[derive(Debug)]
pub struct ArchiveDefect {
    /// The error to report if the package is not a plain one.
    pub fault: Error,
    /// How it was worked around, as a clause for the warning.
    pub workaround: &'static str,
}

/// The files that [`extract`] has written. The tree also lists those that the file system could not store.
#[derive(Debug, Default)]
pub struct OnDisk {
    /// The folder that holds them.
    pub folder: PathBuf,
    /// The files whose names are invalid on this file system, or collide there with another file's name.
    pub left_out: Vec<SafePath>,
}

/// Unpacks into memory, or into an anonymous temporary file in `scratch` if the content is large. A single file is
/// read in place, and is not copied.
pub fn unpack(
    archive: &mut VerifiedArchive,
    shape: &Shape,
    scratch: &Path,
    limits: Limits,
) -> Result<Unpacked> {
    read(archive, shape, Collector::new(scratch, false, limits))
}

/// Unpacks to real files, somewhere in the empty folder `staging`.
pub fn extract(
    archive: &mut VerifiedArchive,
    shape: &Shape,
    staging: &Path,
    limits: Limits,
) -> Result<Unpacked> {
    read(archive, shape, Collector::new(staging, true, limits))
}

/// Like [`unpack`], for an archive that has no pin yet, such as an upload.
pub fn unpack_bytes(bytes: &[u8], shape: &Shape, scratch: &Path, limits: Limits) -> Result<Unpacked> {
    check_size(bytes.len() as u64, limits)?;
    walk(std::io::Cursor::new(bytes), shape, Collector::new(scratch, false, limits))
}

fn read(archive: &mut VerifiedArchive, shape: &Shape, mut collector: Collector) -> Result<Unpacked> {
    let len = archive.size()?;
    check_size(len, collector.counter.limits)?;
    let Shape::File(name) = shape else { return walk(archive.reader()?, shape, collector) };
    // A download has no executable bit, but a prebuilt tool needs one.
    let executable = platform::is_program(archive.reader()?);
    let file = archive.reader()?.try_clone().io_context("read", archive.path())?;
    let content = Spool::of_file(file, &collector.scratch);
    collector.single_file(name.clone(), len, executable, content)?;
    collector.finish()
}

fn check_size(size: u64, limits: Limits) -> Result<()> {
    if size > limits.packed_size {
        Err(limits.exceeded(Limit::PackedSize, "the archive is too large"))
    } else {
        Ok(())
    }
}

fn walk(mut reader: impl Read + Seek + Send, shape: &Shape, mut collector: Collector) -> Result<Unpacked> {
    if let Shape::Compressed(name) = shape {
        compressed::read(&mut reader, name, &mut collector)?;
        return collector.finish();
    }
    let container = match (Container::by_magic(&mut reader)?, shape) {
        (Some(usual @ (Container::Tgz | Container::Zip)), _) => usual,
        (_, Shape::Package) => return Err(damaged("it is neither a .tgz nor a ZIP")),
        (Some(other), _) => other,
        (None, _) if zip::has_directory(&mut reader) => Container::Zip,
        (None, _) => return Err(damaged("it is neither a tar nor a ZIP")),
    };
    // A release's archive often has a link into the machine that built it. No registry's packer writes one.
    if *shape == Shape::Archive {
        collector.bad_links = BadLinks::LeaveOut;
    }
    let mut lacks_checksum = false;
    match (container, container.codec()) {
        (Container::Zip, _) => zip::walk(&mut reader, &mut collector)?,
        (_, Some(codec)) => {
            let trailer = codec.decode_ahead(&mut reader, |tar| tar::walk(tar, &mut collector))?;
            lacks_checksum = trailer == tar::Trailer::CutOffOrTooLong;
        }
        (_, None) => _ = tar::walk(&mut reader, &mut collector)?,
    }
    Ok(Unpacked { container: Some(container), lacks_checksum, ..collector.finish()? })
}
