//! Records which archives each package has been pinned to, at `<home>/cache/history/<name>/<sha512>`. Each file
//! contains `name@version`. The store is keyed by hash alone, so without this an archive that is no longer pinned
//! could not be found by name.

use std::path::{Path, PathBuf};

use gdn_core::Result;
use gdn_core::model::integrity::{Algorithm, Digest, Integrity};
use gdn_core::model::name::{PackageId, PackageName, split_name};
use gdn_core::supply::store::Store;
use gdn_core::support::fs;

pub(crate) struct History<'a> {
    home: &'a Path,
}

impl<'a> History<'a> {
    pub(crate) fn new(home: &'a Path) -> Self {
        Self { home }
    }

    /// Records that `id` has the archive `pin`, if that is in the store. Write errors are ignored, since the home may
    /// be read-only.
    pub(crate) fn record(&self, id: &PackageId, pin: &Integrity) {
        for digest in pin.digests() {
            let path = self.folder(&id.name).join(digest.to_hex());
            if !path.exists() && Store::path(self.home, digest).exists() {
                // A truncated record does no harm, so it is not written atomically.
                _ = std::fs::create_dir_all(fs::parent(&path))
                    .and_then(|()| std::fs::write(&path, id.to_string()));
            }
        }
    }

    /// Returns every archive that `name` has had.
    pub(crate) fn archives(&self, name: &PackageName) -> Vec<(PackageId, Digest)> {
        let read = |path: PathBuf| {
            let text = std::fs::read_to_string(&path).ok()?;
            let id = PackageId::parse(&text)
                .ok()
                .or_else(|| PackageId::of_download(name.clone(), split_name(&text).1?).ok())?;
            let digest = Digest::from_hex(Algorithm::Sha512, path.file_name()?.to_str()?)?;
            Some((id, digest))
        };
        fs::list(&self.folder(name)).unwrap_or_default().into_iter().filter_map(read).collect()
    }

    /// Forgets every archive.
    pub(crate) fn clear(&self) -> Result<()> {
        fs::remove(&self.root())
    }

    fn root(&self) -> PathBuf {
        self.home.join("cache").join("history")
    }

    fn folder(&self, name: &PackageName) -> PathBuf {
        self.root().join(name.as_str())
    }
}
