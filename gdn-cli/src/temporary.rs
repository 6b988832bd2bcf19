//! A temporary folder that is also removed on Ctrl-C or SIGTERM.

use std::path::{Path, PathBuf};

use gdn_core::Result;
use gdn_core::support::error::IoContext;
use gdn_core::support::fs;
use gdn_core::support::unfinished::{self, Tracked};

/// A folder that only its owner can enter. Dropping it removes it with all that it holds.
pub(crate) struct TempFolder {
    path: PathBuf,
    _tracked: Tracked,
}

impl TempFolder {
    /// Creates a folder in `parent`, and `parent` if it is missing.
    pub(crate) fn new_in(parent: &Path) -> Result<Self> {
        let builder = &mut std::fs::DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(builder, 0o700);
        let (path, _tracked) = unfinished::create_folders(parent)
            .and_then(|()| Tracked::create(parent, &mut |path| builder.create(path)))
            .io_context("write to", parent)?;
        Ok(Self { path, _tracked })
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// Removes the folder, and fails if it cannot.
    pub(crate) fn close(self) -> Result<()> {
        fs::remove(&self.path)
    }
}

impl Drop for TempFolder {
    fn drop(&mut self) {
        _ = fs::remove(&self.path);
    }
}
