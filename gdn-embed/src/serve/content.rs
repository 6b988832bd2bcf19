//! A file to send, from the binary or, for a live package, from the disk.

use core::fmt::Write;
use core::hash::Hasher;
use std::hash::DefaultHasher;
use std::string::String;

use bytes::Bytes;
use unicode_normalization::{UnicodeNormalization, is_nfc};

use crate::live::OnDisk;
use crate::{File, Package};

pub(super) enum Content {
    Embedded(File),
    /// Bytes that are not embedded: a file on disk, or the empty module.
    Live {
        bytes: Bytes,
        path: String,
    },
}

impl Content {
    /// Returns the current content of `path`: from disk for a live package, and otherwise from the binary.
    pub(super) fn at(package: Package, path: &str) -> Option<Self> {
        match package.on_disk(path) {
            OnDisk::Found(bytes) => Some(Self::Live { bytes: bytes.into(), path: path.into() }),
            OnDisk::Absent => None,
            OnDisk::Unknown => package.file(path).map(Self::Embedded),
        }
    }

    /// Like [`Content::at`], but also finds a decomposed name (NFD, as macOS writes it) by its composed form (NFC).
    ///
    /// The first `prefix_len` bytes of `path` are the service's folder, and are used as they are.
    pub(super) fn at_either_form(package: Package, path: &str, prefix_len: usize) -> Option<Self> {
        let decomposed_from = |start: usize| {
            let (head, tail) = path.split_at(start);
            Self::at(package, &head.chars().chain(tail.nfd()).collect::<String>())
        };
        Self::at(package, path).or_else(|| {
            // Other forms are not looked up: the Kelvin sign decomposes to `K`, and could bypass a guard on a path.
            let requested = &path[prefix_len..];
            if requested.is_ascii() || !is_nfc(requested) {
                return None;
            }
            // The folders' names may be in NFC while the file's name is in NFD.
            decomposed_from(prefix_len).or_else(|| decomposed_from(path.rfind('/')? + 1))
        })
    }

    /// Returns the current content of `file`. If a live file is missing, as while a bundler runs, the embedded
    /// content is used.
    pub(super) fn of(file: File) -> Self {
        Self::at(file.package(), file.path()).unwrap_or(Self::Embedded(file))
    }

    /// Returns the file's path from the package's root.
    pub(super) fn path(&self) -> &str {
        match self {
            Self::Embedded(file) => file.path(),
            Self::Live { path, .. } => path,
        }
    }

    /// Returns the length of the content, without decompressing it.
    pub(super) fn len(&self) -> usize {
        match self {
            Self::Embedded(file) => file.len(),
            Self::Live { bytes, .. } => bytes.len(),
        }
    }

    pub(super) fn bytes(&self) -> Bytes {
        match self {
            Self::Embedded(file) => Bytes::from_static(file.bytes()),
            Self::Live { bytes, .. } => bytes.clone(),
        }
    }

    /// Returns a token that changes whenever the content does, and is safe in a URL and in an ETag.
    pub(super) fn version(&self) -> String {
        let mut version = String::new();
        self.write_version(&mut version);
        version
    }

    /// Appends [`Content::version`]. Nothing embedded is hashed at run time.
    pub(super) fn write_version(&self, out: &mut String) {
        match self {
            Self::Embedded(file) => match file.integrity() {
                // With the file's own digest, its version stays the same when other files of the package change.
                Some(digest) => {
                    let digits = digest["sha384-".len()..].chars().filter(char::is_ascii_alphanumeric);
                    out.extend(digits.take(22));
                }
                None => {
                    out.push_str(file.package().fingerprint());
                    _ = write!(out, "-{:x}", file.index());
                }
            },
            Self::Live { bytes, .. } => {
                let mut hasher = DefaultHasher::new();
                hasher.write(bytes);
                _ = write!(out, "{:016x}-{:x}", hasher.finish(), bytes.len());
            }
        }
    }
}
