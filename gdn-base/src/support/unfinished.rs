//! Keeps track of temporary files and folders, so that none outlasts its run.
//!
//! The command removes its temporary paths when it is interrupted. A build script has no signal handler, and `kill -9`
//! cannot be handled, so each name also contains the process ID, and a later run removes the paths of dead processes.

use std::hash::{BuildHasher, DefaultHasher, Hasher, RandomState};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use super::fs;
use super::temporary::PREFIX;

/// If a temporary path's process cannot be looked up, the path is removed once it has not changed for this long.
const MAX_AGE: Duration = Duration::from_secs(24 * 60 * 60);

/// The temporary paths of this process. The interrupt handler never releases the lock, so no thread can add one
/// afterwards.
static PATHS: Mutex<Vec<Option<PathBuf>>> = Mutex::new(Vec::new());

/// Keeps a path registered for removal on an interrupt, until this is dropped.
#[derive(Debug)]
pub struct Tracked(usize);

impl Tracked {
    /// Calls `create` with a new name in `folder`, and returns that name. The first call for a folder removes the
    /// leftovers in it.
    pub fn create(
        folder: &Path,
        create: &mut dyn FnMut(&Path) -> io::Result<()>,
    ) -> io::Result<(PathBuf, Self)> {
        remove_leftovers(folder);
        let mut paths = paths();
        loop {
            // Each `RandomState` has different keys, which are seeded from the system's random source.
            let (space, random) = (pid_scope().unwrap_or("0"), RandomState::new().hash_one(()) as u32);
            let path = folder.join(format!("{PREFIX}{space}-{}-{random:08x}", std::process::id()));
            match create(&path) {
                Ok(()) => {
                    paths.push(Some(path.clone()));
                    return Ok((path, Self(paths.len() - 1)));
                }
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                Err(error) => return Err(error),
            }
        }
    }
}

impl Drop for Tracked {
    fn drop(&mut self) {
        let mut paths = paths();
        paths[self.0] = None;
        while let Some(None) = paths.last() {
            paths.pop();
        }
    }
}

/// Creates `folder` and its parents, inside a temporary folder. It holds the lock, so it cannot recreate a folder that
/// the interrupt handler has removed.
pub fn create_folders(folder: &Path) -> io::Result<()> {
    let _not_interrupted = paths();
    std::fs::create_dir_all(folder)
}

/// Renames a folder out of a temporary folder, or into one. It holds the lock, so it cannot race with the interrupt
/// handler.
pub fn rename(from: &Path, to: &Path) -> io::Result<()> {
    let _not_interrupted = paths();
    super::platform::rename(from, to)
}

/// Removes every temporary path of this process. The caller must then exit, since the lock is never released.
pub fn remove_all_before_exit() {
    let paths = paths();
    for path in paths.iter().flatten() {
        // Another thread may still be adding files to a folder.
        _ = (0..100).any(|_| fs::remove(path).is_ok());
    }
    std::mem::forget(paths);
}

/// Removes the temporary paths that dead processes have left in `folder`. Each folder is scanned once per process.
pub fn remove_leftovers(folder: &Path) {
    static SEEN: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
    {
        let mut seen = SEEN.lock().unwrap_or_else(PoisonError::into_inner);
        let Err(index) = seen.binary_search_by(|other| other.as_os_str().cmp(folder.as_os_str())) else {
            return;
        };
        seen.insert(index, folder.to_owned());
    }
    let Ok(entries) = std::fs::read_dir(folder) else { return };
    for entry in entries {
        let Ok(entry) = entry else { return };
        let name = entry.file_name();
        let Some(owner) = name.to_str().and_then(|name| name.strip_prefix(PREFIX)) else { continue };
        if !is_running(owner).unwrap_or_else(|| is_recent(&entry.path())) {
            _ = fs::remove(&entry.path());
        }
    }
}

/// Returns whether the process that created a path is running, or `None` if that cannot be checked. `owner` is the
/// path's name after [`PREFIX`].
fn is_running(owner: &str) -> Option<bool> {
    let (id, _) = owner.strip_prefix(pid_scope()?)?.strip_prefix('-')?.split_once('-')?;
    Path::new("/proc").join(id).try_exists().ok()
}

fn is_recent(path: &Path) -> bool {
    let Ok(modified) = path.symlink_metadata().and_then(|metadata| metadata.modified()) else { return true };
    !modified.elapsed().is_ok_and(|age| age > MAX_AGE)
}

/// Returns a hash of the boot ID, the PID namespace and the user. A process ID in a shared folder can be looked up in
/// `/proc` only if this hash matches. Returns `None` without a Linux-style `/proc`.
fn pid_scope() -> Option<&'static str> {
    static SCOPE: OnceLock<Option<String>> = OnceLock::new();
    let read = || {
        if std::fs::read_link("/proc/self").ok()?.to_str()? != std::process::id().to_string() {
            return None;
        }
        let mut hasher = DefaultHasher::new();
        hasher.write(&std::fs::read("/proc/sys/kernel/random/boot_id").ok()?);
        hasher.write(std::fs::read_link("/proc/self/ns/pid").ok()?.as_os_str().as_encoded_bytes());
        #[cfg(unix)]
        hasher.write_u32(std::os::unix::fs::MetadataExt::uid(&std::fs::metadata("/proc/self").ok()?));
        Some(format!("{:08x}", hasher.finish() as u32))
    };
    SCOPE.get_or_init(read).as_deref()
}

fn paths() -> MutexGuard<'static, Vec<Option<PathBuf>>> {
    PATHS.lock().unwrap_or_else(PoisonError::into_inner)
}
