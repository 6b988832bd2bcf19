//! The files of one package, wherever their bytes are.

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

/// Regular files by path, in byte order. A link in an archive is among them as a copy of its target.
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
    /// What has the bytes of the files that are [deferred](Bytes::Deferred).
    pub whole: Option<Box<dyn WholeTree>>,
}

/// Gives the tree of the same archive with the bytes of every file.
pub trait WholeTree: std::fmt::Debug + Send + Sync {
    /// Returns that tree, which it may first have to unpack.
    fn get(&self) -> Result<&Tree>;
}

/// A symbolic link of a [`Tree`].
#[derive(Clone, Debug)]
pub struct SymbolicLink {
    /// Where it is.
    pub path: SafePath,
    /// Its target as the archive writes it.
    pub written: String,
    /// Where it leads in the end. Nothing need be there.
    pub target: SafePath,
    /// Whether the tree got copies for it. It gets none for a link to nothing, or to a folder that holds the link.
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

    /// Prepares it to be kept beside any number of others, as [`Spool::finish`] does.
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
    /// Gives the file a second name at `path`, so that its content is on disk once. Returns whether that has worked.
    pub fn link_to(&self, path: &Path) -> bool {
        let Bytes::OnDisk(original) = &self.bytes else { return false };
        std::fs::create_dir_all(fs::parent(path)).and_then(|()| std::fs::hard_link(original, path)).is_ok()
    }
}

fn foreign_file() -> Error {
    Error::new(Code::Io, "a file is from another package", "report this")
}

/// Returns the entries of `map` that are inside `folder`, with their paths from there.
pub(crate) fn entries_under<'a, T>(
    map: &'a BTreeMap<SafePath, T>,
    folder: &'a SafePath,
) -> impl Iterator<Item = (SafePath, &'a T)> {
    let start = if folder.is_root() { String::new() } else { format!("{folder}/") };
    let from_start = map.range::<str, _>((Bound::Included(start.as_str()), Bound::Unbounded));
    from_start.map_while(move |(path, value)| Some((path.strip(folder)?, value)))
}
