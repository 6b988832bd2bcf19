//! Finds a project's resource files other than its `goondan.yaml`, by their file names.

use std::path::{Path, PathBuf};

use super::walk::Walk;
use crate::model::path::SafePath;
use crate::model::requirement::Ref;
use crate::model::source::Source;
use crate::model::url::file_path;
use crate::project::manifest::Manifest;
use crate::support::error::Result;
use crate::support::fs;

const KIND_NAMES: [&str; 7] = ["model", "agent", "tool", "extension", "connector", "connection", "swarm"];

/// Searches the project of `manifest`, which is in `root`.
pub(super) fn find(root: &Path, manifest: &Manifest) -> Result<Walk> {
    // The folders of `file:` dependencies are separate packages, and are skipped.
    let folders = manifest.dependencies.iter().filter_map(|dependency| match &dependency.value {
        Ref::Folder(path) | Ref::Named(_, Source::File(path)) => {
            Some(fs::absolute(&root.join(file_path(path))))
        }
        _ => None,
    });
    let folders: Vec<PathBuf> = folders.collect();
    let is_skipped = |folder: &Path| folder.ends_with("dist") || folders.iter().any(|other| other == folder);
    let mut walk = Walk::of(&fs::absolute(root), &SafePath::default(), &is_skipped)?;
    walk.files.retain(|path| is_resource_file(path.file_name()));
    Ok(walk)
}

fn is_resource_file(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    name.strip_suffix(".yaml").or(name.strip_suffix(".yml")).is_some_and(|stem| {
        matches!(stem, "goondan" | "resources")
            || KIND_NAMES.contains(&stem.strip_suffix('s').unwrap_or(stem))
    })
}
