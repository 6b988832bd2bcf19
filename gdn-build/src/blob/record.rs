//! What a run notes of a blob for the next, in `OUT_DIR/gdn-cache`.
//!
//! A record ends in its own hash and holds that of its blob's file. Both are checked at every use, so what is
//! damaged or half written is made again.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use gdn_core::Result;
use gdn_core::model::integrity::Algorithm;
use gdn_core::support::error::IoContext;
use gdn_core::support::{fs, parallel};
use gdn_core::syntax::frames;

use super::{Blob, Table};

/// The length of a SHA-256.
pub(super) const HASH_LEN: usize = 32;

pub(super) struct Record {
    /// A hash of all that the blob was made from.
    pub(super) key: String,
    /// What compressed its files.
    pub(super) method: String,
    /// The outline of an archive's package; empty if there is none.
    pub(super) outline: Vec<u8>,
    /// The SHA-256 of each file of a compressed package, back to back.
    pub(super) contents: Vec<u8>,
    /// The [`checksum`] of the blob's file.
    pub(super) checksum: String,
    pub(super) blob: Blob,
}

impl Record {
    /// `None` when it is missing or damaged.
    pub(super) fn read(path: &Path) -> Option<Self> {
        let bytes = std::fs::read(path).ok()?;
        let (body, hash) = bytes.split_last_chunk::<HASH_LEN>()?;
        if Algorithm::Sha256.digest(body).as_bytes() != hash {
            return None;
        }
        let mut fields = frames::split(body)?.into_iter().map(<[u8]>::to_vec);
        let mut text = || String::from_utf8(fields.next()?).ok();
        let [key, method, checksum, file_name, symbol, fingerprint, strings] =
            [text()?, text()?, text()?, text()?, text()?, text()?, text()?];
        let [start, len, content_len] = [text()?.parse().ok()?, text()?.parse().ok()?, text()?.parse().ok()?];
        let [files, slots, outline, contents] = fields.collect::<Vec<_>>().try_into().ok()?;
        let table = Table { strings, files, slots, content_len };
        let blob = Blob { file_name, symbol, start, len, fingerprint, table };
        Some(Self { key, method, outline, contents, checksum, blob })
    }

    pub(super) fn write(&self, path: &Path) -> Result<()> {
        let Self { key, method, outline, contents, checksum, blob } = self;
        let Blob { file_name, symbol, start, len, fingerprint, table } = blob;
        let numbers = [start, len, &table.content_len].map(u64::to_string);
        let texts = [key, method, checksum, file_name, symbol, fingerprint, &table.strings].into_iter();
        let mut fields: Vec<&[u8]> = texts.chain(&numbers).map(String::as_bytes).collect();
        fields.extend([&table.files, &table.slots, outline, contents].map(Vec::as_slice));
        let mut bytes = frames::join(&fields);
        bytes.extend_from_slice(Algorithm::Sha256.digest(&bytes).as_bytes());
        std::fs::create_dir_all(fs::parent(path))
            .and_then(|()| std::fs::write(path, bytes))
            .doing("write", path)
    }

    /// Whether the blob's file in `folder` is as it was written.
    pub(super) fn is_intact(&self, folder: &Path) -> bool {
        checksum(&folder.join(&self.blob.file_name)).is_ok_and(|found| found == self.checksum)
    }
}

/// A hash of the hashes of a file's parts, which are read side by side. For a large package that has not
/// changed, this is nearly all that a run costs.
pub(super) fn checksum(path: &Path) -> Result<String> {
    const PART: u64 = 4 << 20;
    let starts: Vec<u64> = (0..path.metadata().doing("read", path)?.len()).step_by(PART as usize).collect();
    let hash = |&start: &u64| {
        let mut file = File::open(path)?;
        file.seek(SeekFrom::Start(start))?;
        Algorithm::Sha256.digest_reader(file.take(PART))
    };
    let mut hashes = Vec::new();
    for part in parallel::map(&starts, if starts.len() > 1 { parallel::cores() } else { 1 }, hash) {
        hashes.extend_from_slice(part.doing("read", path)?.as_bytes());
    }
    Ok(Algorithm::Sha256.digest(&hashes).to_hex())
}
