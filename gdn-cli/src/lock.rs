//! Locks that keep commands from changing one thing at the same time. Builds take none.

use std::fs::File;
use std::io;
use std::path::Path;

use fs4::FileExt;
use gdn_core::Result;
use gdn_core::model::integrity::Algorithm;
use gdn_core::support::error::IoContext;
use gdn_core::support::fs;

/// A file lock that is released when it is dropped, or when its process dies.
pub(crate) struct Lock(#[expect(dead_code, reason = "held for its lock")] File);

impl Lock {
    /// Takes a shared lock on `home`, which blocks `cache clean`.
    pub(crate) fn shared(home: &Path) -> Result<Self> {
        Self::take(&home.join("store").join("lock"), FileExt::lock_shared)
    }

    /// Waits until no other command writes to `home`.
    pub(crate) fn exclusive(home: &Path) -> Result<Self> {
        Self::on_file(&home.join("store").join("lock"))
    }

    /// Waits for an exclusive lock on the file at `path`, and creates the file if it is missing.
    pub(crate) fn on_file(path: &Path) -> Result<Self> {
        Self::take(path, FileExt::lock)
    }

    /// Waits for an exclusive lock on a user's folder, without creating a file in it.
    pub(crate) fn on_folder(folder: &Path) -> io::Result<Self> {
        let file = if cfg!(unix) {
            File::open(folder)?
        } else {
            // Windows cannot lock a folder, so a file that is named for it stands in.
            let name = Algorithm::Sha256.digest(folder.canonicalize()?.as_os_str().as_encoded_bytes());
            open(&std::env::temp_dir().join(format!("gdn-{}.lock", &name.to_hex()[..32])))?
        };
        FileExt::lock(&file).map(|()| Self(file))
    }

    /// Takes an exclusive lock on the file at `path` without waiting. Returns `None` if another process holds it.
    pub(crate) fn try_on_file(path: &Path) -> io::Result<Option<Self>> {
        let file = open(path)?;
        match FileExt::try_lock(&file) {
            Ok(()) => Ok(Some(Self(file))),
            Err(fs4::TryLockError::WouldBlock) => Ok(None),
            Err(fs4::TryLockError::Error(cause)) => Err(cause),
        }
    }

    fn take(path: &Path, lock: fn(&File) -> io::Result<()>) -> Result<Self> {
        std::fs::create_dir_all(fs::parent(path)).io_context("create", fs::parent(path))?;
        let file = open(path).io_context("write", path)?;
        // Some network file systems have no locks. Files are still whole there, since they come by rename.
        _ = lock(&file);
        Ok(Self(file))
    }
}

fn open(path: &Path) -> io::Result<File> {
    File::options().read(true).append(true).create(true).open(path)
}
