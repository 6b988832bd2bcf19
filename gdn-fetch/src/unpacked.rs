//! What a request has unpacked.

use std::path::{Path, PathBuf};

use crate::unpack::Supplied;

/// The files of a download on disk, and what they came from.
#[derive(Clone, Debug)]
pub struct Unpacked {
    pub(crate) path: PathBuf,
    pub(crate) version: String,
    pub(crate) variant: Option<String>,
    pub(crate) integrity: Option<String>,
    pub(crate) supplied: Supplied,
}

impl Unpacked {
    /// Returns the absolute path of the folder that holds the files.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Returns the version that is pinned. An [override](Self::is_override) may hold another.
    pub fn version(&self) -> &str {
        &self.version
    }

    /// Returns the name of the variant, as the manifest writes it. It is `None` for a download without variants, and
    /// for an [override](Self::is_override).
    pub fn variant(&self) -> Option<&str> {
        self.variant.as_deref()
    }

    /// Returns the hash that the download was verified against, as `sha512-` and Base64. It is `None` for an
    /// [override](Self::is_override) and for a [placeholder](Self::is_placeholder).
    pub fn integrity(&self) -> Option<&str> {
        self.integrity.as_deref()
    }

    /// Returns whether the files are the user's own copy, from the `override-env` option or from
    /// [`Request::override_with`](crate::Request::override_with).
    pub fn is_override(&self) -> bool {
        self.supplied == Supplied::Override
    }

    /// Returns whether the folder is empty, because `DOCS_RS` is set and the download is not available offline.
    /// docs.rs has no network, and links nothing.
    pub fn is_placeholder(&self) -> bool {
        self.supplied == Supplied::Placeholder
    }
}

impl AsRef<Path> for Unpacked {
    fn as_ref(&self) -> &Path {
        &self.path
    }
}
