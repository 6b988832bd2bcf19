//! Remembers which store entries this process has hashed, so that a large one is hashed once in a run.
//!
//! The cache is in memory only, so the next run hashes each entry again.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::SystemTime;

use crate::model::integrity::Digest;
use crate::support::map::SortedMap;

/// The hashes computed so far. They are global, since one command opens the same store in several places.
static HASHED: Mutex<SortedMap<PathBuf, (FileState, Digest)>> = Mutex::new(SortedMap::new());

/// The metadata that changes when a file is written to or replaced.
#[derive(PartialEq, Eq)]
pub(super) struct FileState {
    size: u64,
    modified: SystemTime,
    created: Option<SystemTime>,
    /// The device, the inode and the time of its last change, which no program can set back.
    #[cfg(unix)]
    identity: (u64, u64, i64, i64),
}

impl FileState {
    /// Reads the state of `file`. Returns `None` if the file system keeps no times.
    pub(super) fn of(file: &File) -> Option<Self> {
        #[cfg(unix)]
        use std::os::unix::fs::MetadataExt;
        let metadata = file.metadata().ok()?;
        Some(Self {
            size: metadata.len(),
            modified: metadata.modified().ok()?,
            created: metadata.created().ok(),
            #[cfg(unix)]
            identity: (metadata.dev(), metadata.ino(), metadata.ctime(), metadata.ctime_nsec()),
        })
    }
}

/// Notes that the file at `path` had `digest` while it had `state`.
pub(super) fn cache_digest(path: &Path, state: Option<FileState>, digest: &Digest) {
    let entry = state.map(|state| (path.to_owned(), (state, digest.clone())));
    HASHED.lock().unwrap_or_else(PoisonError::into_inner).extend(entry);
}

/// Returns the hash of `file`, which was opened at `path`, if it has not changed since it was hashed.
pub(super) fn cached_digest(path: &Path, file: &File) -> Option<Digest> {
    let now = FileState::of(file)?;
    let hashed = HASHED.lock().unwrap_or_else(PoisonError::into_inner);
    hashed.get(path).filter(|(state, _)| *state == now).map(|(_, digest)| digest.clone())
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use crate::model::integrity::{Algorithm, Integrity};
    use crate::supply::store::Store;

    fn bytes_read() -> u64 {
        let counters = std::fs::read_to_string("/proc/thread-self/io").unwrap();
        counters.split_whitespace().nth(1).unwrap().parse().unwrap()
    }

    #[test]
    fn an_entry_is_hashed_again_only_after_it_has_changed() {
        let home = std::env::temp_dir().join(format!("gdn-verified-{}", std::process::id()));
        let (store, mut bytes) = (|| Store::new([home.clone()]), vec![7; 1 << 20]);
        let pin = Integrity::from(Algorithm::Sha512.digest(&bytes));
        let mut pending = store().begin().unwrap();
        pending.append(&bytes).unwrap();
        let path = pending.commit(&pin, "test").unwrap().path().to_owned();
        let replace = |bytes: &[u8]| crate::support::fs::write(&path, bytes).unwrap();
        let megabytes_hashed = || {
            let before = bytes_read();
            store().find(&pin).map(|_| (bytes_read() - before) >> 20)
        };

        assert_eq!(megabytes_hashed(), Some(0));
        replace(&bytes);
        assert_eq!([megabytes_hashed(), megabytes_hashed()], [Some(1), Some(0)]);
        bytes[0] = 8;
        replace(&bytes);
        assert_eq!(megabytes_hashed(), None);
        std::fs::remove_dir_all(&home).unwrap();
    }
}
