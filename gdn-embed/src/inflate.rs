//! Decompresses each compressed file once. Only the generated code uses this module.

use std::boxed::Box;
use std::sync::OnceLock;
use std::vec;

use crate::File;
use crate::format::{ALIGNMENT, FileRow, PackageRow};

/// The decompressed files of one `Bundles`. It is allocated on first use, so it takes no space in the binary.
#[derive(Default)]
pub struct Cache(OnceLock<Box<[OnceLock<&'static [u8]>]>>);

impl Cache {
    /// Creates an empty cache.
    pub const fn new() -> Self {
        Self(OnceLock::new())
    }

    /// Returns the content of a compressed file, and decompresses it if this is the first call.
    pub fn get(&self, file: File) -> &'static [u8] {
        let table =
            self.0.get_or_init(|| (0..FileRow::count(file.tables.files)).map(|_| OnceLock::new()).collect());
        table[file.row as usize].get_or_init(|| {
            let buffer = vec![0; file.len() + ALIGNMENT - 1].leak();
            let padding = buffer.as_ptr().addr().wrapping_neg() % ALIGNMENT;
            let content = &mut buffer[padding..][..file.len()];
            decompress_into(content, file);
            content
        })
    }
}

/// Decompresses `file` into `content`, which must be exactly `file.len()` bytes long.
pub(crate) fn decompress_into(content: &mut [u8], file: File) {
    let stored = file.stored_bytes();
    let is_complete = match file.package().has(PackageRow::BROTLI) {
        #[cfg(feature = "brotli")]
        true => {
            let mut buffer = &mut *content;
            brotli_decompressor::BrotliDecompress(&mut &*stored, &mut buffer).is_ok() && buffer.is_empty()
        }
        #[cfg(feature = "compress")]
        false => {
            const GZIP_HEADER: usize = 10;
            let stream = core::iter::once(&stored[GZIP_HEADER..]);
            miniz_oxide::inflate::decompress_slice_iter_to_slice(content, stream, false, true)
                == Ok(content.len())
        }
        // The generated code does not compile without the feature that its packages need.
        #[cfg(not(all(feature = "brotli", feature = "compress")))]
        _ => false,
    };
    assert!(is_complete, "this binary is corrupt: an embedded file cannot be decompressed");
}
