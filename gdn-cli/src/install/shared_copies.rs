//! Lists and removes the read-only copies that `Request::unpack_shared` keeps in the store.

use std::path::Path;

use gdn_core::Result;
use gdn_core::model::integrity::{Digest, Integrity};
use gdn_core::support::error::IoContext;
use gdn_core::support::fs;
use gdn_fetch::unpack::shared::{self, SharedCopy};

/// The shared copies of one home.
pub(crate) struct SharedCopies<'a>(pub(crate) &'a Path);

impl SharedCopies<'_> {
    pub(crate) fn folder(&self) -> std::path::PathBuf {
        shared::folder(self.0)
    }

    pub(crate) fn list(&self) -> Result<Vec<SharedCopy>> {
        let is_temporary =
            |folder: &Path| folder.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
        Ok(fs::list(&self.folder())?
            .iter()
            .filter(|it| !is_temporary(it))
            .filter_map(|it| SharedCopy::read(it))
            .collect())
    }

    /// Removes the copies for which `is_unwanted` is true, and returns them.
    pub(crate) fn remove(&self, is_unwanted: impl Fn(&SharedCopy) -> bool) -> Result<Vec<SharedCopy>> {
        shared::remove_leftovers(self.0);
        let mut copies = self.list()?;
        copies.retain(is_unwanted);
        copies.iter().try_for_each(|copy| discard(&copy.folder)).map(|()| copies)
    }

    /// Removes every copy, including unfinished ones, and returns how many were complete. A build that is creating one
    /// starts again.
    pub(crate) fn remove_all(&self) -> Result<usize> {
        let count = self.remove(|_| true)?.len();
        fs::list(&self.folder())?.iter().try_for_each(|folder| discard(folder))?;
        _ = std::fs::remove_dir(self.folder());
        Ok(count)
    }

    /// Returns whether `copy` was made from the archive with `digest`.
    pub(crate) fn is_from(copy: &SharedCopy, digest: &Digest) -> bool {
        Integrity::parse_pin(&copy.integrity).is_ok_and(|pin| pin.accepts(digest))
    }
}

fn discard(folder: &Path) -> Result<()> {
    shared::discard(folder).io_context("remove", folder)
}
