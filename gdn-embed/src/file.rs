//! One embedded file.

use core::fmt;
use core::hash::{Hash, Hasher};

use crate::format::{DIGEST_LEN, FileRow, PackageRow, Tables};
use crate::{Package, content_type};

/// Gives access to one embedded file. Get one with [`file!`](crate::file) or [`Package::file`].
///
/// Its content is always what was embedded. To follow edits to a `live` folder, use `Package::read`.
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
    /// Returns the path from the package's root, with `/` as the separator.
    pub fn path(&self) -> &'static str {
        let (at, len) = self.path_span();
        self.tables.text(at, len)
    }

    /// Returns the package that contains this file.
    #[inline]
    pub const fn package(&self) -> Package {
        Package { tables: self.tables, row: self.package }
    }

    /// Returns the `Content-Type` for the file's extension, or `application/octet-stream` if that is not known.
    pub fn content_type(&self) -> &'static str {
        content_type::or_default(self.path())
    }

    /// Returns the `sha384-…` digest for an HTML `integrity` attribute, or `None` unless the package has `hash = true`.
    ///
    /// ```
    /// # fn example(script: gdn_embed::File) {
    /// let digest = script.integrity().expect("the package has `hash = true`");
    /// let tag = format!(r#"<script src="/{}" integrity="{digest}"></script>"#, script.path());
    /// # }
    /// ```
    pub fn integrity(&self) -> Option<&'static str> {
        let PackageRow { paths_at, file_count, .. } = self.package().fields();
        let digest = || self.tables.text(paths_at - (file_count - self.index()) * DIGEST_LEN, DIGEST_LEN);
        self.package().has(PackageRow::HASHED).then(digest)
    }

    /// Returns the content, which is aligned to 16 bytes.
    ///
    /// A compressed file is decompressed by the first call, and stays in memory from then on.
    ///
    /// ```
    /// # fn example(logo: gdn_embed::File) {
    /// let content: &'static [u8] = logo.bytes();
    /// assert_eq!(content.len(), logo.len());
    /// # }
    /// ```
    pub fn bytes(&self) -> &'static [u8] {
        if self.is_compressed() { (self.tables.inflate)(*self) } else { self.stored_bytes() }
    }

    /// Returns the content as text, or `None` if it is not UTF-8.
    ///
    /// ```
    /// # fn example(schema: gdn_embed::File) {
    /// let sql: &'static str = schema.text().expect("the schema is UTF-8");
    /// # }
    /// ```
    pub fn text(&self) -> Option<&'static str> {
        core::str::from_utf8(self.bytes()).ok()
    }

    /// Returns the length of the content in bytes, without decompressing it.
    #[inline]
    pub const fn len(&self) -> usize {
        self.fields().len as usize
    }

    /// Returns whether the content is empty.
    #[inline]
    pub const fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Returns whether the file has the executable bit.
    #[inline]
    pub const fn is_executable(&self) -> bool {
        self.fields().offset_and_flags & FileRow::EXECUTABLE != 0
    }

    /// Returns whether the file is stored compressed. It is if its package has the `compress` option, and
    /// compression saved at least a twentieth of its size.
    #[inline]
    pub const fn is_compressed(&self) -> bool {
        self.fields().stored_len < self.fields().len
    }

    /// Returns the bytes as they are stored in the binary: a complete gzip or Brotli file if this one [is
    /// compressed](Self::is_compressed), and otherwise the content.
    pub fn stored_bytes(&self) -> &'static [u8] {
        // Without `black_box`, the optimiser could refer to the blob directly and drop the tables, and with them
        // the manifest that `gdn inspect` reads.
        let blobs = core::hint::black_box(self.tables).blobs;
        let blob = blobs.get(self.package as usize).map_or(&[][..], |blob| blob());
        &blob[self.fields().offset() as usize..][..self.fields().stored_len as usize]
    }

    /// Returns the index of this file among those of its package.
    #[inline]
    pub(crate) const fn index(&self) -> u32 {
        self.row - self.package().fields().first_file
    }

    /// Returns the offset and the length of the path in the string table.
    #[inline]
    pub(crate) const fn path_span(&self) -> (u32, u32) {
        let start =
            if self.index() == 0 { 0 } else { FileRow::read(self.tables.files, self.row - 1).path_end };
        (self.package().fields().paths_at + start, self.fields().path_end - start)
    }

    #[inline]
    const fn fields(&self) -> FileRow {
        FileRow::read(self.tables.files, self.row)
    }
}

/// Returns [`File::bytes`].
///
/// ```
/// fn save(logo: gdn_embed::File) -> std::io::Result<()> {
///     std::fs::write("logo.png", logo)
/// }
/// ```
impl AsRef<[u8]> for File {
    fn as_ref(&self) -> &[u8] {
        self.bytes()
    }
}

/// Two files are equal if they are at the same path of equal packages. To compare contents, use [`File::bytes`].
impl PartialEq for File {
    fn eq(&self, other: &Self) -> bool {
        self.path() == other.path() && self.package() == other.package()
    }
}

impl Eq for File {}

impl Hash for File {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.package().name(), self.path()).hash(state);
    }
}

impl fmt::Debug for File {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "File({:?}, {} bytes)", self.path(), self.len())
    }
}
