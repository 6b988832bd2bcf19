//! Walks a package's folder into a [`Tree`].

use std::fs::Metadata;
use std::path::{Path, PathBuf};

use gdn_embed::rules::{self, Exclusion, Exclusions};

use super::{FolderScan, Layout, Links, is_watchable};
use crate::archive::LimitCounter;
use crate::archive::tree::{Bytes, Item, Tree};
use crate::model::path::SafePath;
use crate::support::error::{Code, Error, IoContext, Place, Result};
use crate::support::limits::Limits;
use crate::support::{fs, platform};

/// The files of a local package so far. More can be added one by one.
pub struct FolderReader {
    /// The package's folder, with links resolved.
    root: PathBuf,
    /// The same folder as written in the manifest. Cargo watches this path, so that a retargeted
    /// link triggers a rebuild.
    written_root: PathBuf,
    exclusions: Exclusions,
    links: Links,
    /// [`Layout::shipped_by_others`], sorted, while the layout's folders are being read.
    shipped_by_others: Vec<PathBuf>,
    tree: Tree,
    counter: LimitCounter,
    scan: FolderScan,
}

impl FolderReader {
    /// Reads the manifest and the folders that `layout` names.
    ///
    /// A plain folder that does not exist is empty. The embed options decide whether that is an error.
    pub fn read(layout: Layout, limits: Limits) -> Result<Self> {
        let root = platform::canonical(&layout.root);
        let is_absent = layout.manifest.is_none() && root.as_ref().is_err_and(fs::is_absent);
        let mut reader = Self {
            root: if is_absent {
                layout.written_root.clone()
            } else {
                root.io_context("read", &layout.root)?
            },
            written_root: layout.written_root,
            exclusions: layout.exclusions,
            links: layout.links,
            shipped_by_others: layout.shipped_by_others,
            tree: Tree::default(),
            counter: LimitCounter::new(limits),
            scan: FolderScan::default(),
        };
        reader.shipped_by_others.sort();
        if is_absent {
            reader.scan.absent = Some(reader.root.clone());
            return Ok(reader);
        }
        if let Some((file, path)) = layout.manifest {
            reader.insert(&path, file.clone(), &file.metadata().io_context("read", &file)?)?;
            reader.watch(vec![file]);
        }
        for folder in &layout.folders {
            if folder.under(&reader.root).is_dir() {
                let watched = reader.add(folder, &mut Vec::new())?;
                reader.watch(watched);
            } else if is_watchable(&reader.root) {
                reader.watch(vec![reader.root.clone()]);
            } else {
                reader.watch_for(folder);
            }
        }
        // A file that is added by name ships even if it is in another package's folder.
        reader.shipped_by_others.clear();
        Ok(reader)
    }

    /// Returns the package's folder, with links resolved.
    pub fn root(&self) -> &Path {
        &self.root
    }

    /// Returns the files so far.
    pub fn tree(&self) -> &Tree {
        &self.tree
    }

    /// Adds the file at `path`, and returns whether there is one.
    pub fn add_file(&mut self, path: &SafePath) -> Result<bool> {
        if self.tree.get(path.as_str()).is_none() && path.under(&self.root).is_file() {
            let watched = self.add(path, &mut Vec::new())?;
            self.watch(watched);
        }
        Ok(self.tree.get(path.as_str()).is_some())
    }

    /// Removes the files for which `keep` is false. They stay watched.
    pub fn retain(&mut self, keep: impl Fn(&SafePath) -> bool) {
        self.tree.files.retain(|path, _| keep(path));
    }

    /// Watches `paths` as well.
    pub fn watch(&mut self, paths: Vec<PathBuf>) {
        self.scan.watched.extend(paths);
    }

    /// Watches for `path` to be created.
    pub fn watch_for(&mut self, path: &SafePath) {
        self.scan.watched_missing.push(path.under(&self.written_root));
    }

    /// Returns the files, and what else was found.
    pub fn finish(self) -> (Tree, FolderScan) {
        let as_written = |path: &PathBuf| {
            path.strip_prefix(&self.root).map_or(path.clone(), |rest| self.written_root.join(rest))
        };
        let watched = self.scan.watched.iter().map(as_written).collect();
        (self.tree, FolderScan { watched, ..self.scan })
    }

