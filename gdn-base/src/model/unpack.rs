//! How the bytes of a download become the files of a package.

/// What is done with a downloaded file. The manifest may ask for one, and the lockfile records it, so that a build
/// never guesses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unpack {
    /// It is an archive, whose files are the package.
    Archive,
    /// It is the only file of the package, even if it is an archive.
    File,
    /// It is compressed, and its content is the only file of the package.
    Compressed,
}

impl Unpack {
    /// All variants.
    pub const ALL: [Self; 3] = [Self::Archive, Self::File, Self::Compressed];

    /// Returns the `type` of such a pin in the lockfile.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Archive => "archive",
            Self::File => "file",
            Self::Compressed => "compressed",
        }
    }

    /// Says what is done with the bytes, in words that follow "is".
    pub fn treatment(self) -> &'static str {
        match self {
            Self::Archive => "unpacked",
            Self::File => "kept as a single file",
            Self::Compressed => "decompressed",
        }
    }
}
