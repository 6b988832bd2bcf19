//! Finds the resource files that a project has besides its `goondan.yaml`. They are known by their names.

use std::path::{Path, PathBuf};

use super::local::is_busy;
use crate::model::path::SafePath;
use crate::model::requirement::Ref;
use crate::model::source::Source;
use crate::model::url::file_path;
use crate::project::manifest::Manifest;
use crate::support::error::Result;
use crate::support::fs;

const KIND_NAMES: [&str; 7] = ["model", "agent", "tool", "extension", "connector", "connection", "swarm"];

/// The outcome of a search.
#[derive(Default)]
pub(super) struct Further {
    /// Sorted by path.
    pub(super) files: Vec<SafePath>,
    /// The folders that can be watched for new ones.
    pub(super) watched: Vec<PathBuf>,
    /// The project's `file:` dependencies, which are packages of their own.
    dependencies: Vec<PathBuf>,
}

impl Further {
    /// Searches the project of `manifest`, which is in `root`.
    pub(super) fn find(root: &Path, manifest: &Manifest) -> Result<Self> {
        let folders = manifest.dependencies.iter().filter_map(|dependency| match &dependency.value {
            Ref::Folder(path) | Ref::Named(_, Source::File(path)) => {
                Some(fs::absolute(&root.join(file_path(path))))
            }
            _ => None,
        });
        let mut further = Self { dependencies: folders.collect(), ..Self::default() };
        further.search(&fs::absolute(root), &SafePath::default(), false)?;
        further.files.sort();
        Ok(further)
    }

    fn search(&mut self, folder: &Path, path: &SafePath, mut is_watched: bool) -> Result<()> {
        if !is_watched && !is_busy(folder) {
            self.watched.push(folder.to_owned());
            is_watched = true;
        }
        for child in fs::list(folder)? {
            let Some(name) = child.file_name().and_then(|name| name.to_str()) else { continue };
            let Ok(inner) = SafePath::parse(name).map(|name| path.join(&name)) else { continue };
            let is_skipped = matches!(name, "dist" | "node_modules" | ".git")
                || name == "target" && folder.join("Cargo.toml").exists()
                || self.dependencies.contains(&child);
            if is_resource_file(name) && child.is_file() {
                self.files.push(inner);
            } else if !is_skipped
                && child.is_dir()
                && !child.is_symlink()
                && !child.join("CACHEDIR.TAG").exists()
            {
                self.search(&child, &inner, is_watched)?;
            }
        }
        Ok(())
    }
}

fn is_resource_file(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    name.strip_suffix(".yaml").or(name.strip_suffix(".yml")).is_some_and(|stem| {
        matches!(stem, "goondan" | "resources")
            || KIND_NAMES.contains(&stem.strip_suffix('s').unwrap_or(stem))
    })
}