    /// Adds the file or folder at `path`, and returns the paths to watch for it. `ancestors` are
    /// the canonical paths of the folders above it in the walk.
    fn add(&mut self, path: &SafePath, ancestors: &mut Vec<PathBuf>) -> Result<Vec<PathBuf>> {
        let on_disk = path.under(&self.root);
        if self.is_shipped_by_another(&on_disk) {
            // The other package watches this path. Return it anyway, so that the parent folder can
            // be watched as a whole and new files in it are noticed.
            return Ok(if ancestors.is_empty() { Vec::new() } else { vec![on_disk] });
        }
        let (real, metadata) = self.resolve(&on_disk, ancestors)?;
        if metadata.is_file() {
            self.insert(path, real, &metadata).map(|()| vec![on_disk])
        } else if metadata.is_dir() {
            self.add_folder(path, real, ancestors)
        } else {
            Err(unsafe_entry(&on_disk, "is a device, a pipe or a socket"))
        }
    }

    /// Returns what to watch: the folder as a whole, or its parts if it also holds build output.
    fn add_folder(
        &mut self,
        path: &SafePath,
        real: PathBuf,
        ancestors: &mut Vec<PathBuf>,
    ) -> Result<Vec<PathBuf>> {
        let mut can_watch_whole = true;
        let (children, mut parts) = (fs::list(&real)?, Vec::new());
        ancestors.push(real);
        for child in children {
            // Junk may have any name, so it is skipped before the name is checked.
            if rules::is_junk(&child.file_name().unwrap_or_default().to_string_lossy()) {
                continue;
            }
            let inner = child_path(path, &child)?;
            match self.exclusions.of_entry(inner.as_str(), || child.join(rules::CACHE_TAG).exists()) {
                None => {
                    let watched = self.add(&inner, ancestors)?;
                    can_watch_whole &= watched == [inner.under(&self.root)];
                    parts.extend(watched);
                }
                Some(Exclusion::BuildOutput) => {
                    can_watch_whole = false;
                    self.scan.skipped.push(inner);
                }
                // These are watched with their folder: a needless rebuild is better than a missed new file.
                Some(Exclusion::NodeModules) => self.scan.skipped.push(inner),
                Some(Exclusion::Secret) => self.scan.skipped_secrets.push(inner),
                Some(Exclusion::VersionControl | Exclusion::Junk) => {}
            }
        }
        ancestors.pop();
        Ok(if can_watch_whole { vec![path.under(&self.root)] } else { parts })
    }

    /// Follows the links in `on_disk`, which must stay where [`Links`] allows.
    fn resolve(&self, on_disk: &Path, ancestors: &[PathBuf]) -> Result<(PathBuf, Metadata)> {
        let metadata = on_disk.symlink_metadata().io_context("read", on_disk)?;
        let followed = self.links.follow(
            &self.root,
            self.exclusions,
            (on_disk, &metadata),
            ancestors,
            platform::canonical,
        );
        let real = followed.map_err(|why| unsafe_entry(on_disk, why))?;
        let metadata =
            if metadata.is_symlink() { real.metadata().io_context("read", &real)? } else { metadata };
        Ok((real, metadata))
    }

    fn is_shipped_by_another(&self, on_disk: &Path) -> bool {
        let is_listed =
            |path: &Path| self.shipped_by_others.binary_search_by(|it| it.as_path().cmp(path)).is_ok();
        !self.shipped_by_others.is_empty()
            && platform::canonical(on_disk).is_ok_and(|real| real.ancestors().any(is_listed))
    }

    fn insert(&mut self, path: &SafePath, real: PathBuf, metadata: &Metadata) -> Result<()> {
        let item = Item {
            len: metadata.len(),
            executable: platform::is_executable(&real, metadata),
            bytes: Bytes::OnDisk(real),
        };
        match self.tree.files.insert(path.clone(), item) {
            // A folder is not unpacked, so sizes count towards the limit only later, for the
            // selected files.
            None => self
                .counter
                .add(path.as_str().len(), 0)
                .map_err(|error| error.at(&Place::file(self.written_root.display()))),
            Some(_) => Ok(()),
        }
    }
}

/// Returns the path within the package of `child`, which lies in the package's `folder`.
fn child_path(folder: &SafePath, child: &Path) -> Result<SafePath> {
    let Some(name) = child.file_name().and_then(|name| name.to_str()).filter(|name| !name.contains('\\'))
    else {
        let message = format!("the name `{}` is not UTF-8, or has a backslash", child.display());
        return Err(Error::new(Code::SchemaInvalid, message, "rename the file"));
    };
    // Parsing the joined path checks its length.
    SafePath::parse(folder.join(&SafePath::parse(name)?).as_str())
}

fn unsafe_entry(path: &Path, why: &str) -> Error {
    let hint = "replace it by a copy of the file, or move it out of the package; in a build, the embed option \
                `follow-links = true` lets a link leave an own folder";
    Error::new(Code::PathTraversal, format!("`{}` {why}", path.display()), hint)
}
