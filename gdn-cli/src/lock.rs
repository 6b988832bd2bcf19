//! File locks that keep two commands from changing the same files at once. Builds take no locks.

use std::fs::File;
use std::io;
use std::path::Path;
use std::time::Duration;

use fs4::{FileExt, TryLockError};
use gdn_core::Result;
use gdn_core::model::integrity::Algorithm;
use gdn_core::support::error::IoContext;
use gdn_core::support::fs;

use crate::ui::Ui;

/// How often a lock is tried, 10 ms apart, before the command says that it waits.
const SILENT_TRIES: u32 = 10;

#[derive(Clone, Copy)]
enum Access {
    Shared,
    Exclusive,
}

/// A file lock that is released when it is dropped, or when its process dies.
pub(crate) struct Lock(#[expect(dead_code, reason = "held for its lock")] File);

impl Lock {
    /// Takes a shared lock on `home`, which blocks `cache clean`.
    pub(crate) fn shared(home: &Path, ui: &Ui) -> Result<Self> {
        Self::take(&home.join("store").join("lock"), Access::Shared, "the store", ui)
    }

    /// Waits until no other command writes to `home`.
    pub(crate) fn exclusive(home: &Path, ui: &Ui) -> Result<Self> {
        Self::on_file(&home.join("store").join("lock"), "the store", ui)
    }

    /// Waits for an exclusive lock on the file at `path`, and creates the file if it is missing. `what` names the
    /// thing that it guards.
    pub(crate) fn on_file(path: &Path, what: &str, ui: &Ui) -> Result<Self> {
        Self::take(path, Access::Exclusive, what, ui)
    }

    /// Waits for an exclusive lock on a user's folder, without creating a file in it.
    pub(crate) fn on_folder(folder: &Path, ui: &Ui) -> io::Result<Self> {
        let file = if cfg!(unix) {
            File::open(folder)?
        } else {
            // Windows cannot lock a folder, so this locks a temporary file named after the hash of the folder's path.
            let name = Algorithm::Sha256.digest(folder.canonicalize()?.as_os_str().as_encoded_bytes());
            open(&std::env::temp_dir().join(format!("gdn-{}.lock", &name.to_hex()[..32])))?
        };
        wait(&file, Access::Exclusive, &fs::absolute(folder).to_string_lossy(), ui).map(|()| Self(file))
    }

    /// Takes an exclusive lock on the file at `path` without waiting. Returns `None` if another process holds it.
    pub(crate) fn try_on_file(path: &Path) -> io::Result<Option<Self>> {
        let file = open(path)?;
        match FileExt::try_lock(&file) {
            Ok(()) => Ok(Some(Self(file))),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(cause)) => Err(cause),
        }
    }

    fn take(path: &Path, access: Access, what: &str, ui: &Ui) -> Result<Self> {
        std::fs::create_dir_all(fs::parent(path)).io_context("create", fs::parent(path))?;
        let file = open(path).io_context("write", path)?;
        // Some network file systems have no locks, so a failure is ignored. Files are written by atomic rename, so a
        // reader still never sees a partial one.
        _ = wait(&file, access, what, ui);
        Ok(Self(file))
    }
}

/// Locks `file`, and prints a status line if it has to wait.
fn wait(file: &File, access: Access, what: &str, ui: &Ui) -> io::Result<()> {
    for _ in 0..SILENT_TRIES {
        let outcome = match access {
            Access::Shared => FileExt::try_lock_shared(file),
            Access::Exclusive => FileExt::try_lock(file),
        };
        match outcome {
            Ok(()) => return Ok(()),
            Err(TryLockError::WouldBlock) => std::thread::sleep(Duration::from_millis(10)),
            Err(TryLockError::Error(cause)) => return Err(cause),
        }
    }
    ui.status("Blocking", format!("waiting for file lock on {what}"));
    match access {
        Access::Shared => FileExt::lock_shared(file),
        Access::Exclusive => FileExt::lock(file),
    }
}

fn open(path: &Path) -> io::Result<File> {
    File::options().read(true).append(true).create(true).open(path)
}
