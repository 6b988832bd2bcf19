//! Writes one package's blob: a header with its length (the [`fence`]), then every distinct file, each padded to the
//! alignment.

use std::io::{BufWriter, Write};

use gdn_core::Result;
use gdn_core::load::select::Files;
use gdn_core::load::{capacity, duplicates};
use gdn_core::model::integrity::Digest;
use gdn_core::model::stamp::{FENCE_LEN, fence};
use gdn_core::package::Package;
use gdn_core::project::options::Compression;
use gdn_core::support::error::IoContext;
use gdn_core::support::temporary::TempFile;
use gdn_embed::format::{ALIGNMENT, FINGERPRINT_LEN};

use super::compress::Compressed;
use super::record::Record;
use super::table::{self, Table};
use super::{Blob, Blobs, aligned};
use crate::object::Library;

/// A package that needs a new blob.
pub(super) struct Job<'a> {
    pub(super) package: &'a Package,
    pub(super) files: &'a Files<'a>,
    pub(super) fingerprint: &'a Digest,
    pub(super) compression: Compression,
    pub(super) is_hashed: bool,
}

impl Job<'_> {
    /// Writes the blob, and returns it with its [`Record::contents`]. No file is read into memory whole.
    pub(super) fn write(&self, blobs: &Blobs<'_>, previous: Option<&Record>) -> Result<(Blob, Vec<u8>)> {
        let (tree, files) = (&self.package.tree, self.files);
        let originals = duplicates::originals(tree, files)?;
        let mut compressed =
            Compressed::new(tree, files, &originals, self.compression, previous, &blobs.folder)?;
        let stored_lens = compressed.stored_lens();
        let (mut offsets, mut len) = (Vec::new(), FENCE_LEN as u64);
        for (index, &original) in originals.iter().enumerate() {
            if original == index {
                offsets.push(len);
                len += aligned(stored_lens[index]);
            } else {
                offsets.push(offsets[original]);
            }
        }
        check_len(len).map_err(|error| error.in_package(&self.package.id))?;
        let fingerprint = self.fingerprint.to_hex()[..FINGERPRINT_LEN as usize].to_owned();
        let digests = if self.is_hashed { table::digests(tree, files)? } else { String::new() };
        let table = Table::new(files, &offsets, &stored_lens, Table::seed(&fingerprint), digests);

        // The symbol is unique to this crate, this package and this content.
        let mut hasher = blobs.hasher(&self.package.id.name);
        hasher.field(format!("{fingerprint} {}", self.compression.as_str()));
        hasher.field(&table.files);
        let symbol = format!("gdn_{}", &hasher.finish().to_hex()[..24]);
        let Library { file_name, head, tail } = match blobs.format {
            Some(format) => format.library(&symbol, len),
            None => Library { file_name: format!("{symbol}.bin"), head: Vec::new(), tail: Vec::new() },
        };

        let (path, temporary) = (blobs.folder.join(&file_name), TempFile::new_in(&blobs.folder)?);
        let mut out = BufWriter::with_capacity(256 << 10, &temporary.file);
        let mut sink = |chunk: &[u8]| out.write_all(chunk).io_context("write", &path);
        sink(&head)?;
        sink(&fence(len))?;
        for (index, ((_, item), &stored_len)) in files.iter().zip(&stored_lens).enumerate() {
            if originals[index] != index {
                continue;
            }
            if stored_len < item.len {
                compressed.stream(index, &mut sink)?;
            } else {
                tree.stream(item, &mut sink)?;
            }
            sink(&[0; ALIGNMENT][..(aligned(stored_len) - stored_len) as usize])?;
        }
        sink(&tail)?;
        out.flush().io_context("write", &path)?;
        drop(out);
        temporary.persist(&path)?;
        let blob = Blob { file_name, symbol, start: head.len() as u64, len, fingerprint, table };
        Ok((blob, compressed.contents()))
    }
}

/// Fails if `len` bytes of blobs are too many to link into one binary.
pub(crate) fn check_len(len: u64) -> Result<()> {
    if len <= capacity::MAX_LEN { Ok(()) } else { Err(capacity::too_large("the packages", len)) }
}
