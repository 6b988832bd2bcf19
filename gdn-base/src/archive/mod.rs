//! Unpacks a verified archive in one pass, within the limits and with no path that leaves it.

mod codec;
mod collect;
mod compressed;
mod container;
mod content;
mod counter;
mod errors;
mod links;
#[cfg(feature = "command")]
mod survey;
mod tar;
pub mod tree;
mod zip;

use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use crate::model::path::SafePath;
use crate::model::source::Source;
use crate::model::unpack::Unpack;
use crate::project::lockfile::{Kind, Locked, PinnedFile};
use crate::supply::store::VerifiedArchive;
use crate::support::error::{Error, IoContext, Result};
use crate::support::limits::{Limit, Limits};
use crate::support::platform;
use crate::support::temporary::Spool;

pub use codec::Codec;
use collect::Collector;
pub use container::Container;
pub use counter::LimitCounter;
use errors::damaged;
use links::BadLinks;
#[cfg(feature = "command")]
pub use survey::survey;
use tree::Tree;

/// The files of an archive, without their top folder.
#[derive(Debug, Default)]
pub struct Unpacked {
    /// The files.
    pub tree: Tree,
    /// The kind of archive, or `None` for a single file.
    pub container: Option<Container>,
    /// The bytes that counted towards `limits.unpackedSize`.
    pub size: u64,
    /// The folder that was removed from every path, or the root.
    pub stripped: SafePath,
    /// The defects that were worked around. They are warnings for a plain package, and errors for any other.
    pub defects: Vec<ArchiveDefect>,
    /// The files that [`extract`] wrote to disk. It is `None` after [`unpack`].
    pub on_disk: Option<OnDisk>,
    /// Whether a path occurred twice, and the two contents were not compared because they were not
    /// kept.
    pub has_uncompared_files: bool,
}

/// A defect of an archive that npm tolerates.
#[derive(Debug)]
pub struct ArchiveDefect {
    /// The error to report if the package is not a plain one.
    pub fault: Error,
    /// How it was worked around, as a clause for the warning. `None` means that the bytes may be
    /// damaged: the archive is refused when it is first pinned, but accepted if it matches an
    /// existing pin.
    pub workaround: Option<&'static str>,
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
    locked: &Locked,
    scratch: &Path,
    limits: Limits,
) -> Result<Unpacked> {
    read(archive, locked, Collector::new(scratch, false, limits))
}

/// Unpacks to real files, somewhere in the empty folder `staging`.
pub fn extract(
    archive: &mut VerifiedArchive,
    locked: &Locked,
    staging: &Path,
    limits: Limits,
) -> Result<Unpacked> {
    read(archive, locked, Collector::new(staging, true, limits))
}

/// Like [`extract`], for a build script. `archive` has matched the lockfile's hash, so CRCs are not
/// checked. Copies for symbolic links are not written, since the caller may create the links
/// instead.
pub fn extract_for_script(
    archive: &mut VerifiedArchive,
    locked: &Locked,
    staging: &Path,
    limits: Limits,
) -> Result<Unpacked> {
    let mut collector = Collector::new(staging, true, limits);
    (collector.checks_crc, collector.writes_link_copies) = (false, false);
    read(archive, locked, collector)
}

/// Like [`unpack`], for a `file` with which the user overrides a package. It is unpacked the way
/// `pin` says, or as an archive if there is no pin.
pub fn unpack_replacement(
    file: &mut VerifiedArchive,
    pin: Option<&Locked>,
    scratch: &Path,
    limits: Limits,
) -> Result<Unpacked> {
    let Some(locked) = pin else {
        return unpack_unpinned(file.reader()?, Some(Unpack::Archive), scratch, limits);
    };
    // The user may have decompressed the file already.
    let is_plain = Codec::detect(file.reader()?).is_none();
    let (how, resolved) = match (locked.unpack(), locked.single_file()) {
        (Some(Unpack::Compressed), Some(name)) if is_plain => (Unpack::File, Source::File(name.to_string())),
        (how, _) => (how.unwrap_or(Unpack::Archive), locked.resolved.clone()),
    };
    let pinned = PinnedFile { strip: locked.file().and_then(|pinned| pinned.strip), ..PinnedFile::new(how) };
    unpack(file, &Locked { kind: Kind::Download(pinned), resolved, ..locked.clone() }, scratch, limits)
}

/// Like [`unpack`], for bytes that have no pin, such as an upload. `how` is `None` for a registry's package.
pub fn unpack_unpinned(
    mut bytes: impl Read + Seek + Send,
    how: Option<Unpack>,
    scratch: &Path,
    limits: Limits,
) -> Result<Unpacked> {
    check_size(
        bytes.seek(SeekFrom::End(0)).and_then(|len| bytes.rewind().map(|()| len)).map_err(damaged)?,
        limits,
    )?;
    walk(bytes, how, SafePath::parse("content")?, Collector::new(scratch, false, limits))
}

fn read(archive: &mut VerifiedArchive, locked: &Locked, mut collector: Collector) -> Result<Unpacked> {
    let (len, name) = (archive.size()?, locked.single_file().unwrap_or_default());
    if let Some(file) = locked.file() {
        (collector.counter.limits, collector.strip) = (file.limits(collector.counter.limits), file.strip);
    }
    check_size(len, collector.counter.limits)?;
    if locked.unpack() != Some(Unpack::File) {
        return walk(archive.reader()?, locked.unpack(), name, collector);
    }
    // A download has no executable bit, but a prebuilt tool needs one.
    let executable = platform::is_program(archive.reader()?);
    let file = archive.reader()?.try_clone().io_context("read", archive.path())?;
    let content = Spool::of_file(file, &collector.scratch);
    collector.single_file(name, len, executable, Some(content))?;
    collector.finish()
}

fn check_size(size: u64, limits: Limits) -> Result<()> {
    if size > limits.packed_size {
        Err(limits.exceeded(Limit::PackedSize, "the archive is too large"))
    } else {
        Ok(())
    }
}

/// Reads an archive, or a compressed file whose content is called `name`.
fn walk(
    mut reader: impl Read + Seek + Send,
    how: Option<Unpack>,
    name: SafePath,
    mut collector: Collector,
) -> Result<Unpacked> {
    if how == Some(Unpack::Compressed) {
        compressed::read(&mut reader, &name, &mut collector)?;
        return collector.finish();
    }
    let container = match (Container::by_magic(&mut reader)?, how) {
        (Some(usual @ (Container::Tgz | Container::Zip)), _) => usual,
        (_, None) => return Err(damaged("it is neither a .tgz nor a ZIP")),
        (Some(other), _) => other,
        (None, _) if zip::has_directory(&mut reader) => Container::Zip,
        (None, _) => return Err(damaged("it is neither a tar nor a ZIP")),
    };
    // Release archives often have links to paths on the build machine. Registry packages never do.
    if how.is_some() {
        collector.bad_links = BadLinks::LeaveOut;
    }
    match (container, container.codec()) {
        (Container::Zip, _) => zip::walk(&mut reader, &mut collector)?,
        (_, Some(codec)) => {
            let trailer = codec
                .decode_ahead(&mut reader, collector.checks_crc, |tar| tar::walk(tar, &mut collector))?;
            if trailer == tar::Trailer::CutOffOrTooLong {
                let why = "its checksum is missing: it is cut off after the last file, or over 16 MiB of padding follows that";
                collector.defects.push(ArchiveDefect { fault: damaged(why), workaround: None });
            }
        }
        (_, None) => _ = tar::walk(&mut reader, &mut collector)?,
    }
    Ok(Unpacked { container: Some(container), ..collector.finish()? })
}
