//! The folder of one unpacked package, with the receipt that says what it was made from.

use std::collections::{BTreeMap, HashSet};
use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use gdn_base::archive::tree::Item;
use gdn_base::model::integrity::{Algorithm, Hasher};
use gdn_base::select::Files;
use gdn_base::select::PackageFiles;
use gdn_base::support::error::IoContext;
use gdn_base::support::{fs, parallel, platform};
use gdn_base::{Error, Result};

use crate::cargo::{self, Host};

/// The name of the empty folder that stands in for a package's files on docs.rs.
const PLACEHOLDER: &str = "gdn-placeholder";

/// Returns whether `folder` is one that [`Folder::placeholder`] gives.
pub fn is_placeholder(folder: &Path) -> bool {
    folder.ends_with(PLACEHOLDER)
}

pub(super) struct Folder<'a> {
    host: &'a Host,
    /// Holds the files, the receipt, and what is being extracted.
    home: PathBuf,
}

/// A file or a folder on disk.
struct Entry {
    path: PathBuf,
    kind: std::fs::FileType,
}

impl<'a> Folder<'a> {
    /// Returns the folder for the package that the script calls `name`, whichever package `as` gives that name to.
    ///
    /// `selection` is a key of the options that choose its files. A script that asks for several gets a folder for
    /// each, since it may still use the earlier ones.
    pub(super) fn new(host: &'a Host, name: &str, selection: String) -> Self {
        static SELECTIONS: Mutex<BTreeMap<String, Vec<String>>> = Mutex::new(BTreeMap::new());
        let mut all = SELECTIONS.lock().unwrap_or_else(PoisonError::into_inner);
        let earlier = all.entry(name.to_owned()).or_default();
        let index = earlier.iter().position(|it| *it == selection).unwrap_or_else(|| {
            earlier.push(selection);
            earlier.len() - 1
        });
        let parent = if index == 0 { "gdn-unpacked".to_owned() } else { format!("gdn-unpacked-{index}") };
        Self { host, home: host.out_dir.join(parent).join(name) }
    }

    /// Returns where the files are. It is the same for every version, since cmake refuses a source folder that has
    /// moved.
    pub(super) fn path(&self) -> PathBuf {
        self.home.join("files")
    }

    /// Returns an empty folder in place of the files.
    pub(super) fn placeholder(&self) -> Result<PathBuf> {
        let folder = self.home.join(PLACEHOLDER);
        fs::remove(&folder)?;
        std::fs::create_dir_all(&folder).io_context("create", &folder).map(|()| folder)
    }

    /// Returns whether it was made for `key`. The script may have changed the files since, so they are hashed again.
    pub(super) fn is_current(&self, key: &str) -> bool {
        let found = || entries(&self.path()).and_then(|entries| self.summary(key, &entries));
        std::fs::read_to_string(self.home.join("receipt"))
            .is_ok_and(|kept| found().is_ok_and(|it| it == kept))
    }

    /// Removes the files and the receipt, and returns an empty folder to extract into.
    pub(super) fn clear(&self) -> Result<PathBuf> {
        let staging = self.home.join("staging");
        fs::remove(&self.home)?;
        std::fs::create_dir_all(&staging).io_context("create", &staging).map(|()| staging)
    }

    /// Moves the `extracted` folder into place, with only `files` in it.
    pub(super) fn take_from(&self, extracted: &Path, files: &Files<'_>) -> Result<()> {
        let found = entries(extracted)?;
        if found.iter().filter(|entry| !entry.kind.is_dir()).count() > files.len() {
            let wanted: HashSet<PathBuf> = files.iter().map(|(path, _)| path.under(extracted)).collect();
            for Entry { path, kind } in found.iter().skip(1).rev() {
                if kind.is_dir() {
                    // This fails unless the folder is now empty.
                    _ = std::fs::remove_dir(path);
                } else if !wanted.contains(path) {
                    fs::remove(path)?;
                }
            }
        }
        platform::rename(extracted, &self.path()).io_context("create", &self.path())
    }

