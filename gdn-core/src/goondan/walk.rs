//! Searches a package's folder for files that may belong to it. Entries that cannot be used are skipped without an
//! error.

use std::path::{Path, PathBuf};

use gdn_embed::rules;

use crate::folder::is_watchable;
use crate::model::path::SafePath;
use crate::support::error::Result;
use crate::support::fs;

/// The files under a folder, without version control, `node_modules` and build output.
///
/// Like Goondan, this skips `node_modules` and build output at any depth. It only finds candidates:
/// [`rules::Exclusions`] decides whether a file may ship when it is added.
#[derive(Default)]
pub(super) struct Walk {
    /// The files, and the links to files, by their paths from the package's root.
    pub(super) files: Vec<SafePath>,
    /// The folders that Cargo can watch for new files.
    pub(super) watched: Vec<PathBuf>,
}

impl Walk {
    /// Walks the folder `start` of the package in `root`, skipping the folders for which `is_skipped` returns true.
    pub(super) fn of(root: &Path, start: &SafePath, is_skipped: &dyn Fn(&Path) -> bool) -> Result<Self> {
        let mut walk = Self::default();
        walk.visit(&start.under(root), start, false, is_skipped)?;
        walk.files.sort();
        Ok(walk)
    }

    fn visit(
        &mut self,
        folder: &Path,
        path: &SafePath,
        mut is_watched: bool,
        is_skipped: &dyn Fn(&Path) -> bool,
    ) -> Result<()> {
        if !is_watched && is_watchable(folder) {
            self.watched.push(folder.to_owned());
            is_watched = true;
        }
        for child in fs::list(folder)? {
            let Some(name) = child.file_name().and_then(|name| name.to_str()) else { continue };
            let Ok(inner) = SafePath::parse(name).map(|name| path.join(&name)) else { continue };
            let is_output = || {
                name == "target" && folder.join("Cargo.toml").exists()
                    || child.join(rules::CACHE_TAG).exists()
            };
            if rules::is_junk(name) || rules::is_secret(name) || name == "node_modules" {
                continue;
            } else if child.is_file() {
                self.files.push(inner);
            } else if child.is_dir() && !child.is_symlink() && !is_output() && !is_skipped(&child) {
                self.visit(&child, &inner, is_watched, is_skipped)?;
            }
        }
        Ok(())
    }
}
