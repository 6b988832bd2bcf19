//! Lists what is on disk under a folder.

use std::fs::Metadata;
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

use gdn_base::Result;
use gdn_base::model::integrity::{Algorithm, Hasher};
use gdn_base::support::error::IoContext;
use gdn_base::support::{fs, platform};

/// A file, a folder or a link on disk.
pub(super) struct Entry {
    pub(super) path: PathBuf,
    pub(super) metadata: Metadata,
}

/// Returns `root` and all that is under it, in a fixed order that has each folder before its content. No link under
/// it is followed.
pub(super) fn entries(root: &Path) -> Result<Vec<Entry>> {
    let mut found =
        vec![Entry { path: root.to_owned(), metadata: root.metadata().io_context("read", root)? }];
    let mut next = 0;
    while let Some(Entry { path, metadata }) = found.get(next) {
        next += 1;
        for path in if metadata.is_dir() { fs::list(path)? } else { Vec::new() } {
            let metadata = path.symlink_metadata().io_context("read", &path)?;
            found.push(Entry { path, metadata });
        }
    }
    Ok(found)
}

/// Hashes the [`entries`] of a folder without reading any file: the names, the link targets, and each file's size,
/// modification time and executable bit. gdn backdates its files, so any write changes the hash.
pub(super) fn listing_hash(entries: &[Entry]) -> Result<String> {
    let (mut hasher, root_len) = (Hasher::new(Algorithm::Sha256), entries[0].path.as_os_str().len());
    for Entry { path, metadata } in entries {
        hasher.field(&path.as_os_str().as_encoded_bytes()[root_len..]);
        if metadata.is_file() {
            let modified =
                metadata.modified().io_context("read", path)?.duration_since(UNIX_EPOCH).unwrap_or_default();
            let is_executable = cfg!(unix) && platform::is_executable(path, metadata);
            hasher.field(format!("{} {} {is_executable}", metadata.len(), modified.as_nanos()));
        } else if metadata.is_symlink() {
            hasher.field(path.read_link().io_context("read", path)?.as_os_str().as_encoded_bytes());
        } else {
            hasher.field("");
        }
    }
    Ok(hasher.finish().to_hex())
}
