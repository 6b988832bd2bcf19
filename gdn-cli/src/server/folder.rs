//! The server's state on disk: `packages/<name>/record.json`, with each `<version>.tgz` beside it.
//!
//! A change is committed by atomically renaming the new record into place. An archive that no record lists is never
//! served.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError, RwLock};

use gdn_core::model::name::{PackageName, parse_version};
use gdn_core::support::error::{IoContext, Place};
use gdn_core::support::platform;
use gdn_core::support::warning::{Warning, Warnings};
use gdn_core::support::{fs, temporary};
use gdn_core::{Code, Error, Result};

use super::record::{FORMAT_VERSION, Record, now};
use super::render::Entry;
use super::response::{ApiError, HandlerResult};
use crate::lock::Lock;

const RECORD: &str = "record.json";

pub(super) struct Folder {
    packages: PathBuf,
    entries: RwLock<BTreeMap<PackageName, Arc<Entry>>>,
    /// Held from reading a record to replacing it.
    writer: Mutex<()>,
    _lock: Lock,
}

impl Folder {
    pub(super) fn open(root: &Path, warnings: &Warnings) -> Result<Self> {
        let packages = root.join("packages");
        std::fs::create_dir_all(&packages).io_context("create", &packages)?;
        let lock = lock(root)?;
        let mut entries = BTreeMap::new();
        for top in fs::list(&packages)? {
            let is_scope = file_name(&top).starts_with('@');
            for folder in if is_scope { fs::list(&top)? } else { vec![top.clone()] } {
                let scope = if is_scope { format!("{}/", file_name(&top)) } else { String::new() };
                let Ok(name) = PackageName::parse(&format!("{scope}{}", file_name(&folder))) else {
                    continue;
                };
                if let Some(record) = recover(&folder, &name, warnings)? {
                    entries.insert(name, Arc::new(Entry::new(record)));
                }
            }
        }
        Ok(Self { packages, entries: RwLock::new(entries), writer: Mutex::default(), _lock: lock })
    }

    /// Returns the package, unless it has no version.
    pub(super) fn get(&self, name: &PackageName) -> HandlerResult<Arc<Entry>> {
        let entries = self.entries.read().unwrap_or_else(PoisonError::into_inner);
        let entry = entries.get(name).filter(|entry| !entry.record.versions.is_empty());
        entry.cloned().ok_or_else(|| ApiError::not_found(format!("there is no package `{name}`")))
    }

    /// Returns every package that has a version, by name.
    pub(super) fn all(&self) -> Vec<Arc<Entry>> {
        let entries = self.entries.read().unwrap_or_else(PoisonError::into_inner);
        entries.values().filter(|entry| !entry.record.versions.is_empty()).cloned().collect()
    }

    pub(super) fn archive_path(&self, name: &PackageName, version: &str) -> PathBuf {
        archive_in(&self.packages.join(name.as_str()), version)
    }

    /// Applies `change` atomically. `upload` is the version and archive that it adds, if it adds one.
    pub(super) fn change(
        &self,
        name: &PackageName,
        upload: Option<(&str, &[u8])>,
        change: impl FnOnce(&mut Record) -> HandlerResult<()>,
    ) -> HandlerResult<()> {
        let _writer = self.writer.lock().unwrap_or_else(PoisonError::into_inner);
        let before = if upload.is_some() { self.get_or_new(name)? } else { self.get(name)? };
        let mut record = before.record.clone();
        change(&mut record)?;
        (record.revision, record.modified) = (record.revision + 1, now());
        let folder = self.packages.join(name.as_str());
        if let Some((version, archive)) = upload {
            fs::write(&archive_in(&folder, version), archive)?;
            // The package's folder and its scope's may be new too.
            folder.ancestors().take(3).try_for_each(sync_folder)?;
        }
        let json =
            serde_json::to_vec_pretty(&record).map_err(std::io::Error::other).io_context("write", &folder)?;
        fs::write(&folder.join(RECORD), &json)?;
        let after = Arc::new(Entry::new(record));
        // The record is already renamed, so the copy in memory is updated even if the sync fails. Otherwise the next
        // change would undo this one.
        let synced = sync_folder(&folder);
        self.entries.write().unwrap_or_else(PoisonError::into_inner).insert(name.clone(), after.clone());
        synced?;
        for version in before.record.versions.keys().filter(|old| !after.record.versions.contains_key(*old)) {
            // If this fails, the archive is removed at the next start.
            _ = fs::remove(&archive_in(&folder, version));
        }
        Ok(())
    }

