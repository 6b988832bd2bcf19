//! One embedded file.

use core::fmt;

use crate::format::{DIGEST_LEN, FileRow, PackageRow, Tables};
use crate::{Package, content_type};

/// A file of a [`Package`], as it was embedded. [`file!`](crate::file) and [`Package::file`] give one.
///
/// ```
/// fn script_tag(script: gdn_embed::File) -> String {
///     assert_eq!(script.content_type(), "text/javascript; charset=utf-8");
///     format!("<script>{}</script>", script.text().unwrap_or_default())
/// }
/// ```
#[derive(Clone, Copy)]
pub struct File {
    pub(crate) tables: &'static Tables,
    pub(crate) package: u32,
    pub(crate) row: u32,
}

impl File {
    /// Its path from the package's root, with `/` between the parts.
    pub fn path(&self) -> &'static str {
        let (at, len) = self.path_span();
        self.tables.text(at, len)
    }

    /// The package that holds it.
    #[inline]
    pub const fn package(&self) -> Package {
        Package { tables: self.tables, row: self.package }
    }

    /// The `Content-Type` for its extension; `application/octet-stream` where that is not known.
    pub fn content_type(&self) -> &'static str {
        content_type::or_default(self.path())
    }

    /// Its digest as `sha384-…`, for an `integrity` attribute. It is `None` unless its package has `hash = true`.
    pub fn integrity(&self) -> Option<&'static str> {
        let PackageRow { paths_at, file_count, .. } = self.package().fields();
        let digest = || self.tables.text(paths_at - (file_count - self.place()) * DIGEST_LEN, DIGEST_LEN);
        self.package().has(PackageRow::HASHED).then(digest)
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
        self.fields().offset_and_flags & FileRow::EXECUTABLE != 0
    }

    /// Whether it is stored compressed: its package has the `compress` option, and that made it smaller.
    #[inline]
    pub const fn is_compressed(&self) -> bool {
        self.fields().stored_len < self.fields().len
    }

    /// Its bytes as they are in the binary: a whole gzip or Brotli file when it [is
    /// compressed](Self::is_compressed), and else its content.
    pub fn stored_bytes(&self) -> &'static [u8] {
        // An optimiser that saw through this could keep one blob, and drop the stamp that `gdn inspect` needs.
        let blobs = core::hint::black_box(self.tables).blobs;
        let blob = blobs.get(self.package as usize).map_or(&[][..], |blob| blob());
        &blob[self.fields().offset() as usize..][..self.fields().stored_len as usize]
    }

    /// Its place among the files of its package.
    #[inline]
    pub(crate) const fn place(&self) -> u32 {
        self.row - self.package().fields().first_file
    }

    /// Where its path is in the strings, and how long.
    #[inline]
    pub(crate) const fn path_span(&self) -> (u32, u32) {
        let start =
            if self.place() == 0 { 0 } else { FileRow::read(self.tables.files, self.row - 1).path_end };
        (self.package().fields().paths_at + start, self.fields().path_end - start)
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
