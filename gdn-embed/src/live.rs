//! Reads a `live` package from its folder. Only the generated code of a debug build refers to this.

use std::fs;
use std::path::{Path, PathBuf};
use std::vec::Vec;

use crate::Package;
use crate::format::LiveField;
use crate::links::Links;
use crate::rules::{self, Exclusions};

/// The result of looking up a path on disk.
pub enum OnDisk {
    /// The file is there, and a build would embed it.
    Found(Vec<u8>),
    /// A build would embed no such file.
    Absent,
    /// The package is not live, or its folder is gone, as when the binary has moved. Use the embedded file.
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
    let is_set = |field| values(field).next().is_some();
    let exclusions =
        Exclusions { target: is_set(LiveField::Target), node_modules: is_set(LiveField::NodeModules) };
    let is_selected =
        values(LiveField::Folder).any(is_in) && matches(LiveField::Include) && !matches(LiveField::Exclude);
    // An embedded file need not match those rules. The manifest and the files that resources name are embedded anyway.
    let is_embedded = package.file(path).is_some();
    let is_in_package =
        is_embedded || is_selected && is_listed(&root, path) && !is_excluded(&root, path, exclusions);
    let mirroring = values(LiveField::Mirrored).next().map(|folder| Links::Mirroring(folder.into()));
    let links = if is_set(LiveField::FollowsLinks) { Links::Anywhere } else { mirroring.unwrap_or_default() };
    let is_left_out = |real: &Path| values(LiveField::LeftOut).any(|other| real.starts_with(other));
    let real = is_in_package.then(|| resolve(&root, path, &links, exclusions)).flatten();
    // Opening a pipe would wait for ever.
    let file = real.filter(|real| real.is_file() && (is_embedded || !is_left_out(real)));
    file.and_then(|file| fs::read(file).ok()).map_or(OnDisk::Absent, OnDisk::Found)
}

/// Whether a build would leave out `path`, or a folder above it.
fn is_excluded(root: &Path, path: &str, exclusions: Exclusions) -> bool {
    let mut entries = path.match_indices('/').map(|(end, _)| &path[..end]).chain([path]);
    entries.any(|entry| {
        exclusions.of_entry(entry, || root.join(entry).join(rules::CACHE_TAG).exists()).is_some()
    })
}

/// Whether each component of `path` appears in its folder's listing. That rejects `..` and drive letters. It also
/// rejects spellings such as `.ENV` or `a.map.`, which pass the filters but open an excluded file on some file systems.
fn is_listed(root: &Path, path: &str) -> bool {
    let find = |folder: PathBuf, name: &str| {
        Some(fs::read_dir(folder).ok()?.flatten().find(|entry| entry.file_name() == name)?.path())
    };
    path.split('/').try_fold(root.to_path_buf(), find).is_some()
}

/// Returns the real path of `path`, unless a build would refuse a link on the way.
fn resolve(root: &Path, path: &str, links: &Links, exclusions: Exclusions) -> Option<PathBuf> {
    let (mut entry, mut ancestors) = (root.to_path_buf(), Vec::from([root.to_path_buf()]));
    for name in path.split('/') {
        entry.push(name);
        let metadata = entry.symlink_metadata().ok()?;
        ancestors
            .push(links.follow(root, exclusions, (&entry, &metadata), &ancestors, Path::canonicalize).ok()?);
    }
    entry.canonicalize().ok()
}
