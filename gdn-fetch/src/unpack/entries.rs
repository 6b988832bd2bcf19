//! Lists and hashes what is on disk under a folder.

use std::fs::{File, FileType};
use std::io;
use std::path::{Path, PathBuf};

use gdn_base::Result;
use gdn_base::model::integrity::{Algorithm, Hasher};
use gdn_base::support::error::IoContext;
use gdn_base::support::{fs, parallel, platform};

/// A file, a folder or a link on disk.
pub(super) struct Entry {
    pub(super) path: PathBuf,
    pub(super) kind: FileType,
}

/// Returns `root` and all that is under it, in a fixed order that has each folder before its content. No link under
/// it is followed.
pub(super) fn entries(root: &Path) -> Result<Vec<Entry>> {
    let mut found =
        vec![Entry { path: root.to_owned(), kind: root.metadata().io_context("read", root)?.file_type() }];
    let mut next = 0;
    while let Some(Entry { path, kind }) = found.get(next) {
        next += 1;
        for path in if kind.is_dir() { fs::list(path)? } else { Vec::new() } {
            let kind = path.symlink_metadata().io_context("read", &path)?.file_type();
            found.push(Entry { path, kind });
        }
    }
    Ok(found)
}

/// Returns a hash of `key`, and of the names, contents, executable bits and link targets of the [`entries`] of a folder.
pub(super) fn summary(key: &str, entries: &[Entry]) -> Result<String> {
    let (mut hasher, root_len) = (Hasher::new(Algorithm::Sha256), entries[0].path.as_os_str().len());
    hasher.field(key);
    for (entry, content) in entries.iter().zip(parallel::map(entries, parallel::cores(), content)) {
        hasher.field(&entry.path.as_os_str().as_encoded_bytes()[root_len..]);
        hasher.field(content.io_context("read", &entry.path)?);
    }
    Ok(hasher.finish().to_hex())
}

fn content(Entry { path, kind }: &Entry) -> io::Result<Vec<u8>> {
    if kind.is_symlink() {
        return Ok(path.read_link()?.into_os_string().into_encoded_bytes());
    }
    if !kind.is_file() {
        return Ok(Vec::new());
    }
    let file = File::open(path)?;
    let is_executable = platform::is_executable(path, &file.metadata()?);
    Ok([Algorithm::Sha256.digest_reader(file)?.as_bytes(), &[is_executable.into()]].concat())
}
