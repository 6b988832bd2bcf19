//! Lets one of many builds do a piece of work while the others wait.
//!
//! Rust 1.85 has no file locks, so the lease is a folder, which only one build can create. The holder keeps updating
//! its modification time, and a waiting build takes over when the updates stop. The holder may only have been paused,
//! so it must check [`Lease::is_held`] before it relies on anything in the folder.

use std::hash::{BuildHasher, RandomState};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::{Condvar, Mutex};
use std::time::{Duration, Instant, SystemTime};

use gdn_base::support::parallel::{self, lock};
use gdn_base::support::{fs, platform, temporary};

use crate::cargo;

const RENEWAL_INTERVAL: Duration = Duration::from_millis(250);
const POLL_INTERVAL: Duration = Duration::from_millis(20);

/// A lease that is not renewed for this long is taken over. The waiting build measures this with its own clock, since
/// the clock of a shared disk may differ.
const RENEWAL_TIMEOUT: Duration = Duration::from_secs(4);

/// A lease whose modification time is this old is taken over at once.
const ABANDONED_AGE: Duration = Duration::from_secs(600);

/// A lease that this build has taken. Dropping it removes the folder.
pub(super) struct Lease {
    folder: PathBuf,
    /// A name that no other holder uses.
    id: String,
}

/// How an attempt to take a lease has ended.
pub(super) enum Attempt {
    Taken(Lease),
    /// Another build held the lease or removed it just now. The caller should check for that build's result, and try
    /// again.
    Waited,
    /// The disk cannot be written to.
    Refused,
}

impl Lease {
    /// Takes the lease `folder`, or waits until the build that holds it has ended.
    pub(super) fn take(folder: &Path) -> Attempt {
        if std::fs::create_dir_all(fs::parent(folder)).is_err() {
            return Attempt::Refused;
        }
        match std::fs::create_dir(folder) {
            Ok(()) => {}
            Err(error) if error.kind() == ErrorKind::AlreadyExists && wait_for(folder) => {
                return Attempt::Waited;
            }
            Err(error) if error.kind() == ErrorKind::NotFound => return Attempt::Waited,
            Err(_) => return Attempt::Refused,
        }
        let lease =
            Self { folder: folder.to_owned(), id: format!("{:016x}", RandomState::new().hash_one(())) };
        match std::fs::write(lease.holder_file(), "") {
            Ok(()) => Attempt::Taken(lease),
            Err(error) if error.kind() == ErrorKind::NotFound => Attempt::Waited,
            Err(_) => {
                _ = std::fs::remove_dir(folder);
                Attempt::Refused
            }
        }
    }

    /// Returns a path in the folder for the holder's work.
    pub(super) fn scratch(&self) -> PathBuf {
        self.folder.join(&self.id)
    }

    /// Returns whether this build still holds the lease: no other build has removed the folder.
    pub(super) fn is_held(&self) -> bool {
        self.holder_file().exists()
    }

    /// Runs `work`, and renews the lease meanwhile.
    pub(super) fn keep_during<T>(&self, work: impl FnOnce() -> T) -> T {
        let done = Done(Mutex::new(false), Condvar::new());
        let renew = || {
            let mut is_done = lock(&done.0);
            while !*is_done {
                cargo::set_modified(&self.folder, SystemTime::now());
                let Ok((guard, _)) = done.1.wait_timeout(is_done, RENEWAL_INTERVAL) else { return };
                is_done = guard;
            }
        };
        parallel::with_helper(&renew, |_| {
            let _finish = Finish(&done);
            work()
        })
    }

    fn holder_file(&self) -> PathBuf {
        self.scratch().with_extension("holder")
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        if self.is_held() {
            _ = discard(&self.folder);
        } else {
            remove_read_only(&self.scratch());
        }
    }
}

struct Done(Mutex<bool>, Condvar);

/// Ends the renewal when it is dropped, also after a panic.
struct Finish<'a>(&'a Done);

impl Drop for Finish<'_> {
    fn drop(&mut self) {
        *lock(&self.0.0) = true;
        self.0.1.notify_one();
    }
}

/// Waits until the lease `folder` is gone, and removes it if it is abandoned. Returns `false` if that fails.
fn wait_for(folder: &Path) -> bool {
    let (mut last_renewal, mut seen_at) = (None, Instant::now());
    while let Ok(renewal) = folder.symlink_metadata().and_then(|metadata| metadata.modified()) {
        if last_renewal != Some(renewal) {
            (last_renewal, seen_at) = (Some(renewal), Instant::now());
        }
        if seen_at.elapsed() > RENEWAL_TIMEOUT || renewal.elapsed().is_ok_and(|age| age > ABANDONED_AGE) {
            return discard(folder).is_ok();
        }
        std::thread::sleep(POLL_INTERVAL);
    }
    true
}

/// Removes `folder`, which may be read-only. It is renamed first, so that no other build sees it half removed.
pub fn discard(folder: &Path) -> std::io::Result<()> {
    let trash =
        folder.with_file_name(format!("{}{:016x}", temporary::PREFIX, RandomState::new().hash_one(())));
    match platform::rename(folder, &trash) {
        Err(error) if fs::is_absent(&error) => {}
        renamed => renamed?,
    }
    remove_read_only(&trash);
    Ok(())
}

/// Removes as much of `path` as it can, including read-only folders. Errors are ignored, since a later run tries again.
pub(super) fn remove_read_only(path: &Path) {
    let mut pending = vec![path.to_owned()];
    while let Some(path) = pending.pop() {
        let Ok(metadata) = path.symlink_metadata() else { continue };
        if metadata.is_dir() || cfg!(windows) {
            _ = platform::set_writable(&path, &metadata, true);
        }
        if metadata.is_dir() {
            pending.extend(fs::list(&path).unwrap_or_default());
        }
    }
    _ = fs::remove(path);
}
