//! The embedded format, shared by gdn-build, the generated code and the macros. This is not public API.
//!
//! It is a blob of file contents for each package, one string table, and four tables of little-endian `u32`. The tables
//! are readable in const code; a blob is not, since it may be a linked object. The offsets and indexes in file rows and
//! slots are relative to their package, so a build can reuse them when other packages change.

use crate::File;

/// The version of this format.
pub const VERSION: u32 = 2;

/// The alignment of each blob, and of each file in it.
pub const ALIGNMENT: usize = 16;

/// The row that `file!` and `resource!` use for a name that an incomplete build lacks. All its fields read as zero.
pub const ABSENT: u32 = u32::MAX;

/// The length of the stamp's header, which precedes the generated manifest.
pub const STAMP_HEADER_LEN: usize = 64;

/// The length of a fingerprint.
pub const FINGERPRINT_LEN: u32 = 32;

/// The length of `sha384-…`.
pub const DIGEST_LEN: u32 = 71;

/// The function that reads live packages. It is `None` in a build that has none, so that its code is not linked.
#[cfg(feature = "std")]
pub type Live = Option<fn(crate::Package, &str) -> crate::live::OnDisk>;

/// Always `None`, since reading from disk needs `std`.
#[cfg(not(feature = "std"))]
pub type Live = Option<core::convert::Infallible>;

/// Everything that a build has embedded.
pub struct Tables {
    /// Rows of [`PackageRow`].
    pub packages: &'static [u8],
    /// Rows of [`ResourceRow`].
    pub resources: &'static [u8],
    /// Rows of [`FileRow`].
    pub files: &'static [u8],
    /// Rows of [`SlotRow`].
    pub slots: &'static [u8],
    /// The text that rows point into.
    pub strings: &'static str,
    /// The stamp that `gdn inspect` looks for, which ends in the generated manifest.
    pub stamp: &'static [u8],
    /// Whether every locked package is there. On docs.rs some may not be.
    pub is_complete: bool,
    /// The blob of each package. A build with entries has one more, which holds rows of [`AssetRow`]. That table is not
    /// a field, so it takes no space in a binary without entries.
    pub blobs: &'static [fn() -> &'static [u8]],
    /// The reader of live packages.
    pub live: Live,
    /// Returns the content of a compressed file. It is [`as_stored`] if no package is compressed, so that no
    /// decompressor is linked.
    pub inflate: fn(File) -> &'static [u8],
}

impl Tables {
    // Every string accessor calls this, so inlining it would enlarge the binary.
    #[inline(never)]
    pub(crate) fn text(&self, at: u32, len: u32) -> &'static str {
        self.strings.get(at as usize..at as usize + len as usize).unwrap_or_default()
    }

    /// Whether the string at `at` is `text`.
    #[inline]
    pub(crate) const fn is(&self, at: u32, len: u32, text: &str) -> bool {
        if len as usize != text.len() {
            return false;
        }
        let Some((_, mut stored)) = self.strings.as_bytes().split_at_checked(at as usize) else {
            return false;
        };
        let mut wanted = text.as_bytes();
        while let (Some((a, stored_rest)), Some((b, wanted_rest))) =
            (stored.split_first_chunk(), wanted.split_first_chunk())
        {
            if u64::from_ne_bytes(*a) != u64::from_ne_bytes(*b) {
                return false;
            }
            (stored, wanted) = (stored_rest, wanted_rest);
        }
        while let ([a, stored_rest @ ..], [b, wanted_rest @ ..]) = (stored, wanted) {
            if *a != *b {
                return false;
            }
            (stored, wanted) = (stored_rest, wanted_rest);
        }
        wanted.is_empty()
    }
}

/// The [`Tables::inflate`] of a crate that embeds no compressed package.
pub fn as_stored(file: File) -> &'static [u8] {
    file.stored_bytes()
}

/// Gives `include_bytes!` the alignment of a linked blob.
#[repr(C, align(16))]
pub struct Aligned<T: ?Sized>(pub T);

