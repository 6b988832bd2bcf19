//! Compresses a package file by file, and keeps the result for later runs.
//!
//! A cache file is named for the package's fingerprint. It holds the gzip files that pay, back to back; then
//! every file's stored length, as a little-endian `u64`; then the SHA-512 of the fingerprint and all that.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::write::GzEncoder;
use gdn_core::Result;
use gdn_core::archive::tree::{Item, Tree};
use gdn_core::model::integrity::{Algorithm, Digest, Hasher};
use gdn_core::support::error::IoContext;
use gdn_core::support::temporary::{Spool, TempFile};
use gdn_core::support::{fs, parallel};

use super::{Selection, aligned};

const LEVEL: u32 = 6;
const CHECKSUM_LEN: u64 = 64;

/// Files that are compressed side by side. With [`IN_MEMORY`], this bounds the memory.
const BATCH: usize = 256;
const IN_MEMORY: u64 = 256 << 10;

/// A checked cache file.
pub(super) struct Compressed {
    path: PathBuf,
    /// The stored length of each file: its own length where compression does not pay.
    pub(super) lens: Vec<u64>,
}

/// Reads the gzip files in order.
pub(super) struct Reader<'a>(BufReader<File>, &'a Path);

impl Compressed {
    pub(super) fn new(
        tree: &Tree,
        selection: &Selection<'_>,
        fingerprint: &Digest,
        cache: &Path,
    ) -> Result<Self> {
        let path = cache.join(format!("gzip{LEVEL}-{}", &fingerprint.to_hex()[..32]));
        let mut hasher = Hasher::new(Algorithm::Sha512);
        hasher.field(fingerprint.as_bytes());
        let lens = match read(&path, selection.files.len(), hasher.clone()) {
            Some(lens) => lens,
            None => write(&path, tree, selection, hasher)?,
        };
        Ok(Self { path, lens })
    }

    pub(super) fn reader(&self) -> Result<Reader<'_>> {
        Ok(Reader(
            BufReader::with_capacity(256 << 10, File::open(&self.path).doing("read", &self.path)?),
            &self.path,
        ))
    }
}

impl Reader<'_> {
    /// Hands the next gzip file, of `len` bytes, to `sink`.
    pub(super) fn next(&mut self, len: u64, sink: &mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()> {
        pour(&mut self.0, len, self.1, sink)
    }
}

/// Removes the cache files that this run did not use.
pub(super) fn prune<'a>(cache: &Path, used: impl Iterator<Item = &'a Compressed>) -> Result<()> {
    let used: Vec<&PathBuf> = used.map(|compressed| &compressed.path).collect();
    fs::list(cache)?.iter().filter(|path| !used.contains(path)).try_for_each(|path| fs::remove(path))
}

/// The lengths in a cache file; `None` when it is missing or damaged.
fn read(path: &Path, count: usize, mut hasher: Hasher) -> Option<Vec<u64>> {
    let mut file = File::open(path).ok()?;
    let checked_len = file.metadata().ok()?.len().checked_sub(CHECKSUM_LEN)?;
    let mut hash = |piece: &[u8]| {
        hasher.update(piece);
        Ok(())
    };
    pour(&mut file, checked_len, path, &mut hash).ok()?;
    file.seek(SeekFrom::Start(checked_len.checked_sub(count as u64 * 8)?)).ok()?;
    let mut tail = Vec::new();
    file.read_to_end(&mut tail).ok()?;
    let lens = tail.strip_suffix(hasher.finish().as_bytes())?;
    lens.chunks(8).map(|len| len.try_into().ok().map(u64::from_le_bytes)).collect()
}

fn write(path: &Path, tree: &Tree, selection: &Selection<'_>, mut hasher: Hasher) -> Result<Vec<u64>> {
    let folder = fs::parent(path);
    let temporary = TempFile::new_in(folder)?;
    let mut out = BufWriter::with_capacity(256 << 10, &temporary.file);
    let mut sink = |piece: &[u8]| {
        hasher.update(piece);
        out.write_all(piece).doing("write", path)
    };
    let mut lens = Vec::new();
    for batch in selection.files.chunks(BATCH) {
        for (gzip, (_, item)) in parallel::map(batch, parallel::cores(), |(_, item)| gzip(tree, item, folder))
            .into_iter()
            .zip(batch)
        {
            let (mut gzip, len) = gzip?;
            // Less than a twentieth is not worth a copy in memory at run time.
            let pays = aligned(len) < aligned(item.len) && len <= item.len - item.len / 20;
            if pays {
                pour(&mut gzip, len, folder, &mut sink)?;
            }
            lens.push(if pays { len } else { item.len });
        }
    }
    lens.iter().try_for_each(|len| sink(&len.to_le_bytes()))?;
    out.write_all(hasher.finish().as_bytes()).and_then(|()| out.flush()).doing("write", path)?;
    drop(out);
    temporary.persist(path).map(|()| lens)
}

/// One file as gzip, with no name and no time in its header, and the length of that.
fn gzip(tree: &Tree, item: &Item, scratch: &Path) -> Result<(Spool, u64)> {
    let mut encoder = GzEncoder::new(Spool::new_in(scratch, IN_MEMORY), Compression::new(LEVEL));
    tree.stream(item, &mut |piece| encoder.write_all(piece).doing("write to", scratch))?;
    let finish = || -> io::Result<_> {
        let mut file = encoder.finish()?;
        let len = file.stream_position()?;
        file.rewind().map(|()| (file, len))
    };
    finish().doing("write to", scratch)
}

fn pour(
    reader: &mut dyn Read,
    len: u64,
    path: &Path,
    sink: &mut dyn FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    const PIECE: u64 = 256 << 10;
    let mut buffer = vec![0; len.min(PIECE) as usize];
    (0..len).step_by(PIECE as usize).try_for_each(|done| {
        let piece = &mut buffer[..(len - done).min(PIECE) as usize];
        reader.read_exact(piece).doing("read", path)?;
        sink(piece)
    })
}
