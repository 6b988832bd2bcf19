//! The cache record of a blob, which a run saves in `OUT_DIR/gdn-cache` for the next.
//!
//! A record ends in its own hash, and holds the checksum of the blob's file. Both are checked at every use, so a
//! damaged or half-written blob or record is rebuilt.

use std::path::Path;

use gdn_core::Result;
use gdn_core::model::integrity::Algorithm;
use gdn_core::package::frames;
use gdn_core::support::error::IoContext;
use gdn_core::support::fs;

use super::{Blob, Table};
use gdn_fetch::checksum::checksum;

/// The length of a SHA-256.
pub(super) const HASH_LEN: usize = 32;

pub(super) struct Record {
    /// A hash of all inputs of the blob.
    pub(super) key: String,
    /// A hash of the compression method and of the code that applied it.
    pub(super) method: String,
    /// The cached description of an archive's package; empty if there is none.
    pub(super) description: Vec<u8>,
    /// The SHA-256 of each file of a compressed package, back to back.
    pub(super) contents: Vec<u8>,
    /// The [`checksum`] of the blob's file.
    pub(super) checksum: String,
    pub(super) blob: Blob,
}

impl Record {
    /// Reads the record at `path`. Returns `None` if it is missing or damaged.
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
        let [files, slots, description, contents] = fields.collect::<Vec<_>>().try_into().ok()?;
        let table = Table { strings, files, slots, content_len };
        let blob = Blob { file_name, symbol, start, len, fingerprint, table };
        Some(Self { key, method, description, contents, checksum, blob })
    }

    pub(super) fn write(&self, path: &Path) -> Result<()> {
        let Self { key, method, description, contents, checksum, blob } = self;
        let Blob { file_name, symbol, start, len, fingerprint, table } = blob;
        let numbers = [start, len, &table.content_len].map(u64::to_string);
        let texts = [key, method, checksum, file_name, symbol, fingerprint, &table.strings].into_iter();
        let mut fields: Vec<&[u8]> = texts.chain(&numbers).map(String::as_bytes).collect();
        fields.extend([&table.files, &table.slots, description, contents].map(Vec::as_slice));
        let mut bytes = frames::join(&fields);
        bytes.extend_from_slice(Algorithm::Sha256.digest(&bytes).as_bytes());
        std::fs::create_dir_all(fs::parent(path))
            .and_then(|()| std::fs::write(path, bytes))
            .io_context("write", path)
    }

    /// Returns whether the blob's file in `folder` is as it was written.
    pub(super) fn is_intact(&self, folder: &Path) -> bool {
        checksum(&folder.join(&self.blob.file_name)).is_ok_and(|found| found == self.checksum)
    }
}
