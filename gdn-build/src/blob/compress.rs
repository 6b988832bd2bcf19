//! Compresses a package's files in parallel, and reuses the compressed files of its previous blob.
//!
//! The results are collected in one temporary file, so each thread has only a few files open.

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

const MAX_IN_MEMORY: u64 = 1 << 20;

/// The stored form of a package's files.
pub(super) struct Compressed {
    spool: Spool,
    files: Vec<Stored>,
}

#[derive(Clone)]
struct Stored {
    /// Where it is in the spool, if it is compressed.
    offset: u64,
    /// The stored length. It equals the content's length if compression is off or saves too little.
    len: u64,
    /// The hash of its content, or `None` if compression is off.
    content: Option<Digest>,
}

/// The state that the compressing threads share.
struct Compressor<'a> {
    tree: &'a Tree,
    encoder: Encoder,
    is_brotli: bool,
    /// The folder of the blobs.
    folder: &'a Path,
    /// The previous blob's record and row, by the hash of a file's content.
    previous: HashMap<&'a [u8], (&'a Record, FileRow)>,
    spool: Mutex<Spool>,
}

impl Compressed {
    /// Compresses `files`. `previous` describes an intact blob in `folder` that was compressed in the same way. A
    /// file that `originals` marks as a duplicate is not compressed again.
    pub(super) fn new(
        tree: &Tree,
        files: &Files<'_>,
        originals: &[usize],
        compression: Compression,
        previous: Option<&Record>,
        folder: &Path,
    ) -> Result<Self> {
        let spool = Spool::new_in(folder, MAX_IN_MEMORY);
        let mut stored: Vec<_> =
            files.iter().map(|(_, it)| Stored { offset: 0, len: it.len, content: None }).collect();
        let encoder = match compression {
            Compression::None => return Ok(Self { spool, files: stored }),
            Compression::Gzip => encode::gzip,
            Compression::Brotli => encode::brotli()?,
        };
        std::fs::create_dir_all(folder).io_context("create", folder)?;
        let previous = previous.into_iter().flat_map(|record| {
            let rows = (0..).map(move |row| (record, FileRow::read(&record.blob.table.files, row)));
            record.contents.chunks(HASH_LEN).zip(rows)
        });
        let is_brotli = compression == Compression::Brotli;
        let compressor = Compressor {
            tree,
            encoder,
            is_brotli,
            folder,
            previous: previous.collect(),
            spool: spool.into(),
        };
        // Start with the largest files, so that one large file does not keep a single thread busy at the end.
        let mut order: Vec<usize> = (0..files.len()).filter(|&index| originals[index] == index).collect();
        order.sort_by_key(|&index| Reverse(files[index].1.len));
        let results = parallel::map(&order, parallel::cores(), |&index| compressor.store(files[index].1));
        for (index, result) in order.into_iter().zip(results) {
            stored[index] = result?;
        }
        let stored = originals.iter().map(|&original| stored[original].clone()).collect();
        Ok(Self {
            spool: compressor.spool.into_inner().unwrap_or_else(PoisonError::into_inner),
            files: stored,
        })
    }

    /// Returns the length of each file in the blob.
    pub(super) fn stored_lens(&self) -> Vec<u64> {
        self.files.iter().map(|stored| stored.len).collect()
    }

    /// Returns the concatenated content hashes, for [`Record::contents`].
    pub(super) fn contents(&self) -> Vec<u8> {
        self.files
            .iter()
            .flat_map(|stored| &stored.content)
            .map(Digest::as_bytes)
            .collect::<Vec<_>>()
            .concat()
    }

    /// Passes the compressed file at `index` to `sink`.
    pub(super) fn stream(&mut self, index: usize, sink: &mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()> {
        const CHUNK_LEN: u64 = 256 << 10;
        let Stored { offset, len, .. } = self.files[index];
        let mut buffer = vec![0; len.min(CHUNK_LEN) as usize];
        self.spool.seek(SeekFrom::Start(offset)).io_context("read in", self.spool.folder())?;
        (0..len).step_by(CHUNK_LEN as usize).try_for_each(|done| {
            let chunk = &mut buffer[..(len - done).min(CHUNK_LEN) as usize];
            self.spool.read_exact(chunk).io_context("read in", self.spool.folder())?;
            sink(chunk)
        })
    }
}

impl Compressor<'_> {
    fn store(&self, item: &Item) -> Result<Stored> {
        let mut hasher = Hasher::new(Algorithm::Sha256);
        self.tree.hash(item, &mut hasher)?;
        let content = hasher.finish();
        let (offset, len) = match self.previous.get(content.as_bytes()) {
            Some((_, row)) if row.stored_len == row.len => (0, item.len),
            Some((Record { blob, .. }, row)) => {
                let path = self.folder.join(&blob.file_name);
                let start = blob.start + u64::from(row.offset());
                self.append_to_spool(
                    &mut File::open(&path).io_context("read", &path)?,
                    start,
                    row.stored_len.into(),
                )?
            }
            None => self.compress(item)?,
        };
        Ok(Stored { offset, len, content: Some(content) })
    }

    fn compress(&self, item: &Item) -> Result<(u64, u64)> {
        let encode = |encoder: Encoder| {
            let mut out = Spool::new_in(self.folder, MAX_IN_MEMORY);
            encoder(self.tree, item, &mut out, self.folder)?;
            out.stream_position().io_context("write to", self.folder).map(|len| (out, len))
        };
        // Brotli is slow, and gains nothing on images and fonts. A quick gzip pass detects such files.
        if self.is_brotli && item.len > 4096 && encode(encode::gzip)?.1 > item.len - item.len / 100 {
            return Ok((0, item.len));
        }
        let (mut out, len) = encode(self.encoder)?;
        // A saving of under 5% is not worth decompressing into memory at run time.
        let is_worthwhile = aligned(len) < aligned(item.len) && len <= item.len - item.len / 20;
        if is_worthwhile { self.append_to_spool(&mut out, 0, len) } else { Ok((0, item.len)) }
    }

    /// Adds `len` bytes of `source`, from `start`, to the spool. Returns their offset there, and their length.
    fn append_to_spool(&self, source: &mut (impl Read + Seek), start: u64, len: u64) -> Result<(u64, u64)> {
        let mut spool = self.spool.lock().unwrap_or_else(PoisonError::into_inner);
        let mut copy = || {
            let offset = spool.stream_position()?;
            source.seek(SeekFrom::Start(start))?;
            let is_whole = io::copy(&mut source.take(len), &mut *spool)? == len;
            if is_whole { Ok((offset, len)) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
        };
        copy().io_context("write to", self.folder)
    }
}
