//! The embedded format, shared by gdn-build, the generated code and the macros. Not for use by hand.
//!
//! It is a blob of file contents for each package, one string table, and four tables of little-endian `u32`. The
//! tables are readable in const code; a blob is not, since it may be a linked object. A package's file rows and
//! slots count from its own starts, so a build can keep them while other packages change.

use crate::File;

/// The version of this format.
pub const VERSION: u32 = 2;

/// What every file's offset in its blob, and a blob's address, are multiples of.
pub const ALIGNMENT: usize = 16;

/// The row that a checked lookup gives for what an incomplete build lacks. It reads as empty.
pub const ABSENT: u32 = u32::MAX;

/// The bytes of the stamp before the generated manifest.
pub const STAMP_HEADER_LEN: usize = 64;

/// The length of a fingerprint.
pub const FINGERPRINT_LEN: u32 = 32;

/// The length of `sha384-…`.
pub const DIGEST_LEN: u32 = 71;

/// Reads live packages, in a build that has one. No other build links that code.
#[cfg(feature = "std")]
pub type Live = Option<fn(crate::Package, &str) -> crate::live::OnDisk>;

/// Without `std` there is no disk.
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
    /// The blob of each package. A build with entries has one more, which holds rows of [`AssetRow`]; so no other
    /// host pays for that table.
    pub blobs: &'static [fn() -> &'static [u8]],
    /// The reader of live packages.
    pub live: Live,
    /// The content of a compressed file. A host with none links no decompressor.
    pub inflate: fn(File) -> &'static [u8],
}

impl Tables {
    // One copy serves every accessor.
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
        let Some((_, mut own)) = self.strings.as_bytes().split_at_checked(at as usize) else { return false };
        let mut other = text.as_bytes();
        while let (Some((a, own_rest)), Some((b, other_rest))) =
            (own.split_first_chunk(), other.split_first_chunk())
        {
            if u64::from_ne_bytes(*a) != u64::from_ne_bytes(*b) {
                return false;
            }
            (own, other) = (own_rest, other_rest);
        }
        while let ([a, own_rest @ ..], [b, other_rest @ ..]) = (own, other) {
            if *a != *b {
                return false;
            }
            (own, other) = (own_rest, other_rest);
        }
        other.is_empty()
    }
}

/// The [`Tables::inflate`] of a host with no compressed file.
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
        /// The place of its entry among its package's files, plus one; 0 for none.
        entry,
        /// 1 when another package's resource has replaced it.
        replaced,
    }
    /// A file.
    FileRow {
        /// Where its path ends among its package's, which is where the next file's starts.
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
        /// The place of a file among its package's, plus one; 0 for an empty slot.
        file,
    }
    /// One fact about the entries of a web page. The rows of an entry follow the one that names it.
    AssetRow {
        /// [`AssetRow::MODULE`] or the like, which says what the other fields are.
        role,
        /// A text.
        text_at,
        /// The length of that.
        text_len,
        /// The row of a package.
        package,
        /// The row of a file, or [`ABSENT`]. The target of an import is absent if it is the empty module.
        file,
    }
}

impl AssetRow {
    /// The text names an entry that is an ES module. Its file is absent only in an empty `optional` folder.
    pub const MODULE: u32 = 0;
    /// The same for a classic script.
    pub const SCRIPT: u32 = 1;
    /// The same for a stylesheet.
    pub const STYLESHEET: u32 = 2;
    /// The same for any other file.
    pub const OTHER_FILE: u32 = 3;
    /// The file is loaded with the entry.
    pub const EAGER_FILE: u32 = 4;
    /// The file is loaded later, if at all.
    pub const LAZY_FILE: u32 = 5;
    /// The text is a specifier that means the file.
    pub const IMPORT: u32 = 6;
    /// The same, for the modules of the package alone.
    pub const SCOPED_IMPORT: u32 = 7;
    /// The text is a path in the package, and an import of it loads the file.
    pub const REDIRECT: u32 = 8;
    /// Every file of the package is served.
    pub const WHOLE_PACKAGE: u32 = 9;
    /// The text is an entry that the build lacks, a NUL, and a package that it reaches and that is not embedded.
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

/// One fact about a live package. It is written as its mark, then its value.
#[derive(Clone, Copy)]
pub enum LiveField {
    /// The package's folder on disk.
    Root,
    /// A folder of it that ships; empty for all of it.
    Folder,
    /// A pattern, without braces, of which a file must match one.
    Include,
    /// A pattern that a file must not match.
    Exclude,
    /// With no value: the `target` at its root is build output.
    Target,
    /// With no value: the `node_modules` at its root is left out.
    NodeModules,
    /// With no value: links may leave the folder.
    FollowsLinks,
    /// A second folder into which links may lead, as the package's folder is a tree of links to it.
    Mirrored,
    /// The real path of a file or a folder that the package leaves out, whatever its patterns say.
    LeftOut,
}

impl LiveField {
    /// The character that it starts with.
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