    /// Writes copies of `files`, which are those of `package`.
    pub(super) fn write(&self, package: &PackageFiles, files: &Files<'_>) -> Result<()> {
        let folder = self.path();
        std::fs::create_dir_all(&folder).io_context("create", &folder)?;
        files.iter().try_for_each(|(path, item)| write(package, item, &path.under(&folder)))
    }

    /// Sets the modification time of the new files, and writes their receipt.
    ///
    /// They get the time at which the script started. That is later than all that make or cmake has built from
    /// earlier files, and not so late that Cargo reruns the script when a tool has it watch them.
    pub(super) fn finish(&self, key: &str) -> Result<()> {
        fs::remove(&self.home.join("staging"))?;
        let (entries, receipt) = (entries(&self.path())?, self.home.join("receipt"));
        if let Some(started) = self.host.started() {
            parallel::map(&entries, parallel::cores(), |entry| cargo::set_modified(&entry.path, started));
        }
        std::fs::write(&receipt, self.summary(key, &entries)?).io_context("write", &receipt)
    }

    /// Returns a hash of `key`, and of the names, contents and executable bits of `entries`.
    fn summary(&self, key: &str, entries: &[Entry]) -> Result<String> {
        let content = |Entry { path, kind }: &Entry| -> std::io::Result<Vec<u8>> {
            if !kind.is_file() {
                return Ok(Vec::new());
            }
            let file = File::open(path)?;
            let is_executable = platform::is_executable(path, &file.metadata()?);
            Ok([Algorithm::Sha256.digest_reader(file)?.as_bytes(), &[is_executable.into()]].concat())
        };
        let (mut hasher, root_len) = (Hasher::new(Algorithm::Sha256), self.path().as_os_str().len());
        hasher.field(key);
        for (entry, content) in entries.iter().zip(parallel::map(entries, parallel::cores(), content)) {
            hasher.field(&entry.path.as_os_str().as_encoded_bytes()[root_len..]);
            hasher.field(content.io_context("read", &entry.path)?);
        }
        Ok(hasher.finish().to_hex())
    }
}

/// Returns `root` and all that is under it, in a fixed order that has each folder before its content.
fn entries(root: &Path) -> Result<Vec<Entry>> {
    let mut found =
        vec![Entry { path: root.to_owned(), kind: root.metadata().io_context("read", root)?.file_type() }];
    let mut next = 0;
    while let Some(Entry { path, kind }) = found.get(next) {
        next += 1;
        if kind.is_dir() {
            let list = || -> std::io::Result<Vec<Entry>> {
                let entry =
                    |found: std::fs::DirEntry| Ok(Entry { path: found.path(), kind: found.file_type()? });
                std::fs::read_dir(path)?.map(|found| entry(found?)).collect()
            };
            let mut inner = list().io_context("list", path)?;
            inner.sort_by(|a, b| a.path.as_os_str().cmp(b.path.as_os_str()));
            found.extend(inner);
        }
    }
    Ok(found)
}

fn write(package: &PackageFiles, item: &Item, path: &Path) -> Result<()> {
    std::fs::create_dir_all(fs::parent(path)).io_context("create", fs::parent(path))?;
    let mut options = File::options();
    options.write(true).create_new(true);
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, if item.executable { 0o777 } else { 0o666 });
    let mut file = options.open(path).map_err(|cause| {
        let error = Error::io("write", path, &cause);
        if cause.kind() == ErrorKind::AlreadyExists || platform::is_invalid_name(&cause) {
            error.with_hint(
                "this disk cannot hold the name, or takes it for another; leave it out with `exclude`",
            )
        } else {
            error
        }
    })?;
    package.tree.stream(item, &mut |chunk| file.write_all(chunk).io_context("write", path))
}
