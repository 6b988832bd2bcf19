//! Unpacks a verified archive in one pass, within the limits and with no path that leaves it.

mod collect;
mod links;
mod tally;
mod tar;
pub mod tree;
mod zip;

use std::io::{Read, Seek};
use std::path::Path;
use std::path::PathBuf;

use crate::model::path::SafePath;
use crate::supply::store::VerifiedArchive;
use crate::support::error::{Code, Error, IoContext, Result};
use crate::support::limits::{Limit, Limits};

pub(crate) use tally::Tally;
use tree::Tree;

/// The kinds of archive file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Container {
    /// A gzipped tar.
    Tgz,
    /// A ZIP.
    Zip,
}

/// The files of an archive, without their top folder.
#[derive(Debug)]
pub struct Unpacked {
    /// The files.
    pub tree: Tree,
    /// What they came in.
    pub container: Container,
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

/// Unpacks into memory, or into a nameless file in `scratch` when that is too much.
pub fn unpack(archive: &mut VerifiedArchive, scratch: &Path, limits: Limits) -> Result<Unpacked> {
    walk(checked(archive, limits)?, collect::Collector::new(scratch, false, limits))
}

/// Unpacks to real files, somewhere in the empty folder `staging`.
pub fn extract(archive: &mut VerifiedArchive, staging: &Path, limits: Limits) -> Result<Unpacked> {
    walk(checked(archive, limits)?, collect::Collector::new(staging, true, limits))
}

/// [`unpack`] for bytes that have no pin yet, such as an upload.
pub fn unpack_bytes(bytes: &[u8], scratch: &Path, limits: Limits) -> Result<Unpacked> {
    check_size(bytes.len() as u64, limits)?;
    walk(std::io::Cursor::new(bytes), collect::Collector::new(scratch, false, limits))
}

fn checked(archive: &mut VerifiedArchive, limits: Limits) -> Result<&std::fs::File> {
    check_size(archive.size()?, limits)?;
    archive.reader()
}

fn check_size(size: u64, limits: Limits) -> Result<()> {
    if size > limits.packed_size {
        Err(limits.exceeded(Limit::PackedSize, "the archive is too large"))
    } else {
        Ok(())
    }
}

fn walk(mut reader: impl Read + Seek, mut collector: collect::Collector) -> Result<Unpacked> {
    let mut magic = Vec::new();
    reader
        .by_ref()
        .take(2)
        .read_to_end(&mut magic)
        .and_then(|_| reader.rewind())
        .doing("read", "the archive".as_ref())?;
    let container = match magic[..] {
        [0x1F, 0x8B] => tar::walk(&mut reader, &mut collector).map(|()| Container::Tgz),
        [b'P', b'K'] => zip::walk(&mut reader, &mut collector).map(|()| Container::Zip),
        _ => Err(damaged("it is neither a .tgz nor a ZIP")),
    }?;
    collector.finish(container)
}

fn damaged(why: impl std::fmt::Display) -> Error {
    Error::new(Code::SchemaInvalid, format!("the archive cannot be unpacked: {why}"), REPACK)
}

fn refused(path: impl std::fmt::Display, why: &str) -> Error {
    Error::new(Code::PathTraversal, format!("`{path}` {why}"), REPACK)
}

const REPACK: &str = "use another version of the package, or ask its author to pack it again";
