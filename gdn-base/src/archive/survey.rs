//! Reads an archive for a command that mostly needs its names and sizes, and keeps almost none of its bytes.
//!
//! As a result, pinning a large download writes only the download to disk, and an archive that exceeds the size limit
//! is refused before any of it is unpacked. If a file that was not kept is read later, the whole archive is unpacked
//! then.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use super::collect::{Collector, MAX_IN_MEMORY};
use super::tree::{Bytes, Tree, WholeTree};
use super::{Unpacked, read, unpack};
use crate::model::notice::Notice;
use crate::model::path::SafePath;
use crate::project::lockfile::Locked;
use crate::supply::store::{Verification, VerifiedArchive};
use crate::support::error::{Code, Error, Result};
use crate::support::limits::Limits;

/// Files up to this length are always kept, since each is read to see whether it is a Git LFS pointer.
const SMALL_FILE_LEN: u64 = 512;

/// Manifests and licence files are kept as long as the kept bytes of all files stay within this total.
const MAX_KEPT_WITH_METADATA: u64 = 16 << 20;

/// Does the same checks as [`unpack`], but postpones writing the files to disk until one that was not kept is read.
pub fn survey(
    archive: &mut VerifiedArchive,
    locked: &Locked,
    scratch: &Path,
    limits: Limits,
) -> Result<Unpacked> {
    let mut collector = Collector::new(scratch, false, limits);
    collector.keeps = keeps;
    let mut unpacked = read(archive, locked, collector)?;
    if unpacked.has_uncompared_files {
        return unpack(archive, locked, scratch, limits);
    }
    let mut has_deferred = false;
    for (path, item) in &mut unpacked.tree.files {
        if let Bytes::Deferred(deferred_path) = &mut item.bytes {
            (*deferred_path, has_deferred) = (path.clone(), true);
        }
    }
    if has_deferred {
        let (archive, locked, scratch) = (archive.path().to_owned(), locked.clone(), scratch.to_owned());
        unpacked.tree.whole =
            Some(Box::new(Deferred { archive, locked, scratch, limits, tree: OnceLock::new() }));
    }
    Ok(unpacked)
}

/// Returns whether to keep the bytes of a file, given that `kept` bytes of other files are already kept.
fn keeps(path: &SafePath, len: u64, kept: u64) -> bool {
    let budget = if is_manifest_or_notice(path) { MAX_KEPT_WITH_METADATA } else { MAX_IN_MEMORY };
    len <= SMALL_FILE_LEN || kept.saturating_add(len) <= budget
}

fn is_manifest_or_notice(path: &SafePath) -> bool {
    let name = path.file_name().to_ascii_lowercase();
    let is_manifest =
        ["package.json", "manifest.json", ".yaml", ".yml"].iter().any(|end| name.ends_with(end));
    is_manifest && path.as_str().matches('/').count() <= 2 || Notice::at(path).is_some()
}

/// An archive that is unpacked on first use. It is reopened by path, since a project may have more archives than a
/// process can keep open.
#[derive(Debug)]
struct Deferred {
    archive: PathBuf,
    locked: Locked,
    scratch: PathBuf,
    limits: Limits,
    tree: OnceLock<Result<Tree>>,
}

impl WholeTree for Deferred {
    fn get(&self) -> Result<&Tree> {
        let Self { archive, locked, scratch, limits, tree } = self;
        let unpack = || {
            let Verification::Valid(mut verified) = VerifiedArchive::open(archive, &locked.integrity)? else {
                let message = format!("`{}` was changed or removed while it was in use", archive.display());
                return Err(Error::new(Code::Io, message, "run the command again"));
            };
            let mut tree = unpack(&mut verified, locked, scratch, *limits)?.tree;
            tree.finish().map(|()| tree)
        };
        tree.get_or_init(unpack).as_ref().map_err(Error::clone)
    }
}
