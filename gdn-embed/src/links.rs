//! The rules for symbolic links in a package's folder, shared by the build and `live`. This is not public API.

use std::fs::Metadata;
use std::io;
use std::path::{Path, PathBuf};

use crate::rules::{Exclusions, is_secret};

/// Where the links in a package's folder may lead.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Links {
    /// Only into that folder.
    #[default]
    Inside,
    /// Also into this folder. The package's folder is a tree of links to it, such as `cp -rs` and Bazel create.
    Mirroring(PathBuf),
    /// Anywhere.
    Anywhere,
}

impl Links {
    /// Returns the real path of `entry`, or the reason why the package in `root` may not contain it. `ancestors` are
    /// the real paths of the folders above `entry`. `canonical` must return paths in the same form as `root`.
    pub fn follow(
        &self,
        root: &Path,
        exclusions: Exclusions,
        (entry, metadata): (&Path, &Metadata),
        ancestors: &[PathBuf],
        canonical: fn(&Path) -> io::Result<PathBuf>,
    ) -> Result<PathBuf, &'static str> {
        if metadata.is_file() && !ancestors.is_empty() {
            return Ok(entry.to_path_buf());
        }
        let real = canonical(entry).map_err(|_| "is a link to nothing")?;
        if ancestors.contains(&real) {
            return Err("is a link to a folder that holds it");
        }
        // Buck2 links a folder to a second tree of links, so following the link does not lead to the mirrored folder.
        let original = match (self, entry.strip_prefix(root)) {
            (Self::Mirroring(folder), Ok(path)) => canonical(&folder.join(path)).ok(),
            _ => None,
        };
        let original = original.as_ref().filter(|folder| folder.is_dir() && real.is_dir()).unwrap_or(&real);
        let inside = real.strip_prefix(root).ok().or_else(|| match self {
            Self::Inside => None,
            Self::Mirroring(folder) => original.strip_prefix(folder).ok(),
            Self::Anywhere => Some(&real),
        });
        let inside = inside.ok_or("is a link that leaves the package")?;
        // A link into `node_modules` is allowed, since that is how a single file of it is shipped.
        if inside.iter().filter_map(|name| name.to_str()).any(is_secret)
            || exclusions.target && inside.starts_with("target")
        {
            return Err("is or links to a file that is never shipped");
        }
        Ok(real)
    }
}
