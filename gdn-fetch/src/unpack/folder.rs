//! The folder of one unpacked package, with the receipt that says what it was made from.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use gdn_base::Result;
use gdn_base::support::error::IoContext;
use gdn_base::support::{fs, parallel, platform};

use super::entries::{entries, summary};
use crate::cargo::{self, Host};

/// The name of the empty folder that stands in for a package's files on docs.rs.
const PLACEHOLDER: &str = "gdn-placeholder";

/// Returns whether `folder` is one that [`Folder::placeholder`] gives.
pub fn is_placeholder(folder: &Path) -> bool {
    folder.ends_with(PLACEHOLDER)
}

pub(super) struct Folder<'a> {
    host: &'a Host,
    /// Holds the files, the receipt, and what is being extracted.
    home: PathBuf,
}

impl<'a> Folder<'a> {
    /// Returns the folder for the package that the script calls `name`, whichever package `as` gives that name to.
    ///
    /// `selection` is a key of the options that choose its files. A script that asks for several gets a folder for
    /// each, since it may still use the earlier ones.
    pub(super) fn new(host: &'a Host, name: &str, selection: String) -> Self {
        static SELECTIONS: Mutex<Vec<(String, String)>> = Mutex::new(Vec::new());
        let (mut all, own) =
            (SELECTIONS.lock().unwrap_or_else(PoisonError::into_inner), (name.to_owned(), selection));
        let index =
            all.iter().take_while(|earlier| **earlier != own).filter(|(other, _)| other == name).count();
        if !all.contains(&own) {
            all.push(own);
        }
        let parent = if index == 0 { "gdn-unpacked".to_owned() } else { format!("gdn-unpacked-{index}") };
        Self { host, home: host.out_dir.join(parent).join(name) }
    }

    /// Returns where the files are. It is the same for every version, since cmake refuses a source folder that has
    /// moved.
    pub(super) fn path(&self) -> PathBuf {
        self.home.join("files")
    }

    /// Returns an empty folder in place of the files.
    pub(super) fn placeholder(&self) -> Result<PathBuf> {
        let folder = self.home.join(PLACEHOLDER);
        fs::remove(&folder)?;
        std::fs::create_dir_all(&folder).io_context("create", &folder).map(|()| folder)
    }

    /// Returns whether it was made for `key`. The script may have changed the files since, so they are hashed again.
    pub(super) fn is_current(&self, key: &str) -> bool {
        let found = || entries(&self.path()).and_then(|entries| summary(key, &entries));
        std::fs::read_to_string(self.home.join("receipt"))
            .is_ok_and(|kept| found().is_ok_and(|it| it == kept))
    }

    /// Removes the files and the receipt, and returns an empty folder to extract into.
    pub(super) fn clear(&self) -> Result<PathBuf> {
        let staging = self.home.join("staging");
        fs::remove(&self.home)?;
        std::fs::create_dir_all(&staging).io_context("create", &staging).map(|()| staging)
    }

    /// Moves the `ready` folder into place, sets the modification time of its files, and writes their receipt.
    ///
    /// They get the time at which the script started. That is later than all that make or cmake has built from
    /// earlier files, and not so late that Cargo reruns the script when a tool has it watch them.
    pub(super) fn finish(&self, ready: &Path, key: &str) -> Result<()> {
        platform::rename(ready, &self.path()).io_context("create", &self.path())?;
        fs::remove(&self.home.join("staging"))?;
        let (entries, receipt) = (entries(&self.path())?, self.home.join("receipt"));
        if let Some(started) = self.host.started() {
            parallel::map(&entries, parallel::cores(), |entry| cargo::set_modified(&entry.path, started));
        }
        std::fs::write(&receipt, summary(key, &entries)?).io_context("write", &receipt)
    }
}
