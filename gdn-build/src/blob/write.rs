//! Writes one package's blob: a fence, then every file, each padded to the alignment.

use std::io::{BufWriter, Write};

use gdn_core::load::Package;
use gdn_core::load::select::Files;
use gdn_core::model::integrity::Digest;
use gdn_core::model::stamp::{FENCE_LEN, fence};
use gdn_core::project::options::Compression;
use gdn_core::support::error::IoContext;
use gdn_core::support::temporary::TempFile;
use gdn_core::{Code, Error, Result};
use gdn_embed::format::{ALIGNMENT, FINGERPRINT_LEN};

use super::compress::Compressed;
use super::record::Record;
use super::table::{self, Table};
use super::{Blob, Blobs, aligned};
use crate::object::Library;

/// Linkers reach no further than 2 GiB, and the program needs some of that.
const LARGEST: u64 = (2 << 30) - (64 << 20);

/// A package that needs a new blob.
pub(super) struct Job<'a> {
    pub(super) package: &'a Package,
    pub(super) files: &'a Files<'a>,
    pub(super) fingerprint: &'a Digest,
    pub(super) compression: Compression,
    pub(super) is_hashed: bool,
}

impl Job<'_> {
    /// Gives the blob, and the [`Record::contents`] that go with it. No file is held in memory whole.
    pub(super) fn write(&self, blobs: &Blobs<'_>, earlier: Option<&Record>) -> Result<(Blob, Vec<u8>)> {
        let (tree, files) = (&self.package.tree, self.files);
        if let Some((path, _)) = files.iter().find(|(_, item)| item.len > u32::MAX.into()) {
            let message = format!("`{path}` has 4 GiB or more, which no embedded file can");
            return Err(Error::new(
                Code::LimitExceeded,
                message,
                "leave it out with the `exclude` embed option",
            ));
        }
        let mut compressed = Compressed::new(tree, files, self.compression, earlier, &blobs.folder)?;
        let stored_lens = compressed.stored_lens();
        let len = FENCE_LEN as u64 + stored_lens.iter().copied().map(aligned).sum::<u64>();
        check_len(len)?;
        let fingerprint = self.fingerprint.to_hex()[..FINGERPRINT_LEN as usize].to_owned();
        let digests = if self.is_hashed { table::digests(tree, files)? } else { String::new() };
        let table = Table::new(files, &stored_lens, Table::seed(&fingerprint), digests);

        // No other crate's blob has this name, nor this crate's with other content.
        let mut hasher = blobs.hasher(&self.package.id.name);
        hasher.field(format!("{fingerprint} {:?}", self.compression));
        hasher.field(&table.files);
        let symbol = format!("gdn_{}", &hasher.finish().to_hex()[..24]);
        let Library { file_name, head, tail } = match blobs.format {
            Some(format) => format.library(&symbol, len),
            None => Library { file_name: format!("{symbol}.bin"), head: Vec::new(), tail: Vec::new() },
        };

        let (path, temporary) = (blobs.folder.join(&file_name), TempFile::new_in(&blobs.folder)?);
        let mut out = BufWriter::with_capacity(256 << 10, &temporary.file);
        let mut sink = |piece: &[u8]| out.write_all(piece).doing("write", &path);
        sink(&head)?;
        sink(&fence(len))?;
        for (place, ((_, item), &stored_len)) in files.iter().zip(&stored_lens).enumerate() {
            if stored_len < item.len {
                compressed.stream(place, &mut sink)?;
            } else {
                tree.stream(item, &mut sink)?;
            }
            sink(&[0; ALIGNMENT][..(aligned(stored_len) - stored_len) as usize])?;
        }
        sink(&tail)?;
        out.flush().doing("write", &path)?;
        drop(out);
        temporary.persist(&path)?;
        let blob = Blob { file_name, symbol, start: head.len() as u64, len, fingerprint, table };
        Ok((blob, compressed.contents()))
    }
}

/// Fails if blobs of `len` bytes together cannot be linked.
pub(crate) fn check_len(len: u64) -> Result<()> {
    if len <= LARGEST {
        return Ok(());
    }
    let message = format!("the packages take {len} bytes; a binary holds under 2 GiB");
    Err(Error::new(Code::LimitExceeded, message, "use the `include`, `exclude` or `compress` embed options"))
}
