//! The files of one package. Their bytes may be in a spool, on disk or still in the archive.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Bound;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use crate::model::integrity::Hasher;
use crate::model::path::SafePath;
use crate::support::error::{Code, Error, IoContext, Result};
use crate::support::fs;
use crate::support::temporary::Spool;

/// Regular files, sorted by the bytes of their paths. A link in an archive appears as a copy of its
/// target.
#[derive(Debug, Default)]
pub struct Tree {
    /// The files, by path.
    pub files: BTreeMap<SafePath, Item>,
    /// The bytes of the files that are not on disk, back to back.
    pub spool: Option<Mutex<Spool>>,
    /// The folders that an archive lists and that hold no file. All others are implied.
    pub empty_folders: Vec<SafePath>,
    /// The symbolic links of an archive that stay inside it, sorted.
    pub links: Vec<SymbolicLink>,
    /// The source of the bytes of [deferred](Bytes::Deferred) files.
    pub whole: Option<Box<dyn WholeTree>>,
}

/// Provides a tree of the same archive in which no file is deferred.
pub trait WholeTree: std::fmt::Debug + Send + Sync {
    /// Returns that tree, unpacking the archive first if necessary.
    fn get(&self) -> Result<&Tree>;
}

/// A symbolic link of a [`Tree`].
#[derive(Clone, Debug)]
pub struct SymbolicLink {
    /// Where it is.
    pub path: SafePath,
    /// Its target as the archive writes it.
    pub written: String,
    /// Its fully resolved target, which may not exist.
    pub target: SafePath,
    /// Whether the tree has copies of its target. It has none if the link dangles, or points to a
    /// folder above itself.
    pub has_copies: bool,
}

/// One file of a [`Tree`].
#[derive(Clone, Debug)]
pub struct Item {
    /// Its length in bytes.
    pub len: u64,
    /// Whether it has the executable bit.
    pub executable: bool,
    /// Where its content is.
    pub bytes: Bytes,
}

/// Where the content of a file is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Bytes {
    /// In the tree's spool.
    Spooled {
        /// Where it starts.
        offset: u64,
    },
    /// In a file of its own.
    OnDisk(PathBuf),
    /// Still in the archive, and at this path in its [`Tree::whole`].
    Deferred(SafePath),
}

impl Tree {
    /// Returns every file, sorted by path.
    pub fn files(&self) -> impl ExactSizeIterator<Item = (&SafePath, &Item)> {
        self.files.iter()
    }

    /// Returns the file at `path`.
    pub fn get(&self, path: &str) -> Option<&Item> {
        self.files.get(path)
    }

    /// Returns whether any file is inside `folder`.
    pub fn has_folder(&self, folder: &SafePath) -> bool {
        entries_under(&self.files, folder).next().is_some()
    }

    /// Returns the index of the link that is at `path`, or at a folder above it.
    pub fn link_at_or_above(&self, path: &SafePath) -> Option<usize> {
        let find = |prefix: &str| self.links.binary_search_by(|link| link.path.as_str().cmp(prefix)).ok();
        if self.links.is_empty() { None } else { path.prefixes().find_map(find) }
    }

    /// Calls [`Spool::finish`], so that many trees can be kept at once.
    pub fn finish(&mut self) -> Result<()> {
        let Some(spool) = &mut self.spool else { return Ok(()) };
        spool.get_mut().unwrap_or_else(PoisonError::into_inner).finish()
    }

    /// Passes a file's bytes to `sink`, in chunks.
    pub fn stream(&self, item: &Item, sink: &mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()> {
        const CHUNK_LEN: u64 = 256 << 10;
        let mut buffer = vec![0; item.len.min(CHUNK_LEN) as usize];
        let mut chunks = |read: &mut dyn FnMut(u64, &mut [u8]) -> Result<()>| {
            (0..item.len).step_by(CHUNK_LEN as usize).try_for_each(|done| {
                let chunk = &mut buffer[..(item.len - done).min(CHUNK_LEN) as usize];
                read(done, chunk)?;
                sink(chunk)
            })
        };
        match (&item.bytes, &self.spool) {
            (Bytes::OnDisk(path), _) => {
                let mut file = File::open(path).io_context("read", path)?;
                chunks(&mut |_, chunk| file.read_exact(chunk).io_context("read", path))
            }
            (Bytes::Spooled { offset }, Some(spool)) => chunks(&mut |done, chunk| {
                let mut spool = spool.lock().unwrap_or_else(PoisonError::into_inner);
                let read = spool.seek(SeekFrom::Start(offset + done)).and_then(|_| spool.read_exact(chunk));
                read.io_context("read in", spool.folder())
            }),
            (Bytes::Spooled { .. }, None) => Err(foreign_file()),
            (Bytes::Deferred(path), _) => {
                let whole = self.whole.as_ref().ok_or_else(foreign_file)?.get()?;
                let bytes = whole.get(path.as_str()).ok_or_else(foreign_file)?.bytes.clone();
                whole.stream(&Item { bytes, ..*item }, sink)
            }
        }
    }

    /// Adds a file's bytes to `hasher`.
    pub fn hash(&self, item: &Item, hasher: &mut Hasher) -> Result<()> {
        self.stream(item, &mut |chunk| {
            hasher.update(chunk);
            Ok(())
        })
    }

    /// Returns a file's bytes, or the first `limit + 1` of them, so that the caller can tell that it is too long.
    pub fn read(&self, item: &Item, limit: u64) -> Result<Vec<u8>> {
        let head = Item { len: item.len.min(limit.saturating_add(1)), ..item.clone() };
        let mut bytes = Vec::with_capacity(head.len as usize);
        self.stream(&head, &mut |chunk| {
            bytes.extend_from_slice(chunk);
            Ok(())
        })?;
        Ok(bytes)
    }
}

impl Item {
    /// Creates a hard link to the file at `path`, so that its content is on disk once. Returns
    /// whether that succeeded.
    pub fn link_to(&self, path: &Path) -> bool {
        let Bytes::OnDisk(original) = &self.bytes else { return false };
        std::fs::create_dir_all(fs::parent(path)).and_then(|()| std::fs::hard_link(original, path)).is_ok()
    }
}

fn foreign_file() -> Error {
    Error::new(Code::Io, "a file is from another package", "report this")
}

/// Returns the entries of `map` that are inside `folder`, with paths relative to it.
pub(crate) fn entries_under<'a, T>(
    map: &'a BTreeMap<SafePath, T>,
    folder: &'a SafePath,
) -> impl Iterator<Item = (SafePath, &'a T)> {
    let start = if folder.is_root() { String::new() } else { format!("{folder}/") };
    let from_start = map.range::<str, _>((Bound::Included(start.as_str()), Bound::Unbounded));
    from_start.map_while(move |(path, value)| Some((path.strip(folder)?, value)))
}