    fn get_or_new(&self, name: &PackageName) -> HandlerResult<Arc<Entry>> {
        let entries = self.entries.read().unwrap_or_else(PoisonError::into_inner);
        if let Some(entry) = entries.get(name) {
            return Ok(entry.clone());
        }
        // On a case-insensitive file system, names that differ only in case would share a folder.
        let differs_only_in_case = |a: &str, b: &str| a != b && a.eq_ignore_ascii_case(b);
        let collides = |other: &PackageName| {
            differs_only_in_case(name.as_str(), other.as_str())
                || name.scope().zip(other.scope()).is_some_and(|(a, b)| differs_only_in_case(a, b))
        };
        if !platform::can_name(name.as_str()) {
            return Err(ApiError::invalid(format!("this server's disk cannot hold the name `{name}`")));
        }
        if entries.keys().any(collides) {
            return Err(ApiError::conflict(format!(
                "`{name}` differs only in case from a name or scope that is in use"
            )));
        }
        Ok(Arc::new(Entry::new(Record::new(name.as_str()))))
    }
}

/// Syncs `folder` to disk, so that renames in it survive a power failure.
pub(super) fn sync_folder(folder: &Path) -> Result<()> {
    if cfg!(unix) {
        File::open(folder).and_then(|file| file.sync_all()).io_context("write to", folder)
    } else {
        Ok(())
    }
}

/// Locks the registry's folder. The system releases the lock when its holder dies, so a crash leaves no stale lock.
fn lock(root: &Path) -> Result<Lock> {
    let path = root.join("server.lock");
    let lock = Lock::try_on_file(&path).map_err(|cause| {
        Error::io("lock", &path, &cause).with_hint("keep the registry on a disk that has file locks")
    })?;
    lock.ok_or_else(|| {
        let message = format!("another server is using `{}`", root.display());
        Error::new(Code::Io, message, "stop it, or give this one a folder of its own")
    })
}

/// Reads a package's record, and removes what a crash left beside it.
fn recover(folder: &Path, name: &PackageName, warnings: &Warnings) -> Result<Option<Record>> {
    let files = fs::list(folder)?;
    files
        .iter()
        .filter(|file| file_name(file).starts_with(temporary::PREFIX))
        .try_for_each(|file| fs::remove(file))?;
    let path = folder.join(RECORD);
    let Some(bytes) = fs::read_if_exists(&path, u64::MAX)? else { return Ok(None) };
    // Starting without the record would let its versions be published again with other bytes.
    let refuse = |why: String, hint: &str| {
        Error::new(Code::ConfigInvalid, format!("the record of `{name}` {why}"), hint)
            .at(&Place::file(path.display()))
    };
    let restore = "restore the file from a backup, or move the package's folder away";
    let record: Record =
        serde_json::from_slice(&bytes).map_err(|cause| refuse(format!("is damaged: {cause}"), restore))?;
    if record.format_version != FORMAT_VERSION {
        return Err(refuse(format!("has format {}", record.format_version), "use a newer gdn"));
    }
    let mut versions = record.versions.keys().chain(record.unpublished.keys());
    if record.name != name.as_str() || versions.any(|version| parse_version(version).is_err()) {
        return Err(refuse("names another package, or an invalid version".into(), restore));
    }
    for version in record.unpublished.keys().filter(|version| !record.versions.contains_key(*version)) {
        fs::remove(&archive_in(folder, version))?;
    }
    for (version, release) in &record.versions {
        let path = archive_in(folder, version);
        if !path.metadata().is_ok_and(|found| found.len() == release.size) {
            warnings.push(
                Warning::RegistryFolder,
                format!(
                    "`{}` is missing or damaged; restore it, or unpublish {name}@{version}",
                    path.display()
                ),
            );
        }
    }
    Ok(Some(record))
}

fn archive_in(folder: &Path, version: &str) -> PathBuf {
    folder.join(format!("{version}.tgz"))
}

fn file_name(path: &Path) -> &str {
    path.file_name().and_then(|name| name.to_str()).unwrap_or_default()
}
