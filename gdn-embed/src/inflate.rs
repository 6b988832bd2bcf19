//! Inflates compressed files once each. For the generated code only.

use std::boxed::Box;
use std::sync::OnceLock;
use std::vec;

use miniz_oxide::inflate::decompress_slice_iter_to_slice;

use crate::File;
use crate::format::{ALIGNMENT, FileRow};

const GZIP_HEADER: usize = 10;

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
    let stream = core::iter::once(&file.stored_bytes()[GZIP_HEADER..]);
    let written = decompress_slice_iter_to_slice(content, stream, false, true);
    assert!(written == Ok(content.len()), "this binary is damaged: an embedded file does not inflate");
}