macro_rules! rows {
    ($($(#[$doc:meta])* $name:ident { $($(#[$field_doc:meta])* $field:ident,)* })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default)]
        pub struct $name { $($(#[$field_doc])* pub $field: u32,)* }

        impl $name {
            const SIZE: usize = size_of::<Self>();

            /// The number of rows in `table`.
            #[inline]
            pub const fn count(table: &[u8]) -> u32 {
                (table.len() / Self::SIZE) as u32
            }

            /// One row of `table`; all zero when there is no such row.
            #[inline]
            pub const fn read(table: &[u8], row: u32) -> Self {
                let zero = Self { $($field: 0,)* };
                let start = (row as usize).saturating_mul(Self::SIZE);
                let Some((_, rest)) = table.split_at_checked(start) else { return zero };
                let Some(bytes) = rest.first_chunk::<{ Self::SIZE }>() else { return zero };
                let _rest = bytes.as_slice();
                $(let Some(($field, _rest)) = _rest.split_first_chunk() else { unreachable!() };)*
                Self { $($field: u32::from_le_bytes(*$field),)* }
            }

            /// Appends this row to `table`.
            pub fn write(&self, table: &mut impl Extend<u8>) {
                $(table.extend(self.$field.to_le_bytes());)*
            }
        }
    )*};
}

rows! {
    /// A package. Each `…_at` is an offset into the strings, with its `…_len`.
    PackageRow {
        /// Its name.
        name_at,
        /// The length of that.
        name_len,
        /// Its version.
        version_at,
        /// The length of that.
        version_len,
        /// Its integrity.
        integrity_at,
        /// The length of that; 0 for a local package.
        integrity_len,
        /// Its values, as JSON.
        values_at,
        /// The length of that.
        values_len,
        /// Hexadecimal digits that change whenever its embedded files do.
        fingerprint_at,
        /// Its licence.
        license_at,
        /// The length of that; 0 for none.
        license_len,
        /// The [`LiveField`]s of a live package, with a NUL between them.
        live_at,
        /// The length of that; 0 for any other package.
        live_len,
        /// The paths of its files, back to back. With [`PackageRow::HASHED`], their digests come just before.
        paths_at,
        /// [`PackageRow::BROTLI`] and the like.
        flags,
        /// The row of its first file. Its files are sorted by path.
        first_file,
        /// The number of its files.
        file_count,
        /// The row of its first resource.
        first_resource,
        /// The number of its resources.
        resource_count,
        /// The row of its first slot.
        first_slot,
        /// The number of its slots, a power of two, less one. At least one slot is empty.
        slot_mask,
        /// The seed of its [`hash`].
        seed,
    }
    /// A resource.
    ResourceRow {
        /// `Kind/name`.
        key_at,
        /// The length of that.
        key_len,
        /// The length of the kind.
        kind_len,
        /// The document, as JSON.
        json_at,
        /// The length of that.
        json_len,
        /// Its `spec`, inside the document.
        spec_at,
        /// The length of that.
        spec_len,
        /// The row of its package.
        package,
        /// The index of its `spec.entry` among its package's files, plus one; 0 for none.
        entry,
        /// 1 when another package's resource has replaced it.
        replaced,
    }
    /// A file.
    FileRow {
        /// The end of its path, relative to [`PackageRow::paths_at`]. The next file's path starts there.
        path_end,
        /// Its offset in its package's blob, with [`FileRow::EXECUTABLE`] in a bit that the alignment leaves free.
        offset_and_flags,
        /// Its length in the blob. When that is less than `len`, it is Brotli, or gzip with a 10-byte header.
        stored_len,
        /// The length of its content.
        len,
    }
    /// A slot of a package's hash table, which is probed linearly.
    SlotRow {
        /// The index of a file within its package, plus one; 0 for an empty slot.
        file,
    }
    /// A row of the table of a web page's entries. Each entry has a row with its name, followed by rows for its files
    /// and imports.
    AssetRow {
        /// [`AssetRow::MODULE`] or the like, which says what the other fields are.
        role,
        /// The offset of a string, whose meaning depends on `role`.
        text_at,
        /// The length of that.
        text_len,
        /// The row of a package.
        package,
        /// The row of a file, or [`ABSENT`]. For an import, `ABSENT` means the empty module.
        file,
    }
}

impl AssetRow {
    /// The text names an entry that is an ES module. Its file is absent only in an empty `optional` folder.
    pub const MODULE: u32 = 0;
    /// The text names an entry that is a classic script.
    pub const SCRIPT: u32 = 1;
    /// The text names an entry that is a stylesheet.
    pub const STYLESHEET: u32 = 2;
    /// The text names an entry that is any other file.
    pub const OTHER_FILE: u32 = 3;
    /// The file is loaded with the entry.
    pub const EAGER_FILE: u32 = 4;
    /// The file is loaded later, if at all.
    pub const LAZY_FILE: u32 = 5;
    /// The text is an import specifier that resolves to the file.
    pub const IMPORT: u32 = 6;
    /// Like [`AssetRow::IMPORT`], but only for imports from the package's modules.
    pub const SCOPED_IMPORT: u32 = 7;
    /// The text is a path in the package, and an import of it loads the file.
    pub const REDIRECT: u32 = 8;
    /// Every file of the package is served.
    pub const WHOLE_PACKAGE: u32 = 9;
    /// The entry is left out, because it reaches a package that is not embedded. The text is the entry's name, a NUL,
    /// and that package's name.
    pub const LEFT_OUT: u32 = 10;
}

impl PackageRow {
    /// Its compressed files are Brotli, and not gzip.
    pub const BROTLI: u32 = 1;
    /// It has a digest for each file.
    pub const HASHED: u32 = 2;
    /// It is a folder that may be absent.
    pub const OPTIONAL: u32 = 4;
}

impl FileRow {
    /// The flag of an executable file.
    pub const EXECUTABLE: u32 = 1;

    /// Where the file starts in its package's blob.
    #[inline]
    pub const fn offset(&self) -> u32 {
        self.offset_and_flags & !Self::EXECUTABLE
    }
}

/// A field of a live package's description. It is written as its [mark](LiveField::mark), followed by its value.
#[derive(Clone, Copy)]
pub enum LiveField {
    /// The package's folder on disk.
    Root,
    /// A subfolder whose files belong to the package; empty for the whole folder.
    Folder,
    /// An `include` pattern, with braces already expanded. A file must match one of these.
    Include,
    /// A pattern that a file must not match.
    Exclude,
    /// With no value: the `target` at its root is build output.
    Target,
    /// With no value: the `node_modules` at its root is left out.
    NodeModules,
    /// With no value: links may leave the folder.
    FollowsLinks,
    /// A second folder that links may point into, when the package's folder is a tree of links to it.
    Mirrored,
    /// The real path of a file or a folder that the package leaves out, whatever its patterns say.
    LeftOut,
}

impl LiveField {
    /// The character that identifies this field.
    pub const fn mark(self) -> char {
        match self {
            Self::Root => '=',
            Self::Folder => '/',
            Self::Include => '+',
            Self::Exclude => '-',
            Self::Target => '!',
            Self::NodeModules => '~',
            Self::FollowsLinks => '@',
            Self::Mirrored => '&',
            Self::LeftOut => '#',
        }
    }
}

/// The hash of a path. The seed comes from the package's content, so no package can choose paths that collide.
#[inline]
pub const fn hash(seed: u32, path: &str) -> u32 {
    const fn mix(state: u64, word: u64) -> u64 {
        let product = (state ^ word) as u128 * 0x9E37_79B9_7F4A_7C15;
        product as u64 ^ (product >> 64) as u64
    }
    let mut rest = path.as_bytes();
    let mut state = mix(seed as u64, (rest.len() as u64) << 32);
    if let Some(last) = rest.last_chunk() {
        while let Some((word, tail @ [_, ..])) = rest.split_first_chunk() {
            (state, rest) = (mix(state, u64::from_le_bytes(*word)), tail);
        }
        return mix(state, u64::from_le_bytes(*last)) as u32;
    }
    let mut word = 0;
    while let [byte, tail @ ..] = rest {
        (word, rest) = (word << 8 | *byte as u64, tail);
    }
    mix(state, word) as u32
}

/// Why a checked lookup failed.
#[derive(Clone, Copy, Debug)]
pub enum Miss {
    /// There is no such package.
    Package,
    /// There is no such file or resource.
    Item,
    /// Several resources match.
    Ambiguous,
}
