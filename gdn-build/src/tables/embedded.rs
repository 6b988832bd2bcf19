//! One package as it goes into the binary.

use gdn_core::load::LoadedPackage;
use gdn_core::model::name::PackageName;
use gdn_core::project::options::{Compression, PackageOptions};

use crate::blob::Blob;

/// One embedded package.
pub(crate) struct EmbeddedPackage<'a> {
    pub(crate) loaded: &'a LoadedPackage,
    /// Its name in the binary.
    pub(crate) name: &'a PackageName,
    pub(crate) options: PackageOptions,
    pub(crate) blob: Blob,
    /// The result of [`describe`](super::live::describe), if the package is read from disk at run time.
    pub(crate) live: Option<String>,
}

impl EmbeddedPackage<'_> {
    pub(crate) fn compression(&self) -> Compression {
        self.options.compress.unwrap_or_default()
    }
}
