//! When one variant of a download fails, records those that succeeded at `<home>/cache/leftovers`, so that the next
//! attempt fetches only the rest.

use std::path::{Path, PathBuf};
use std::time::Duration;

use gdn_core::model::integrity::{Algorithm, Hasher, Integrity};
use gdn_core::project::download::Variant;
use gdn_core::supply::store::{Store, VerifiedArchive};
use gdn_core::support::fs;

/// An older file is not reused, since its publisher may have replaced it while fixing the release.
const MAX_AGE: Duration = Duration::from_secs(3600);

/// Records that `variant` was just downloaded with the hash `integrity`. The home may be read-only, so a failure is
/// ignored.
pub(super) fn remember(home: &Path, variant: &Variant, integrity: &Integrity) {
    if !path(home, variant).exists() {
        _ = fs::write(&path(home, variant), integrity.to_string().as_bytes());
    }
}

/// Returns the file that a recent attempt has downloaded for `variant`.
pub(super) fn find(home: &Path, variant: &Variant) -> Option<VerifiedArchive> {
    let path = path(home, variant);
    if path.metadata().ok()?.modified().ok()?.elapsed().unwrap_or_default() > MAX_AGE {
        forget(home, variant);
    }
    Store::new([home.to_owned()]).find(&Integrity::parse_pin(&std::fs::read_to_string(path).ok()?).ok()?)
}

pub(super) fn forget(home: &Path, variant: &Variant) {
    _ = fs::remove(&path(home, variant));
}

fn path(home: &Path, variant: &Variant) -> PathBuf {
    let mut hasher = Hasher::new(Algorithm::Sha256);
    variant.addresses().iter().for_each(|address| hasher.field(address.written()));
    home.join("cache").join("leftovers").join(hasher.finish().to_hex())
}
