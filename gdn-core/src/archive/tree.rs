//! The files of one package, wherever their bytes are.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Bound;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use crate::model::integrity::Hasher;
use crate::model::path::SafePath;
use crate::support::error::{Code, Error, IoContext, Result};
use crate::support::temporary::Spool;

/// Regular files by path, in byte order. Folders are implied.
#[derive(Debug, Default)]
pub struct Tree {
    pub(crate) files: BTreeMap<SafePath, Item>,
    /// The bytes of the files that are not on disk, back to back.
    pub(crate) spool: Option<Mutex<Spool>>,
}

/// One file of a [`Tree`].
#[derive(Clone, Debug)]
pub struct Item {
    /// Its length in bytes.
    pub len: u64,
    /// Whether it has the executable bit.
    pub executable: bool,
    pub(crate) bytes: Bytes,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Bytes {
    Spooled { offset: u64 },
    OnDisk(PathBuf),
}

impl Tree {
    /// Every file, sorted by path.
    pub fn files(&self) -> impl ExactSizeIterator<Item = (&SafePath, &Item)> {
        self.files.iter()
    }

    /// The file at `path`.
    pub fn get(&self, path: &str) -> Option<&Item> {
        self.files.get(path)
    }

    /// Whether any file is inside `folder`.
    pub fn has_folder(&self, folder: &SafePath) -> bool {
        below(&self.files, folder).next().is_some()
    }

    /// Hands a file's bytes to `sink`, piece by piece.
    pub fn stream(&self, item: &Item, sink: &mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()> {
        const PIECE: u64 = 256 << 10;
        let mut buffer = vec![0; item.len.min(PIECE) as usize];
        let mut pieces = |read: &mut dyn FnMut(u64, &mut [u8]) -> Result<()>| {
            (0..item.len).step_by(PIECE as usize).try_for_each(|done| {
                let piece = &mut buffer[..(item.len - done).min(PIECE) as usize];
                read(done, piece)?;
                sink(piece)
            })
        };
        match (&item.bytes, &self.spool) {
            (Bytes::OnDisk(path), _) => {
                let mut file = File::open(path).doing("read", path)?;
                pieces(&mut |_, piece| file.read_exact(piece).doing("read", path))
            }
            (Bytes::Spooled { offset }, Some(spool)) => pieces(&mut |done, piece| {
                let mut spool = spool.lock().unwrap_or_else(PoisonError::into_inner);
                let read = spool.seek(SeekFrom::Start(offset + done)).and_then(|_| spool.read_exact(piece));
                read.doing("read in", spool.folder())
            }),
            (Bytes::Spooled { .. }, None) => {
                Err(Error::new(Code::Io, "a file is from another package", "report this"))
            }
        }
    }

    /// Adds a file's bytes to `hasher`.
    pub fn hash(&self, item: &Item, hasher: &mut Hasher) -> Result<()> {
        self.stream(item, &mut |piece| {
            hasher.update(piece);
            Ok(())
        })
    }

    /// A file's bytes, or the first `limit + 1` of them, so that the caller can tell that it is too long.
    pub fn read(&self, item: &Item, limit: u64) -> Result<Vec<u8>> {
        let head = Item { len: item.len.min(limit.saturating_add(1)), ..item.clone() };
        let mut bytes = Vec::with_capacity(head.len as usize);
        self.stream(&head, &mut |piece| {
            bytes.extend_from_slice(piece);
            Ok(())
        })?;
        Ok(bytes)
    }
}

/// The entries of `map` that are inside `folder`, with their paths from there.
pub(crate) fn below<'a, T>(
    map: &'a BTreeMap<SafePath, T>,
    folder: &'a SafePath,
) -> impl Iterator<Item = (SafePath, &'a T)> {
    let start = if folder.is_root() { String::new() } else { format!("{folder}/") };
    let from_start = map.range::<str, _>((Bound::Included(start.as_str()), Bound::Unbounded));
    from_start.map_while(move |(path, value)| Some((path.strip(folder)?, value)))
}
