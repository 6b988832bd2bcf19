//! Partial downloads with a known hash, at `<home>/store/partial/<start of the
//! hash>.<random>.<state>`.
//!
//! Builds use no file locks, so each part has only one writer. A run that gives up renames its part
//! to `.kept`. The next run claims it with a rename, which only one process can win. An `.open`
//! part may belong to a killed build or to a running one. The two look the same, so it is copied.
//!
//! No part is trusted: it is hashed when it is taken over, and the complete file must match the
//! pin.

use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};

use crate::model::integrity::Integrity;
use crate::support::error::{IoContext, Result};
use crate::support::{fs, platform};

const OPEN: &str = "open";
const KEPT: &str = "kept";

/// The hexadecimal digits of a hash that name its parts.
const KEY_LEN: usize = 32;

/// The name of a part that this run writes. Dropping it removes the file, unless that has been renamed.
pub(super) struct PartPath {
    path: PathBuf,
    key: String,
}

/// Returns the folder in `home` that holds all parts.
pub fn folder(home: &Path) -> PathBuf {
    home.join("store").join("partial")
}

/// Returns whether the part at `path` belongs to the file with `hash`.
pub fn belongs_to(path: &Path, hash: &Integrity) -> bool {
    has_key(path, &key(hash))
}

/// Removes the parts of a completed file, except for `own`. A build that is still writing one
/// continues with its open handle.
pub(super) fn remove_others(home: &Path, hash: &Integrity, own: &Path) {
    for (path, _) in list(&folder(home), &key(hash)) {
        if path != own {
            _ = std::fs::remove_file(path);
        }
    }
}

impl PartPath {
    /// Creates an empty part of the file with `hash`.
    pub(super) fn create(home: &Path, hash: &Integrity) -> Result<(File, Self)> {
        let (folder, name) = (folder(home), Self::new(home, hash));
        std::fs::create_dir_all(&folder).io_context("create", &folder)?;
        let file = File::options().read(true).write(true).create_new(true).open(&name.path);
        Ok((file.io_context("write to", &folder)?, name))
    }

    /// Takes over the longest part of the file with `hash`, if there is one.
    pub(super) fn take_longest(home: &Path, hash: &Integrity) -> Option<(File, Self)> {
        // Another build may take the same part first. It is then found under its new name.
        for _ in 0..3 {
            let parts = list(&folder(home), &key(hash));
            let (path, _) = parts.iter().max_by_key(|(_, len)| *len).filter(|(_, len)| *len > 0)?;
            let taken =
                if is_kept(path) { Self::claim(path, home, hash) } else { Self::copy(path, home, hash) };
            if taken.is_some() {
                return taken;
            }
        }
        None
    }

    pub(super) fn as_path(&self) -> &Path {
        &self.path
    }

    /// Keeps the part, which has `len` bytes, for a later run. Only the longest kept part of a file
    /// survives.
    pub(super) fn keep(self, len: u64) {
        for (path, other_len) in list(fs::parent(&self.path), &self.key) {
            if !is_kept(&path) {
                continue;
            }
            if other_len > len {
                return;
            }
            _ = std::fs::remove_file(path);
        }
        _ = platform::rename(&self.path, &self.path.with_extension(KEPT));
    }

    fn new(home: &Path, hash: &Integrity) -> Self {
        let (key, random) = (key(hash), RandomState::new().hash_one(()));
        Self { path: folder(home).join(format!("{key}.{random:016x}.{OPEN}")), key }
    }

    fn claim(kept: &Path, home: &Path, hash: &Integrity) -> Option<(File, Self)> {
        let name = Self::new(home, hash);
        platform::rename(kept, &name.path).ok()?;
        Some((File::options().read(true).write(true).open(&name.path).ok()?, name))
    }

    fn copy(open: &Path, home: &Path, hash: &Integrity) -> Option<(File, Self)> {
        let mut original = File::open(open).ok()?;
        let len = original.metadata().ok()?.len();
        let (mut file, name) = Self::create(home, hash).ok()?;
        // If the disk fills up, the download resumes from the bytes that were copied.
        _ = std::io::copy(&mut original, &mut file);
        // A part that grew during the copy has a live writer, so it stays. Otherwise it is removed,
        // and a stalled writer continues with its open handle.
        if original.metadata().is_ok_and(|now| now.len() == len) {
            _ = std::fs::remove_file(open);
        }
        Some((file, name))
    }
}

impl Drop for PartPath {
    fn drop(&mut self) {
        _ = std::fs::remove_file(&self.path);
    }
}

fn key(hash: &Integrity) -> String {
    hash.digests()[0].to_hex()[..KEY_LEN].to_owned()
}

fn has_key(path: &Path, key: &str) -> bool {
    path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(key.as_bytes()))
}

fn is_kept(path: &Path) -> bool {
    path.extension().is_some_and(|state| state == KEPT)
}

/// Returns the parts with `key` in `folder`, each with its length.
fn list(folder: &Path, key: &str) -> Vec<(PathBuf, u64)> {
    let mut parts = Vec::new();
    for path in fs::list(folder).unwrap_or_default() {
        if !has_key(&path, key) {
            continue;
        }
        if let Some(metadata) = path.symlink_metadata().ok().filter(std::fs::Metadata::is_file) {
            parts.push((path, metadata.len()));
        }
    }
    parts
}
