//! Compresses a package's files side by side, except those that its earlier blob holds already.
//!
//! The results gather in one scratch file, so each thread has only a few files open.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use gdn_core::Result;
use gdn_core::archive::tree::{Item, Tree};
use gdn_core::load::select::Files;
use gdn_core::model::integrity::{Algorithm, Digest, Hasher};
use gdn_core::project::options::Compression;
use gdn_core::support::error::IoContext;
use gdn_core::support::parallel;
use gdn_core::support::temporary::Spool;
use gdn_embed::format::FileRow;

use super::aligned;
use super::encode::{self, Encoder};
use super::record::{HASH_LEN, Record};

const IN_MEMORY: u64 = 1 << 20;

/// The stored form of a package's files.
pub(super) struct Compressed {
    spool: Spool,
    files: Vec<Stored>,
}

#[derive(Clone)]
struct Stored {
    /// Where it is in the spool, if it is compressed.
    offset: u64,
    /// The length of its content, where compression is off or does not pay.
    len: u64,
    /// The hash of its content, where compression is on.
    content: Option<Digest>,
}

/// What the threads share.
struct Workshop<'a> {
    tree: &'a Tree,
    encoder: Encoder,
    is_slow: bool,
    /// The folder of the blobs.
    folder: &'a Path,
    /// The earlier blob's record and row for each hash of a content.
    earlier: HashMap<&'a [u8], (&'a Record, FileRow)>,
    spool: Mutex<Spool>,
}

impl Compressed {
    /// `earlier` describes an intact blob in `folder` that was compressed in the same way.
    pub(super) fn new(
        tree: &Tree,
        files: &Files<'_>,
        compression: Compression,
        earlier: Option<&Record>,
        folder: &Path,
    ) -> Result<Self> {
        let spool = Spool::new_in(folder, IN_MEMORY);
        let mut stored: Vec<_> =
            files.iter().map(|(_, it)| Stored { offset: 0, len: it.len, content: None }).collect();
        let encoder = match compression {
            Compression::None => return Ok(Self { spool, files: stored }),
            Compression::Gzip => encode::gzip,
            Compression::Brotli => encode::brotli()?,
        };
        std::fs::create_dir_all(folder).doing("create", folder)?;
        let earlier = earlier.into_iter().flat_map(|record| {
            let rows = (0..).map(move |row| (record, FileRow::read(&record.blob.table.files, row)));
            record.contents.chunks(HASH_LEN).zip(rows)
        });
        let is_slow = compression == Compression::Brotli;
        let workshop =
            Workshop { tree, encoder, is_slow, folder, earlier: earlier.collect(), spool: spool.into() };
        // The largest go first, so that no thread is left alone with one at the end.
        let mut order: Vec<usize> = (0..files.len()).collect();
        order.sort_by_key(|&place| Reverse(files[place].1.len));
        let results = parallel::map(&order, parallel::cores(), |&place| workshop.store(files[place].1));
        for (place, result) in order.into_iter().zip(results) {
            stored[place] = result?;
        }
        Ok(Self { spool: workshop.spool.into_inner().unwrap_or_else(PoisonError::into_inner), files: stored })
    }

    /// The length of each file in the blob.
    pub(super) fn stored_lens(&self) -> Vec<u64> {
        self.files.iter().map(|stored| stored.len).collect()
    }

    /// What [`Record::contents`] is to hold.
    pub(super) fn contents(&self) -> Vec<u8> {
        self.files
            .iter()
            .flat_map(|stored| &stored.content)
            .map(Digest::as_bytes)
            .collect::<Vec<_>>()
            .concat()
    }

    /// Hands the compressed file at `place` to `sink`.
    pub(super) fn stream(&mut self, place: usize, sink: &mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()> {
        const PIECE: u64 = 256 << 10;
        let Stored { offset, len, .. } = self.files[place];
        let mut buffer = vec![0; len.min(PIECE) as usize];
        self.spool.seek(SeekFrom::Start(offset)).doing("read in", self.spool.folder())?;
        (0..len).step_by(PIECE as usize).try_for_each(|done| {
            let piece = &mut buffer[..(len - done).min(PIECE) as usize];
            self.spool.read_exact(piece).doing("read in", self.spool.folder())?;
            sink(piece)
        })
    }
}

impl Workshop<'_> {
    fn store(&self, item: &Item) -> Result<Stored> {
        let mut hasher = Hasher::new(Algorithm::Sha256);
        self.tree.hash(item, &mut hasher)?;
        let content = hasher.finish();
        let (offset, len) = match self.earlier.get(content.as_bytes()) {
            Some((_, row)) if row.stored_len == row.len => (0, item.len),
            Some((Record { blob, .. }, row)) => {
                let path = self.folder.join(&blob.file_name);
                let start = blob.start + u64::from(row.offset());
                self.keep(&mut File::open(&path).doing("read", &path)?, start, row.stored_len.into())?
            }
            None => self.compress(item)?,
        };
        Ok(Stored { offset, len, content: Some(content) })
    }

    fn compress(&self, item: &Item) -> Result<(u64, u64)> {
        let encode = |encoder: Encoder| {
            let mut out = Spool::new_in(self.folder, IN_MEMORY);
            encoder(self.tree, item, &mut out, self.folder)?;
            out.stream_position().doing("write to", self.folder).map(|len| (out, len))
        };
        // Images and fonts would take as long as scripts, for nothing. gzip tells quickly which files they are.
        if self.is_slow && item.len > 4096 && encode(encode::gzip)?.1 > item.len - item.len / 100 {
            return Ok((0, item.len));
        }
        let (mut out, len) = encode(self.encoder)?;
        // Less than a twentieth is not worth a copy in memory at run time.
        let pays = aligned(len) < aligned(item.len) && len <= item.len - item.len / 20;
        if pays { self.keep(&mut out, 0, len) } else { Ok((0, item.len)) }
    }

    /// Adds `len` bytes of `source`, from `start`, to the spool. Gives their offset there, and their length.
    fn keep(&self, source: &mut (impl Read + Seek), start: u64, len: u64) -> Result<(u64, u64)> {
        let mut spool = self.spool.lock().unwrap_or_else(PoisonError::into_inner);
        let mut copy = || {
            let offset = spool.stream_position()?;
            source.seek(SeekFrom::Start(start))?;
            let is_whole = io::copy(&mut source.take(len), &mut *spool)? == len;
            if is_whole { Ok((offset, len)) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
        };
        copy().doing("write to", self.folder)
    }
}
