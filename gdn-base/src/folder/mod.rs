//! Reads the files of a package on disk, and records the paths that Cargo must watch for it.

mod reader;
mod watch;

use std::path::{Path, PathBuf};

pub use gdn_embed::links::Links;
use gdn_embed::rules::Exclusions;
pub use reader::FolderReader;
pub use watch::is_watchable;

use crate::model::path::SafePath;

/// Which parts of its folder a local package ships.
#[derive(Clone, Debug)]
pub struct Layout {
    /// Its folder.
    pub root: PathBuf,
    /// The same folder as written in the manifests, with links not resolved.
    pub written_root: PathBuf,
    /// The file of its manifest, with its path within the package, if it has one.
    pub manifest: Option<(PathBuf, SafePath)>,
    /// The folders that it ships. The root means the whole folder.
    pub folders: Vec<SafePath>,
    /// What those folders leave out.
    pub exclusions: Exclusions,
    /// The real paths in those folders that other packages ship, and this one therefore does not.
    pub shipped_by_others: Vec<PathBuf>,
    /// Where symbolic links in those folders may point.
    pub links: Links,
}

impl Layout {
    /// Returns the layout of a folder that has no manifest, and so ships as a whole.
    pub fn whole(root: &Path, links: Links, keeps_node_modules: bool) -> Self {
        Self {
            root: root.to_owned(),
            written_root: root.to_owned(),
            manifest: None,
            folders: vec![SafePath::default()],
            // `target` is build output only if the folder is a crate.
            exclusions: Exclusions {
                target: root.join("Cargo.toml").exists(),
                node_modules: !keeps_node_modules,
            },
            shipped_by_others: Vec::new(),
            links,
        }
    }
}

/// What was found when the folder of a local package was read, besides its files.
#[derive(Clone, Debug, Default)]
pub struct FolderScan {
    /// The existing files and folders whose change can change the package.
    pub watched: Vec<PathBuf>,
    /// Paths that do not exist, and would change the package if they did.
    pub watched_missing: Vec<PathBuf>,
    /// The package's folder, if that does not exist.
    pub absent: Option<PathBuf>,
    /// The files that are left out because they usually contain secrets.
    pub skipped_secrets: Vec<SafePath>,
    /// The folders that are left out because tools write them: the root's `node_modules`, build output and caches.
    pub skipped: Vec<SafePath>,
}
