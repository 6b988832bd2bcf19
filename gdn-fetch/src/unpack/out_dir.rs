//! The folder of a package in `OUT_DIR/gdn-unpacked`, which gdn restores if anything in it changes.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use gdn_base::Result;
use gdn_base::support::error::IoContext;
use gdn_base::support::limits::Limits;
use gdn_base::support::{fs, platform};

use super::destination::{Destination, emptied, set_times};
use super::entries::{entries, summary};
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
    /// Holds the files, the receipt, and what is being extracted.
    home: PathBuf,
}

impl<'a> InOutDir<'a> {
    /// Returns the folder for the package that the script calls `name`, whichever package `as` gives that name to.
    ///
    /// `selection` is a key of all that chooses its files. A script that asks for several gets a folder for each, since
    /// it may still use the earlier ones.
    pub(super) fn new(host: &'a Host, limits: Limits, name: &str, selection: String) -> Self {
        static SELECTIONS: Mutex<Vec<(String, String)>> = Mutex::new(Vec::new());
        let (mut all, own) =
            (SELECTIONS.lock().unwrap_or_else(PoisonError::into_inner), (name.to_owned(), selection));
        let index =
            all.iter().take_while(|earlier| **earlier != own).filter(|(other, _)| other == name).count();
        if !all.contains(&own) {
            all.push(own);
        }
        let parent = if index == 0 { "gdn-unpacked".to_owned() } else { format!("gdn-unpacked-{index}") };
        Self { host, limits, home: host.out_dir.join(parent).join(name) }
    }
}

impl Destination for InOutDir<'_> {
    /// It is the same for every version, since cmake refuses a source folder that has moved.
    fn path(&self) -> PathBuf {
        self.home.join("files")
    }

    fn placeholder(&self) -> Result<PathBuf> {
        emptied(self.home.join(PLACEHOLDER))
    }

    fn key(&self) -> Key {
        Key::new("unpacked").limits(self.limits)
    }

    /// The script may have changed the files since, so they are hashed again.
    fn is_current(&self, key: &str) -> bool {
        let found = || summary(key, &entries(&self.path())?);
        std::fs::read_to_string(self.home.join("receipt"))
            .is_ok_and(|kept| found().is_ok_and(|it| it == kept))
    }

    fn begin(&self) -> Result<PathBuf> {
        fs::remove(&self.home)?;
        emptied(self.home.join("staging"))
    }

    fn finish(&self, ready: &Path, key: &str) -> Result<()> {
        platform::rename(ready, &self.path()).io_context("create", &self.path())?;
        fs::remove(&self.home.join("staging"))?;
        let (entries, receipt) = (entries(&self.path())?, self.home.join("receipt"));
        set_times(self.host, &entries);
        std::fs::write(&receipt, summary(key, &entries)?).io_context("write", &receipt)
    }
}
