//! A place that a package is unpacked to.

use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use gdn_base::Result;
use gdn_base::support::error::IoContext;
use gdn_base::support::{fs, parallel};

use super::entries::entries;
use crate::cargo::{self, Host};
use crate::key::Key;

/// A folder for one package, with a receipt that says what it was made from.
pub(super) trait Destination {
    /// Returns where the files are.
    fn path(&self) -> PathBuf;

    /// Returns the folder that stands in for the files on docs.rs.
    fn placeholder(&self) -> Result<PathBuf> {
        let folder = self.path();
        std::fs::create_dir_all(&folder).io_context("create", &folder).map(|()| folder)
    }

    /// Starts the receipt's key with the inputs, other than the package, that invalidate this kind of folder.
    fn key(&self) -> Key;

    /// Returns whether the folder was made for `key`, and can stay as it is.
    fn is_current(&self, key: &str) -> bool;

    /// Returns an empty folder on the same disk, in which the new files are prepared.
    fn begin(&self) -> Result<PathBuf>;

    /// Moves the content of `ready` into place, and writes the receipt.
    fn finish(&self, ready: &Path, key: &str) -> Result<()>;
}

/// Makes `folder` an empty folder.
pub(super) fn emptied(folder: PathBuf) -> Result<PathBuf> {
    fs::remove(&folder)?;
    std::fs::create_dir_all(&folder).io_context("create", &folder).map(|()| folder)
}

/// Returns the modification time for new files: just before the script started. That is newer than anything make or
/// CMake built from the previous files, so they rebuild. It is also old enough that watching the files does not make
/// Cargo rerun the script.
pub(super) fn time_of_new_files(host: &Host) -> SystemTime {
    // File times advance in coarse ticks. An offset from the tick keeps this time distinct from that of any real write.
    host.started().unwrap_or(host.called_at) - Duration::from_micros(1)
}

/// Sets the modification time of all that is under `root`, apart from links.
pub(super) fn set_times(root: &Path, time: SystemTime) -> Result<()> {
    let entries = entries(root)?;
    parallel::for_each_index(entries.len(), parallel::cores(), &|index| {
        if !entries[index].metadata.is_symlink() {
            cargo::set_modified(&entries[index].path, time);
        }
    });
    Ok(())
}
