//! The files of a package, with the facts that are needed to select among them.

use super::Files;
use crate::archive::tree::{Bytes, Tree};
use crate::folder::{FolderReader, FolderScan, Layout};
use crate::model::integrity::{Algorithm, Digest, Hasher};
use crate::model::name::PackageId;
use crate::model::path::SafePath;
use crate::support::error::Result;
use crate::support::limits::Limits;

/// All files of one package, before the options apply.
#[derive(Debug)]
pub struct PackageFiles {
    /// Its name and version.
    pub id: PackageId,
    /// Where it is from.
    pub origin: Origin,
    /// Its files.
    pub tree: Tree,
    /// The own folder whose files are in the tree too, if it has an `overlay` option.
    pub overlay: Option<Overlay>,
    /// The files that it cannot work without, and that no option leaves out. They are sorted.
    pub required: Vec<SafePath>,
    /// Whether its YAML files have been parsed, so that an overlay can no longer replace them.
    pub has_parsed_yaml: bool,
}

/// Where a package is from.
#[derive(Clone, Debug)]
pub enum Origin {
    /// An archive with this sha512.
    Archive(Digest),
    /// A folder.
    Folder(FolderScan),
}

/// An own folder that has been laid over a pinned package.
#[derive(Clone, Debug)]
pub struct Overlay {
    /// The result of scanning its folder, which includes the paths to watch.
    pub scan: FolderScan,
    /// A hash of its files, which lets `gdn inspect` compare the overlay without needing the archive.
    pub fingerprint: String,
}

impl PackageFiles {
    /// Creates a package with no overlay and no required files.
    pub fn new(id: PackageId, origin: Origin, tree: Tree) -> Self {
        Self { id, origin, tree, overlay: None, required: Vec::new(), has_parsed_yaml: false }
    }

    /// Reads the folder that `layout` describes.
    pub fn read_folder(id: PackageId, layout: Layout, limits: Limits) -> Result<Self> {
        let (tree, scan) = FolderReader::read(layout, limits)?.finish();
        Ok(Self::new(id, Origin::Folder(scan), tree))
    }

    /// Returns the sha512 of its archive.
    pub fn integrity(&self) -> Option<&Digest> {
        if let Origin::Archive(digest) = &self.origin { Some(digest) } else { None }
    }

    /// Returns what was found in its folder, if it is local.
    pub fn scan(&self) -> Option<&FolderScan> {
        if let Origin::Folder(scan) = &self.origin { Some(scan) } else { None }
    }

    /// Returns whether the file at `path` is one that it cannot work without.
    pub fn requires(&self, path: &SafePath) -> bool {
        self.required.binary_search(path).is_ok()
    }

    /// Returns a hash that changes whenever a path, an executable bit or the content of one of `files` does. An
    /// archive's hash stands for its content; the files of a local package or an overlay are read.
    pub fn fingerprint(&self, files: &Files<'_>) -> Result<Digest> {
        let mut hasher = Hasher::new(Algorithm::Sha512);
        hasher.field(self.integrity().map_or(&[][..], Digest::as_bytes));
        for (path, item) in files {
            hasher.field(path.as_str());
            hasher.update(&(item.len << 1 | u64::from(item.executable)).to_le_bytes());
            if self.integrity().is_none() || matches!(item.bytes, Bytes::OnDisk(_)) {
                self.tree.hash(item, &mut hasher)?;
            }
        }
        Ok(hasher.finish())
    }
}

impl AsRef<Self> for PackageFiles {
    fn as_ref(&self) -> &Self {
        self
    }
}
