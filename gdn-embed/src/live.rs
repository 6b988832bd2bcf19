//! Reads a `live` package from its folder. Only the generated code of a debug build refers to this.

use std::fs;
use std::path::{Path, PathBuf};
use std::vec::Vec;

use crate::format::LiveField;
use crate::{Package, rules};

/// What the disk says of a path.
pub enum OnDisk {
    /// The file is there, and a build would embed it.
    Found(Vec<u8>),
    /// A build would embed no such file.
    Absent,
    /// The package is not live, or its folder is gone, as when the binary has moved. What is embedded holds.
    Unknown,
}

/// Looks for the file of `package` at `path`.
pub fn read(package: Package, path: &str) -> OnDisk {
    let description = package.tables.text(package.fields().live_at, package.fields().live_len);
    let values =
        |field: LiveField| description.split('\0').filter_map(move |it| it.strip_prefix(field.mark()));
    let Some(root) = values(LiveField::Root).find_map(|root| fs::canonicalize(root).ok()) else {
        return OnDisk::Unknown;
    };
    let matches = |field| values(field).any(|pattern| rules::matches(pattern, path));
    let is_in =
        |folder: &str| folder.is_empty() || path.strip_prefix(folder).is_some_and(|it| it.starts_with('/'));
    let leaves_out_target = values(LiveField::Target).next().is_some();
    let is_chosen = values(LiveField::Folder).any(is_in)
        && matches(LiveField::Include)
        && !matches(LiveField::Exclude)
        && !path.split('/').any(rules::is_litter)
        && !rules::is_private(path.split('/'), leaves_out_target);
    // An embedded file may lie outside those rules: the manifest does, and so may what a resource names.
    let is_embedded = package.file(path).is_some();
    let is_there = is_embedded || is_chosen && is_listed(&root, path);
    let content = is_there.then(|| content(&root, path, leaves_out_target)).flatten();
    content.map_or(OnDisk::Absent, OnDisk::Found)
}

/// Whether each name in `path` is one that its folder lists. That shuts out `..` and drives, and also the other
/// spellings, such as `.ENV` or `a.map.`, by which some disks would let a request past the filters.
fn is_listed(root: &Path, path: &str) -> bool {
    let find = |folder: PathBuf, name: &str| {
        Some(fs::read_dir(folder).ok()?.flatten().find(|entry| entry.file_name() == name)?.path())
    };
    path.split('/').try_fold(root.to_path_buf(), find).is_some()
}

/// The file at `path`, unless a link on the way leaves `root` or leads to what is never embedded.
fn content(root: &Path, path: &str, leaves_out_target: bool) -> Option<Vec<u8>> {
    let mut found = root.to_path_buf();
    for name in path.split('/') {
        found = found.join(name).canonicalize().ok()?;
        let inside = found.strip_prefix(root).ok()?.iter().filter_map(|name| name.to_str());
        if rules::is_private(inside, leaves_out_target) || found.join(rules::CACHE_TAG).exists() {
            return None;
        }
    }
    // Opening a pipe would wait for ever.
    found.is_file().then(|| fs::read(&found).ok())?
}
