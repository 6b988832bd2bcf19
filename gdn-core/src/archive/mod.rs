//! Unpacks a verified archive in one pass, within the limits and with no path that leaves it.

mod collect;
mod container;
mod links;
mod tally;
mod tar;
pub mod tree;
mod zip;

use std::io::{Read, Seek};
use std::path::Path;
use std::path::PathBuf;

use crate::model::name::PackageName;
use crate::model::path::SafePath;
use crate::model::source::Source;
use crate::project::lockfile::{Kind, Locked};
use crate::supply::store::VerifiedArchive;
use crate::support::error::{Code, Error, IoContext, Result};
use crate::support::limits::{Limit, Limits};
use crate::support::platform;

use collect::Collector;
pub use container::Container;
pub(crate) use tally::Tally;
use tree::Tree;

/// What bytes are expected to be.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Shape {
    /// What registries hold: a .tgz or a ZIP.
    Package,
    /// Any [`Container`].
    Archive,
    /// A single file with this name.
    File(SafePath),
}

impl Shape {
    /// The shape of the `kind` of thing at `source`. A file whose address gives no name is called `package`'s.
    pub fn new(kind: &Kind, source: &Source, package: &PackageName) -> Self {
        match kind {
            Kind::Package | Kind::Alias(_) => Self::Package,
            Kind::Archive => Self::Archive,
            Kind::File => {
                Self::File(source.file_name().or(SafePath::parse(package.base()).ok()).unwrap_or_default())
            }
        }
    }

    /// The shape that the lockfile records.
    pub fn of(locked: &Locked) -> Self {
        Self::new(&locked.kind, &locked.resolved, &locked.id.name)
    }
}

/// The files of an archive, without their top folder.
#[derive(Debug)]
pub struct Unpacked {
    /// The files.
    pub tree: Tree,
    /// What they came in; `None` for a single file.
    pub container: Option<Container>,
    /// What only a plain package may get away with.
    pub irregularities: Vec<Irregularity>,
    /// The real files, after [`extract`].
    pub on_disk: Option<OnDisk>,
}

/// A flaw of an archive that npm tolerates.
#[derive(Debug)]
pub struct Irregularity {
    /// The error, for a kind of package that may not have it.
    pub fault: Error,
    /// What was done about it, as a clause.
    pub remedy: &'static str,
}

/// The files that [`extract`] has written. The tree has all of them, whatever the disk can hold.
#[derive(Debug, Default)]
pub struct OnDisk {
    /// The folder that holds them.
    pub folder: PathBuf,
    /// The files whose names this disk cannot hold, or cannot tell from another's.
    pub left_out: Vec<SafePath>,
}

/// Unpacks into memory, or into a nameless file in `scratch` when that is too much. A single file stays where it is.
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

/// [`unpack`] for an archive that has no pin yet, such as an upload.
pub fn unpack_bytes(bytes: &[u8], shape: &Shape, scratch: &Path, limits: Limits) -> Result<Unpacked> {
    check_size(bytes.len() as u64, limits)?;
    walk(std::io::Cursor::new(bytes), shape, Collector::new(scratch, false, limits))
}

fn read(archive: &mut VerifiedArchive, shape: &Shape, mut collector: Collector) -> Result<Unpacked> {
    let len = archive.size()?;
    check_size(len, collector.tally.limits)?;
    let Shape::File(name) = shape else { return walk(archive.reader()?, shape, collector) };
    // An address has no executable bit, and a prebuilt tool needs one.
    let executable = platform::is_program(archive.reader()?);
    let file = archive.reader()?.try_clone().doing("read", archive.path())?;
    collector.single_file(name.clone(), len, executable, file)?;
    collector.finish(None)
}

fn check_size(size: u64, limits: Limits) -> Result<()> {
    if size > limits.packed_size {
        Err(limits.exceeded(Limit::PackedSize, "the archive is too large"))
    } else {
        Ok(())
    }
}

fn walk(mut reader: impl Read + Seek, shape: &Shape, mut collector: Collector) -> Result<Unpacked> {
    let container = match (Container::by_magic(&mut reader)?, shape) {
        (Some(usual @ (Container::Tgz | Container::Zip)), _) => usual,
        (_, Shape::Package) => return Err(damaged("it is neither a .tgz nor a ZIP")),
        (other, _) => other.ok_or_else(|| damaged("it is neither a tar nor a ZIP"))?,
    };
    match container {
        Container::Zip => zip::walk(&mut reader, &mut collector),
        _ => tar::walk(&mut container.tar_stream(&mut reader)?, &mut collector),
    }?;
    collector.finish(Some(container))
}

fn damaged(why: impl std::fmt::Display) -> Error {
    Error::new(Code::SchemaInvalid, format!("the archive cannot be unpacked: {why}"), REPACK)
}

fn refused(path: impl std::fmt::Display, why: &str) -> Error {
    Error::new(Code::PathTraversal, format!("`{path}` {why}"), REPACK)
}

const REPACK: &str = "use another version of the package, or ask its author to pack it again";
