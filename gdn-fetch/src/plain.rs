//! Reads a download as plain files, and ignores any manifest in it.

use std::path::Path;

use gdn_base::folder::{Layout, Links};
use gdn_base::model::integrity::Digest;
use gdn_base::model::name::PackageId;
use gdn_base::project::lockfile::Locked;
use gdn_base::select::{Origin, PackageFiles};
use gdn_base::supply::store::VerifiedArchive;
use gdn_base::{Result, archive};

use crate::session::Session;
use crate::unpack::Reader;

pub(crate) struct PlainReader<'a>(pub(crate) &'a Session<'a>);

impl Reader for PlainReader<'_> {
    fn archive(&self, unpacked: archive::Unpacked, digest: &Digest, locked: &Locked) -> Result<PackageFiles> {
        Ok(PackageFiles::new(locked.id.clone(), Origin::Archive(digest.clone()), unpacked.tree))
    }

    fn replacement(&self, path: &Path, id: &PackageId, pin: Option<&Locked>) -> Result<PackageFiles> {
        let Session { host, limits, .. } = self.0;
        if path.is_dir() {
            // A folder that a Linux distribution has installed often links to files outside itself.
            return PackageFiles::read_folder(
                id.clone(),
                Layout::whole(path, Links::Anywhere, true),
                *limits,
            );
        }
        let mut file = VerifiedArchive::unpinned(path)?;
        let unpacked = archive::unpack_replacement(&mut file, pin, &host.out_dir, *limits)?;
        Ok(PackageFiles::new(id.clone(), Origin::Archive(file.digest().clone()), unpacked.tree))
    }
}
