//! Reads the folder or the file that an `override-env` variable puts in place of a pin.

use std::path::Path;

use super::description::Package;
use super::local::FolderOptions;
use crate::archive::{self, Codec};
use crate::folder::Links;
use crate::model::source::Source;
use crate::model::unpack::Unpack;
use crate::project::Local;
use crate::project::lockfile::{Kind, Locked, PinnedFile};
use crate::supply::store::VerifiedArchive;
use crate::support::error::Result;
use crate::support::limits::Limits;

impl Package {
    /// Reads what is at `path` under the name and the version of `locked`. A large archive is unpacked in `scratch`.
    pub fn from_override(path: &Path, locked: &Locked, scratch: &Path, limits: Limits) -> Result<Self> {
        let package = if path.is_dir() {
            let local = if !locked.id.has_semantic_version() {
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
            // The user's copy of a compressed file may be its content.
            let is_plain = Codec::detect(file.reader()?).is_none();
            let (unpack, resolved) = match (locked.unpack(), locked.single_file()) {
                (Some(Unpack::Compressed), Some(name)) if is_plain => {
                    (Unpack::File, Source::File(name.to_string()))
                }
                (unpack, _) => (unpack.unwrap_or(Unpack::Archive), locked.resolved.clone()),
            };
            let pinned = PinnedFile {
                strip: locked.file().and_then(|pinned| pinned.strip),
                ..PinnedFile::new(unpack)
            };
            let as_download = Locked { kind: Kind::Download(pinned), resolved, ..locked.clone() };
            let unpacked = archive::unpack(&mut file, &as_download, scratch, limits)?;
            Self::from_download(unpacked, file.digest(), &locked.id, limits)?
        };
        Ok(package.with_id(&locked.id))
    }
}
