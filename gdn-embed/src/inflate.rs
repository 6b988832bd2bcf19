//! Inflates compressed files once each. For the generated code only.

use std::boxed::Box;
use std::sync::OnceLock;
use std::vec;

use crate::File;
use crate::format::{ALIGNMENT, FileRow, PackageRow};

/// The inflated files of one tables. The table is made at first use, so that it takes no room in the binary.
#[derive(Default)]
pub struct Cache(OnceLock<Box<[OnceLock<&'static [u8]>]>>);

impl Cache {
    /// An empty cache.
    pub const fn new() -> Self {
        Self(OnceLock::new())
    }

    /// The content of a compressed file.
    pub fn get(&self, file: File) -> &'static [u8] {
        let table =
            self.0.get_or_init(|| (0..FileRow::count(file.tables.files)).map(|_| OnceLock::new()).collect());
        table[file.row as usize].get_or_init(|| {
            let room = vec![0; file.len() + ALIGNMENT - 1].leak();
            let padding = room.as_ptr().addr().wrapping_neg() % ALIGNMENT;
            let content = &mut room[padding..][..file.len()];
            fill(content, file);
            content
        })
    }
}

/// Inflates `file` into `content`, which has its length.
pub(crate) fn fill(content: &mut [u8], file: File) {
    let stored = file.stored_bytes();
    let is_whole = match file.package().has(PackageRow::BROTLI) {
        #[cfg(feature = "brotli")]
        true => {
            let mut room = &mut *content;
            brotli_decompressor::BrotliDecompress(&mut &*stored, &mut room).is_ok() && room.is_empty()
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
    assert!(is_whole, "this binary is damaged: an embedded file does not inflate");
}
