//! Read-only places that hold archives under any name: `GDN_VENDOR` and `gdn-vendor/`.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use crate::model::integrity::{Algorithm, Digest};
use crate::project::lockfile::{Kind, Locked};
use crate::supply::store::{Verification, VerifiedArchive};
use crate::support::env::{Env, Var};
use crate::support::error::Result;
use crate::support::fs;

/// The vendor folder beside a manifest.
pub const FOLDER_NAME: &str = "gdn-vendor";

/// Returns the name that `gdn vendor` gives an archive. The hash distinguishes the same name and
/// version from two registries.
pub fn file_name(locked: &Locked) -> String {
    let extension = match locked.kind {
        Kind::Download(_) => "bin",
        _ if locked.resolved.to_string().ends_with(".scoda") => "scoda",
        _ => "tgz",
    };
    format!("{}-{}.{extension}", locked.id.file_stem(), &locked.integrity.digests()[0].to_hex()[..12])
}

/// The vendor folders and files of one project.
#[derive(Debug, Default)]
pub struct Vendor {
    places: Vec<PathBuf>,
    by_hash: OnceLock<Vec<(Digest, PathBuf)>>,
}

impl Vendor {
    /// Returns the places for a manifest in `folder`, in the order that they are searched.
    pub fn new(env: &Env, folder: &Path) -> Self {
        let mut places: Vec<PathBuf> =
            env.get(Var::Vendor).into_iter().flat_map(std::env::split_paths).collect();
        places.retain(|place| !place.as_os_str().is_empty());
        places.extend(Some(folder.join(FOLDER_NAME)).filter(|folder| folder.is_dir()));
        Self { places, by_hash: OnceLock::new() }
    }

    /// Adds a place that is searched last, if it exists.
    pub fn add(&mut self, place: PathBuf) {
        if place.exists() {
            self.places.push(place);
        }
    }

    /// Returns the places that were named but do not exist.
    pub fn missing_places(&self) -> impl Iterator<Item = &PathBuf> {
        self.places.iter().filter(|place| !place.exists())
    }

    /// Returns the archive with the locked hash, or `None`. If there is no match but a file has the
    /// archive's name, that is an error.
    pub fn find(&self, locked: &Locked) -> Result<Option<VerifiedArchive>> {
        let pin = &locked.integrity;
        let named = self.places.iter().map(|place| place.join(file_name(locked)));
        let hashed = std::iter::once_with(|| {
            let all = self.by_hash.get_or_init(|| self.hash_all());
            all.iter().find(|(digest, _)| pin.accepts(digest)).map(|(_, path)| path.clone())
        });
        let mut outcome = Ok(None);
        for path in named.chain(hashed.flatten()) {
            match VerifiedArchive::open(&path, pin) {
                Ok(Verification::Valid(archive)) => return Ok(Some(archive)),
                Ok(Verification::Mismatch(actual)) => {
                    let hint = "restore the file from version control, or run `gdn vendor` again";
                    outcome = Err(pin.mismatch(path.display(), &actual).with_hint(hint));
                }
                Ok(Verification::Missing) => {}
                Err(error) => outcome = Err(error),
            }
        }
        outcome
    }

    fn hash_all(&self) -> Vec<(Digest, PathBuf)> {
        let mut hashed = Vec::new();
        for place in &self.places {
            for path in if place.is_dir() { fs::list(place).unwrap_or_default() } else { vec![place.clone()] }
            {
                if !path.is_file() {
                    continue;
                }
                if let Ok(digest) = File::open(&path).and_then(|file| Algorithm::Sha512.digest_reader(file)) {
                    hashed.push((digest, path));
                }
            }
        }
        hashed
    }
}
