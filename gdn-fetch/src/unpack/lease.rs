//! Lets one of many builds do a piece of work while the others wait.
//!
//! Rust 1.85 has no file locks. The lease is a folder, which only one build can create, and whose modification time its
//! holder keeps renewing. A waiter takes over once that has stopped. The holder may only have been paused, so it
//! must ask [`Lease::is_held`] before it relies on anything in the folder.

use std::hash::{BuildHasher, RandomState};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::{Condvar, Mutex};
use std::time::{Duration, Instant, SystemTime};

use gdn_base::support::parallel::{self, lock};
use gdn_base::support::{fs, platform, temporary};

use crate::cargo;

const RENEWAL: Duration = Duration::from_millis(250);
const POLL: Duration = Duration::from_millis(20);

/// How long a waiter watches a lease that is not renewed. It uses its own clock, since that of a shared disk may differ.
const PATIENCE: Duration = Duration::from_secs(4);

/// A lease that looks this old is taken over at once.
const ABANDONED: Duration = Duration::from_secs(600);

/// A folder that this build has created, and removes again.
pub(super) struct Lease {
    folder: PathBuf,
    /// A name that no other holder uses.
    id: String,
}

/// How an attempt to take a lease has ended.
pub(super) enum Attempt {
    Taken(Lease),
    /// Another build held it and no longer does, or has just removed it.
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
        match std::fs::write(lease.mark(), "") {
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

    /// Returns whether the folder has stayed in its place since it was created.
    pub(super) fn is_held(&self) -> bool {
        self.mark().exists()
    }

    /// Runs `work`, and renews the lease meanwhile.
    pub(super) fn keep_during<T>(&self, work: impl FnOnce() -> T) -> T {
        let done = Done(Mutex::new(false), Condvar::new());
        let renew = || {
            let mut is_done = lock(&done.0);
            while !*is_done {
                cargo::set_modified(&self.folder, SystemTime::now());
                let Ok((guard, _)) = done.1.wait_timeout(is_done, RENEWAL) else { return };
                is_done = guard;
            }
        };
        parallel::with_helper(&renew, |_| {
            let _finish = Finish(&done);
            work()
        })
    }

    fn mark(&self) -> PathBuf {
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
        if seen_at.elapsed() > PATIENCE || renewal.elapsed().is_ok_and(|age| age > ABANDONED) {
            return discard(folder).is_ok();
        }
        std::thread::sleep(POLL);
    }
    true
}

/// Removes `folder`, which may be read-only. It is renamed first, so that nobody finds a part of it under its name.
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

/// Removes as much as it can of `path`. What stays has a temporary name, and a later run tries again.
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
