//! Host crates that are built for other targets, and real packages for them.

use std::collections::BTreeMap;
use std::fs;
use std::ops::Deref;
use std::path::Path;

use gdn_tests::cross::{Packed, cross_dir};
use gdn_tests::{Host, MockRegistry, files_in};

/// A host that clears up in the folder of cross builds. Its name must not be a part of another's.
pub(super) struct CrossHost {
    host: Host,
    pub(super) name: String,
}

impl CrossHost {
    pub(super) fn new(name: &str) -> Self {
        Self { host: Host::new(name), name: name.to_owned() }
    }
}

impl Deref for CrossHost {
    type Target = Host;

    fn deref(&self) -> &Host {
        &self.host
    }
}

/// Each sandbox has a new path, so Cargo would never use these files again.
impl Drop for CrossHost {
    fn drop(&mut self) {
        let entries = |folder: &Path| fs::read_dir(folder).into_iter().flatten().flatten();
        let roots = entries(&cross_dir()).map(|entry| entry.path()).chain([cross_dir()]);
        let folders = roots
            .flat_map(|root| ["", "build", "deps", ".fingerprint"].map(|it| root.join("debug").join(it)));
        for entry in folders.flat_map(|folder| entries(&folder)) {
            if entry.file_name().to_string_lossy().contains(&self.name) {
                _ = fs::remove_dir_all(entry.path()).or_else(|_| fs::remove_file(entry.path()));
            }
        }
    }
}

/// A package from npm.
pub(super) struct RealPackage {
    pub(super) name: &'static str,
    pub(super) archive: Vec<u8>,
    /// Its files, as the system's tar unpacks them.
    pub(super) files: BTreeMap<String, Vec<u8>>,
}

/// Fetches `name@version`, which must have no dependencies, and publishes it to `registry`.
pub(super) fn real_package(registry: &MockRegistry, id: &'static str) -> RealPackage {
    let Packed { archive, folder } = Packed::fetch(id);
    registry.archive(id, &[], archive.clone());
    RealPackage { name: id.rsplit_once('@').unwrap().0, archive, files: files_in(&folder) }
}
