//! Notices the files that the build script itself writes into a folder that gdn reads.
//!
//! Cargo reruns a script if a watched file is newer than the script's start. So a folder that the script generates must
//! not be watched. If the script writes into a folder that must be watched, it reruns in every build.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use gdn_base::support::fs;
use gdn_base::support::warning::Warning;

use crate::cargo::{self, Host};

thread_local! {
    /// The paths to check. This is dropped when the script ends, so the check sees files written after the call to gdn.
    static WATCHED: RefCell<WatchedFolders> = const { RefCell::new(WatchedFolders(Vec::new())) };
}

struct WatchedFolders(Vec<Watched>);

/// A path that gdn has read and that Cargo watches.
struct Watched {
    path: PathBuf,
    script_started: SystemTime,
    read_at: SystemTime,
}

/// Returns whether this run of the script has made all that is in `folder`.
pub(crate) fn is_generated(host: &Host, folder: &Path) -> bool {
    if folder.starts_with(&host.out_dir) {
        return true;
    }
    let Some(started) = host.started() else { return false };
    let files = files_in(folder);
    // File times are coarse, so a new file's time may equal the start time.
    files.iter().all(|(_, time)| *time >= started) && files.iter().any(|(_, time)| *time > started)
}

/// Warns at the end of the script if it has written a file at or under `path`, which Cargo watches.
pub(crate) fn warn_at_exit_if_written(host: &Host, path: &Path) {
    let Some(script_started) = host.started() else { return };
    let watched = Watched { path: path.to_owned(), script_started, read_at: host.called_at };
    WATCHED.with_borrow_mut(|folders| folders.0.push(watched));
}

impl Drop for WatchedFolders {
    fn drop(&mut self) {
        let now = SystemTime::now();
        let mut newest: Option<(PathBuf, SystemTime, &Watched)> = None;
        for watched in &self.0 {
            for (file, time) in files_in(&watched.path) {
                let is_from_this_run = watched.script_started < time && time <= now;
                if is_from_this_run && newest.as_ref().is_none_or(|(_, latest, _)| time > *latest) {
                    newest = Some((file, time, watched));
                }
            }
        }
        let Some((file, time, watched)) = newest else { return };
        let file = file.display();
        cargo::warn(&Warning::BuildScript.saying(if time > watched.read_at {
            format!(
                "`{file}` changed after gdn read its folder, so this build may lack the change; if build.rs writes \
                 it, call gdn-build after that"
            )
        } else {
            format!(
                "`{file}` changed while build.rs ran, so the next build runs it again; if build.rs writes it, write \
                 it to a folder in `OUT_DIR` and embed that with `gdn_build::Builder::folder`"
            )
        }));
    }
}

/// Returns each file at or under `root`, with its modification time. Links to folders are not followed.
fn files_in(root: &Path) -> Vec<(PathBuf, SystemTime)> {
    let (mut files, mut pending) = (Vec::new(), vec![root.to_owned()]);
    while let Some(path) = pending.pop() {
        let Ok(metadata) = (if path == root { path.metadata() } else { path.symlink_metadata() }) else {
            continue;
        };
        if metadata.is_dir() {
            pending.extend(fs::list(&path).unwrap_or_default());
        } else if let Ok(time) = metadata.modified() {
            files.push((path, time));
        }
    }
    files
}
