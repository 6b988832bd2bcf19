//! Reads the folder or the file that an `override-env` variable puts in place of a package.

use std::path::Path;

use super::description::Package;
use super::local::FolderOptions;
use crate::archive;
use crate::folder::Links;
use crate::model::name::PackageId;
use crate::project::Local;
use crate::project::lockfile::Locked;
use crate::supply::store::VerifiedArchive;
use crate::support::error::Result;
use crate::support::limits::Limits;

impl Package {
    /// Reads what is at `path` as the package `id`, which may have a `pin`. A large archive is unpacked in `scratch`.
    pub fn from_override(
        path: &Path,
        id: &PackageId,
        pin: Option<&Locked>,
        scratch: &Path,
        limits: Limits,
    ) -> Result<Self> {
        let package = if path.is_dir() {
            let local = if id.has_semantic_version() {
                Local::named_folder(id.name.clone(), path, limits)?
            } else {
                Local::plain_folder(id.name.clone(), path)
            };
            // A distribution's folder often links to files of other packages.
            let options =
                FolderOptions { links: Links::Anywhere, keeps_node_modules: true, is_project: false };
            Self::from_local(&local, options, limits)?
        } else {
            let mut file = VerifiedArchive::unpinned(path)?;
            let unpacked = archive::unpack_replacement(&mut file, pin, scratch, limits)?;
            Self::from_download(unpacked, file.digest(), id, limits)?
        };
        Ok(package.with_id(id))
    }
}
