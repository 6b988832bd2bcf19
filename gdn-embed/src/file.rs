//! One embedded file.

use core::fmt;

use crate::Package;
use crate::format::{ALIGNMENT, FileRow, PackageRow, Tables};

/// A file of a [`Package`].
#[derive(Clone, Copy)]
pub struct File {
    pub(crate) tables: &'static Tables,
    pub(crate) row: u32,
}

impl File {
    /// Its path from the package's root, with `/` between the parts.
    pub fn path(&self) -> &'static str {
        self.tables.text(self.fields().path_at, self.fields().path_len())
    }

    /// The package that holds it.
    pub const fn package(&self) -> Package {
        let mut package = Package { tables: self.tables, row: 0 };
        while package.row < PackageRow::count(self.tables.packages)
            && self.row >= package.fields().first_file + package.fields().file_count
        {
            package.row += 1;
        }
        package
    }

    /// Its content, at an address that is a multiple of 16.
    ///
    /// A compressed file is inflated at the first call, and stays in memory from then on.
    pub fn bytes(&self) -> &'static [u8] {
        if self.is_compressed() { (self.tables.inflate)(*self) } else { self.stored_bytes() }
    }

    /// Its content as text; `None` when it is not UTF-8.
    pub fn text(&self) -> Option<&'static str> {
        core::str::from_utf8(self.bytes()).ok()
    }

    /// The length of its content. This inflates nothing.
    #[inline]
    pub const fn len(&self) -> usize {
        self.fields().len as usize
    }

    /// Whether it has no content.
    #[inline]
    pub const fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether it has the executable bit.
    #[inline]
    pub const fn is_executable(&self) -> bool {
        self.fields().path_len_and_flags & FileRow::EXECUTABLE != 0
    }

    /// Whether it is stored compressed: its package has `compress = true`, and that made it smaller.
    #[inline]
    pub const fn is_compressed(&self) -> bool {
        self.fields().stored_len < self.fields().len
    }

    /// Its bytes as they are in the binary: a whole gzip file when it [is compressed](Self::is_compressed), and
    /// else its content.
    pub fn stored_bytes(&self) -> &'static [u8] {
        let FileRow { block, stored_len, .. } = self.fields();
        &(self.tables.blob)()[block as usize * ALIGNMENT..][..stored_len as usize]
    }

    #[inline]
    const fn fields(&self) -> FileRow {
        FileRow::read(self.tables.files, self.row)
    }
}

impl fmt::Debug for File {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "File({:?}, {} bytes)", self.path(), self.len())
    }
}
