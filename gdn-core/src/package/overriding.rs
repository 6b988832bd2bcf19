//! Reads the folder or the file that an `override-env` variable puts in place of a pin.

use std::path::Path;

use super::description::Package;
use super::local::FolderOptions;
use crate::archive::{self, Codec, Shape};
use crate::folder::Links;
use crate::project::Local;
use crate::project::lockfile::Locked;
use crate::supply::store::VerifiedArchive;
use crate::support::error::Result;
use crate::support::limits::Limits;

impl Package {
    /// Reads what is at `path` under the name and the version of `locked`. A large archive is unpacked in `scratch`.
    pub fn from_override(path: &Path, locked: &Locked, scratch: &Path, limits: Limits) -> Result<Self> {
        let package = if path.is_dir() {
            let local = if locked.id.is_download() {
                Local::plain_folder(locked.id.name.clone(), path)
            } else {
                Local::named_folder(locked.id.name.clone(), path, limits)?
            };
            // A distribution's folder often links to files of other packages.
            let options = FolderOptions {
                links: Links::Anywhere,
                keeps_node_modules: true,
                ..FolderOptions::default()
            };
            Self::from_local(&local, options, limits)?
        } else {
            let mut file = VerifiedArchive::unpinned(path)?;
            let shape = match Shape::of(locked) {
                Shape::Package => Shape::Archive,
                Shape::Compressed(name) if Codec::detect(file.reader()?).is_none() => Shape::File(name),
                other => other,
            };
            let unpacked = archive::unpack(&mut file, &shape, scratch, limits)?;
            if locked.id.is_download() {
                Self::from_download(unpacked, file.digest(), &locked.id, limits)?
            } else {
                Self::from_address(unpacked, file.digest(), &locked.id.name, limits)?
            }
        };
        Ok(Self { id: locked.id.clone(), ..package })
    }
}
