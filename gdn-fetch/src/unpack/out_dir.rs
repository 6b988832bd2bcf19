//! The folder of a package in `OUT_DIR/gdn-unpacked`, which gdn restores if anything in it changes.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use gdn_base::Result;
use gdn_base::support::error::IoContext;
use gdn_base::support::limits::Limits;
use gdn_base::support::{fs, platform};

use super::destination::{Destination, emptied, set_times, time_of_new_files};
use super::entries::{entries, listing_hash};
use crate::cargo::Host;
use crate::key::Key;

/// The name of the empty folder that stands in for a package's files on docs.rs.
const PLACEHOLDER: &str = "gdn-placeholder";

/// Returns whether `folder` is one that stands in for a package's files.
pub fn is_placeholder(folder: &Path) -> bool {
    folder.ends_with(PLACEHOLDER)
}

pub(super) struct InOutDir<'a> {
    host: &'a Host,
    limits: Limits,
    /// Holds the files, the receipt and the staging folder.
    home: PathBuf,
}

impl<'a> InOutDir<'a> {
    /// Returns the folder for the package that the script calls `name`, whichever package `as` gives that name to.
    ///
    /// `selection` is a hash of everything that selects its files. Each different selection in one run gets its own
    /// folder, since the script may still be using the earlier ones.
    pub(super) fn new(host: &'a Host, limits: Limits, name: &str, selection: String) -> Self {
        static SELECTIONS: Mutex<Vec<(String, String)>> = Mutex::new(Vec::new());
        let (mut seen, current) =
            (SELECTIONS.lock().unwrap_or_else(PoisonError::into_inner), (name.to_owned(), selection));
        let index =
            seen.iter().take_while(|earlier| **earlier != current).filter(|(other, _)| other == name).count();
        if !seen.contains(&current) {
            seen.push(current);
        }
        let parent = if index == 0 { "gdn-unpacked".to_owned() } else { format!("gdn-unpacked-{index}") };
        Self { host, limits, home: host.out_dir.join(parent).join(name) }
    }

    /// Returns the receipt for the files as they are now.
    fn receipt(&self, key: &str) -> Result<String> {
        Ok(format!("{key} {}", listing_hash(&entries(&self.path())?)?))
    }
}

impl Destination for InOutDir<'_> {
    /// The path is the same for every version, since CMake refuses a source folder that has moved.
    fn path(&self) -> PathBuf {
        self.home.join("files")
    }

    fn placeholder(&self) -> Result<PathBuf> {
        emptied(self.home.join(PLACEHOLDER))
    }

    fn key(&self) -> Key {
        Key::new("unpacked").limits(self.limits)
    }

    /// The script may have changed the files since, so they are listed again.
    fn is_current(&self, key: &str) -> bool {
        std::fs::read_to_string(self.home.join("receipt"))
            .is_ok_and(|kept| self.receipt(key).is_ok_and(|it| it == kept))
    }

    fn begin(&self) -> Result<PathBuf> {
        fs::remove(&self.home)?;
        emptied(self.home.join("staging"))
    }

    fn finish(&self, ready: &Path, key: &str) -> Result<()> {
        platform::rename(ready, &self.path()).io_context("create", &self.path())?;
        fs::remove(&self.home.join("staging"))?;
        set_times(&self.path(), time_of_new_files(self.host))?;
        let receipt = self.home.join("receipt");
        std::fs::write(&receipt, self.receipt(key)?).io_context("write", &receipt)
    }
}
