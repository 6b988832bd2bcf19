//! A file to send, from the binary or, for a live package, from the disk.

use core::fmt::Write;
use core::hash::Hasher;
use std::hash::DefaultHasher;
use std::string::String;

use bytes::Bytes;

use crate::live::OnDisk;
use crate::{File, Package, content_type};

pub(super) enum Content {
    Embedded(File),
    Live { bytes: Bytes, content_type: &'static str },
}

impl Content {
    /// What `package` has at `path` now.
    pub(super) fn at(package: Package, path: &str) -> Option<Self> {
        match package.on_disk(path) {
            OnDisk::Found(bytes) => {
                Some(Self::Live { bytes: bytes.into(), content_type: content_type::or_default(path) })
            }
            OnDisk::Absent => None,
            OnDisk::Unknown => package.file(path).map(Self::Embedded),
        }
    }

    /// What `file` is now. One that has gone from a live folder, as while a bundler runs, is what was embedded.
    pub(super) fn of(file: File) -> Self {
        Self::at(file.package(), file.path()).unwrap_or(Self::Embedded(file))
    }

    pub(super) fn content_type(&self) -> &'static str {
        match self {
            Self::Embedded(file) => file.content_type(),
            Self::Live { content_type, .. } => content_type,
        }
    }

    /// The length of its content. This inflates nothing.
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

    /// Text that changes whenever the content does, and is safe in a URL and in an ETag.
    pub(super) fn version(&self) -> String {
        let mut version = String::new();
        self.write_version(&mut version);
        version
    }

    /// Appends [`Content::version`]. Nothing embedded is hashed at run time.
    pub(super) fn write_version(&self, out: &mut String) {
        match self {
            Self::Embedded(file) => match file.integrity() {
                // A digest of its own keeps a file's version when its neighbours change.
                Some(digest) => {
                    let digits = digest["sha384-".len()..].chars().filter(char::is_ascii_alphanumeric);
                    out.extend(digits.take(22));
                }
                None => {
                    out.push_str(file.package().fingerprint());
                    _ = write!(out, "-{:x}", file.place());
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
