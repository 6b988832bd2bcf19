//! A folder that the script names, and in which it may build and patch.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use gdn_base::support::error::IoContext;
use gdn_base::support::{fs, platform};
use gdn_base::{Code, Error, Result};

use super::destination::{Destination, emptied, set_times, time_of_new_files};
use crate::cargo::Host;
use crate::key::Key;

/// The file that marks the folder as one that gdn may empty. It holds the key, or nothing while the files are replaced.
const RECEIPT: &str = ".gdn-receipt";
const STAGING: &str = ".gdn-staging";

pub(super) struct ScriptFolder<'a> {
    host: &'a Host,
    path: PathBuf,
}

impl<'a> ScriptFolder<'a> {
    /// Claims the folder at `path` for this run. `selection` is a hash of the package and of everything that selects
    /// its files.
    pub(super) fn claim(host: &'a Host, path: &Path, selection: String) -> Result<Self> {
        static CLAIMED: Mutex<Vec<(PathBuf, String)>> = Mutex::new(Vec::new());
        let path = fs::absolute(&host.crate_dir.join(path));
        if host.out_dir.starts_with(&path) {
            return Err(refusal(
                &path,
                "would be emptied with all of `OUT_DIR`",
                "give it a folder inside `OUT_DIR`",
            ));
        }
        let mut claimed = CLAIMED.lock().unwrap_or_else(PoisonError::into_inner);
        if claimed.iter().any(|(folder, other)| *folder == path && *other != selection) {
            return Err(refusal(
                &path,
                "has got other files from this script already",
                "give each a folder of its own",
            ));
        }
        if !path.join(RECEIPT).is_file() && fs::list(&path)?.iter().any(|entry| !entry.ends_with(STAGING)) {
            let hint = "remove the folder if nothing in it is needed, or give `unpack_to` a new one";
            return Err(refusal(&path, "holds files that gdn has not unpacked", hint));
        }
        fs::remove(&path.join(STAGING))?;
        claimed.push((path.clone(), selection));
        Ok(Self { host, path })
    }

    fn write_receipt(&self, text: &str) -> Result<()> {
        let receipt = self.path.join(RECEIPT);
        std::fs::write(&receipt, text).io_context("write", &receipt)
    }
}

impl Destination for ScriptFolder<'_> {
    fn path(&self) -> PathBuf {
        self.path.clone()
    }

    /// The key omits the script's code, so that editing the script does not delete what it has built here.
    fn key(&self) -> Key {
        Key::without_code("unpacked to")
    }

    fn is_current(&self, key: &str) -> bool {
        std::fs::read_to_string(self.path.join(RECEIPT)).is_ok_and(|kept| kept == key)
    }

    fn begin(&self) -> Result<PathBuf> {
        emptied(self.path.join(STAGING))
    }

    fn finish(&self, ready: &Path, key: &str) -> Result<()> {
        let (new_entries, is_reserved) =
            (fs::list(ready)?, |entry: &PathBuf| entry.ends_with(RECEIPT) || entry.ends_with(STAGING));
        if new_entries.iter().any(is_reserved) {
            let message =
                format!("the package has a `{RECEIPT}` or a `{STAGING}`, which `unpack_to` needs for itself");
            return Err(Error::new(Code::ConfigInvalid, message, "leave it out with `exclude`"));
        }
        self.write_receipt("")?;
        for old in fs::list(&self.path)? {
            if !is_reserved(&old) {
                fs::remove(&old)?;
            }
        }
        for entry in &new_entries {
            let place = self.path.join(entry.file_name().unwrap_or_default());
            platform::rename(entry, &place).io_context("create", &place)?;
        }
        fs::remove(&self.path.join(STAGING))?;
        self.write_receipt(key)?;
        set_times(&self.path, time_of_new_files(self.host))
    }
}

fn refusal(folder: &Path, why: &str, hint: &str) -> Error {
    Error::new(
        Code::ConfigInvalid,
        format!("`unpack_to` cannot use `{}`, which {why}", folder.display()),
        hint,
    )
}
