//! Selects the files, folders and links to unpack, and writes them.

use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::path::Path;

use gdn_base::archive::tree::{Bytes, Item, SymbolicLink};
use gdn_base::model::integrity::Digest;
use gdn_base::model::path::SafePath;
use gdn_base::select::{Files, PackageFiles, Selection};
use gdn_base::support::error::IoContext;
use gdn_base::support::warning::Warnings;
use gdn_base::support::{fs, platform};
use gdn_base::{Error, Result};

use super::entries::{Entry, entries};
use crate::key::Key;

/// The selected files, empty folders and links of one package.
pub(super) struct Contents<'a> {
    package: &'a PackageFiles,
    /// The selected files, except those that a kept link provides.
    files: Files<'a>,
    folders: Vec<&'a SafePath>,
    /// Each link, with the target that is written into it.
    links: Vec<(&'a SafePath, String)>,
}

impl<'a> Contents<'a> {
    pub(super) fn select(
        package: &'a PackageFiles,
        selection: &Selection<'_>,
        warnings: &Warnings,
    ) -> Result<Self> {
        let (tree, mut files) = (&package.tree, selection.files(package, warnings)?);
        let allows = selection.filter(package);
        let stays_a_link = |link: &SymbolicLink| {
            let selected = files_at(&files, &link.path);
            // A link is kept only if the same files are selected under it as under its target. Otherwise it would
            // expose a different set of files than the options select.
            let fits = if selected.is_empty() {
                !link.has_copies && allows(&link.path)
            } else {
                selected == files_at(&files, &link.target)
            };
            cfg!(unix) && fits
        };
        let is_kept: Vec<bool> = tree.links.iter().map(stays_a_link).collect();
        let (mut links, keeps_all) = (Vec::new(), !is_kept.contains(&false));
        for (link, _) in tree.links.iter().zip(&is_kept).filter(|(_, is_kept)| **is_kept) {
            // The target as written may pass through other links, so it is used only if all links are kept.
            let is_usable = keeps_all && climbs_only_at_start(&link.written);
            links.push((&link.path, if is_usable { link.written.clone() } else { direct_target(link) }));
        }
        files.retain(|(path, _)| tree.link_at_or_above(path).is_none_or(|index| !is_kept[index]));
        let is_wanted = |folder: &&SafePath| {
            let is_link_or_file =
                tree.link_at_or_above(folder).is_some() || folder.prefixes().any(|it| tree.get(it).is_some());
            allows(folder) && platform::can_name(folder.as_str()) && !is_link_or_file
        };
        Ok(Self { package, files, folders: tree.empty_folders.iter().filter(is_wanted).collect(), links })
    }

    /// Adds the folders, links and files to `key`, and returns it with the fingerprint of the files.
    pub(super) fn add_to(&self, mut key: Key) -> Result<(Key, Digest)> {
        for folder in &self.folders {
            key = key.field("folder", folder.as_str());
        }
        for (path, target) in &self.links {
            key = key.field("link", path.as_str()).field("target", target);
        }
        let fingerprint = self.package.fingerprint(&self.files)?;
        Ok((key.field("files", fingerprint.as_bytes()), fingerprint))
    }

    /// Writes everything into the new `folder`.
    pub(super) fn write(&self, folder: &Path) -> Result<()> {
        create_folder(folder)?;
        for (path, item) in &self.files {
            self.write_file(item, &path.under(folder))?;
        }
        self.write_folders_and_links(folder)
    }

    /// Completes a `folder` into which the whole archive was extracted without its links: removes the files that are
    /// not selected, and adds the links, their copies and the empty folders.
    pub(super) fn complete(&self, folder: &Path) -> Result<()> {
        for (path, item) in &self.files {
            if self.package.tree.link_at_or_above(path).is_some() && !item.link_to(&path.under(folder)) {
                self.write_file(item, &path.under(folder))?;
            }
        }
        let found = entries(folder)?;
        if found.iter().filter(|entry| !entry.metadata.is_dir()).count() > self.files.len() {
            let mut wanted: Vec<_> = self.files.iter().map(|(path, _)| path.under(folder)).collect();
            wanted.sort();
            for Entry { path, metadata } in found[1..].iter().rev() {
                if metadata.is_dir() {
                    // This fails unless the folder is now empty.
                    _ = std::fs::remove_dir(path);
                } else if wanted.binary_search(path).is_err() {
                    fs::remove(path)?;
                }
            }
        }
        self.write_folders_and_links(folder)
    }

    /// The links come last, so that nothing is ever written through one.
    fn write_folders_and_links(&self, root: &Path) -> Result<()> {
        for folder in &self.folders {
            create_folder(&folder.under(root))?;
        }
        for (path, _) in &self.links {
            create_folder(&path.parent().under(root))?;
        }
        for (path, target) in &self.links {
            let link = path.under(root);
            platform::symlink(Path::new(target), &link).map_err(|cause| cannot_create(&link, &cause))?;
        }
        Ok(())
    }

    fn write_file(&self, item: &Item, path: &Path) -> Result<()> {
        create_folder(fs::parent(path))?;
        let mut options = File::options();
        options.write(true).create_new(true);
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, if item.executable { 0o777 } else { 0o666 });
        let mut file = options.open(path).map_err(|cause| cannot_create(path, &cause))?;
        self.package.tree.stream(item, &mut |chunk| file.write_all(chunk).io_context("write", path))
    }
}

/// Returns the `files` at or under `path`, each as its path relative to `path` and the location of its bytes.
fn files_at<'f>(files: &Files<'f>, path: &SafePath) -> Vec<(&'f str, &'f Bytes)> {
    let from = |start: &str| &files[files.partition_point(|(file, _)| file.as_str() < start)..];
    if let Some((_, item)) = from(path.as_str()).first().filter(|(file, _)| *file == path) {
        return vec![("", &item.bytes)];
    }
    let prefix = if path.is_root() { String::new() } else { format!("{path}/") };
    from(&prefix)
        .iter()
        .map_while(|(file, item)| Some((file.as_str().strip_prefix(&prefix)?, &item.bytes)))
        .collect()
}

/// Returns whether `target` has `..` only at its start. A later `..` could follow a link and escape. The archive's
/// checks can miss such a link on a case-insensitive file system.
fn climbs_only_at_start(target: &str) -> bool {
    let mut names = target.split('/').skip_while(|part| matches!(*part, "." | ".."));
    !target.is_empty() && !target.contains('\\') && names.all(|name| name != "..")
}

/// Returns the relative path from `link` to its final target, without passing through other links.
fn direct_target(link: &SymbolicLink) -> String {
    let (mut folder, mut up) = (link.path.parent(), String::new());
    loop {
        if folder == link.target {
            return format!("{up}.");
        }
        if let Some(rest) = link.target.strip(&folder) {
            return format!("{up}{rest}");
        }
        folder = folder.parent();
        up.push_str("../");
    }
}

fn create_folder(path: &Path) -> Result<()> {
    std::fs::create_dir_all(path).map_err(|cause| cannot_create(path, &cause))
}

fn cannot_create(path: &Path, cause: &io::Error) -> Error {
    let error = Error::io("write", path, cause);
    if cause.kind() == ErrorKind::AlreadyExists || platform::is_invalid_name(cause) {
        return error.with_hint(
            "this disk cannot hold the name, or takes it for another; leave it out with `exclude`",
        );
    }
    error
}
