//! Unpacked packages, at `<home>/bundles/<name>/<version>/`. Builds never read them.
//!
//! A folder is put in place atomically, by a rename. Its receipt, at `<home>/cache/receipts/<name>/<version>.json`,
//! says which archive it came from, so that an install with nothing to do hashes nothing. A folder without a receipt
//! counts as another tool's, so the receipt is written before the folder and removed after it, in case the run is
//! killed.
//!
//! A large download is needed only by builds, so it is kept only in the store and its folder stays empty.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

use gdn_core::archive::OnDisk;
use gdn_core::archive::tree::Tree;
use gdn_core::model::integrity::{Digest, Integrity};
use gdn_core::model::name::{PackageId, PackageName};
use gdn_core::model::path::SafePath;
use gdn_core::model::requirement::Requirement;
use gdn_core::model::source::Source;
use gdn_core::model::unpack::Unpack;
use gdn_core::package::{Format, Package};
use gdn_core::project::lockfile::{Kind, Locked, PinnedFile};
use gdn_core::supply::Supply;
use gdn_core::supply::store::{Store, VerifiedArchive};
use gdn_core::support::error::IoContext;
use gdn_core::support::fs;
use gdn_core::support::limits::Limits;
use gdn_core::support::temporary::TempFile;
use gdn_core::support::warning::{Warning, Warnings};
use gdn_core::support::{platform, unfinished};
use gdn_core::{Result, archive};
use serde::{Deserialize, Serialize};

use super::History;
use crate::lock::Lock;
use crate::temporary::TempFolder;
use crate::ui::{Ui, count};

/// Increment this whenever gdn starts to read different requirements from the same archive. That invalidates older
/// receipts.
const READER_VERSION: u32 = 3;

/// A download of at least this size is kept only in the store, unless it is an agent package.
const STORE_ONLY_SIZE: u64 = 8 << 20;

/// A download that unpacks to at least this size is also kept only in the store, unless it is an agent package.
const STORE_ONLY_UNPACKED_SIZE: u64 = 64 << 20;

pub(crate) struct UnpackedPackages {
    home: PathBuf,
    limits: Limits,
}

/// A package that is checked and ready to be put in place.
pub(super) struct Staged {
    pub(super) id: PackageId,
    receipt: Receipt,
    /// The staging folder and the package's folder in it; `None` when only the receipt is out of date.
    files: Option<(TempFolder, PathBuf)>,
}

#[derive(Serialize, Deserialize)]
struct Receipt {
    /// The [`READER_VERSION`] that wrote it.
    #[serde(default)]
    reader: u32,
    /// The name of a single file; `None` for an archive.
    #[serde(default)]
    single_file: Option<String>,
    /// Whether the single file was decompressed.
    #[serde(default)]
    decompressed: bool,
    /// Whether it was pinned by its address. The dependencies in its `package.json` are then ignored, unlike those of a
    /// registry package.
    #[serde(default)]
    by_address: bool,
    /// Whether its folder was left empty, since it is large.
    #[serde(default)]
    store_only: bool,
    /// The files that were not extracted because their names are invalid on this file system.
    #[serde(default)]
    left_out: Vec<String>,
    integrity: String,
    /// Each requirement as text, with whether it is optional.
    requirements: Vec<(String, bool)>,
    /// The size and the modification time of the archive in the store when it was last hashed.
    stored: Option<(u64, u128)>,
}

impl UnpackedPackages {
    pub(crate) fn new(home: &Path, limits: Limits) -> Self {
        Self { home: home.to_owned(), limits }
    }

    /// Returns the folder that holds all unpacked packages.
    pub(crate) fn root(&self) -> PathBuf {
        self.home.join("bundles")
    }

    pub(crate) fn folder(&self, id: &PackageId) -> PathBuf {
        self.root().join(id.name.as_str()).join(id.version.to_string())
    }

    /// Returns every package that gdn has unpacked. A folder without a receipt was not created by gdn.
    pub(crate) fn list(&self) -> Result<Vec<PackageId>> {
        let names = |folder: &Path| -> Result<Vec<String>> {
            Ok(if folder.is_dir() { fs::list(folder)? } else { Vec::new() }
                .iter()
                .filter(|path| path.is_dir())
                .filter_map(|path| Some(path.file_name()?.to_str()?.to_owned()))
                .collect())
        };
        let mut ids = Vec::new();
        for top in names(&self.root())? {
            let within = || names(&self.root().join(&top));
            let packages = if top.starts_with('@') {
                within()?.iter().map(|base| format!("{top}/{base}")).collect()
            } else {
                vec![top.clone()]
            };
            for name in packages {
                ids.extend(
                    names(&self.root().join(&name))?
                        .iter()
                        .filter_map(|version| PackageId::parse(&format!("{name}@{version}")).ok()),
                );
            }
        }
        ids.retain(|id| self.receipt_path(id).is_file());
        Ok(ids)
    }

    /// Returns the hash of the archive that `id` was unpacked from.
    pub(crate) fn origin(&self, id: &PackageId) -> Option<Integrity> {
        Integrity::parse_pin(&self.receipt(id)?.integrity).ok()
    }

    /// Returns the files in the archive of `id` and the names of those that were not extracted, or `None` when the
    /// archive is not in the store.
    pub(crate) fn expected_files(&self, id: &PackageId) -> Result<Option<(Tree, Vec<String>)>> {
        let archive = self.origin(id).and_then(|pin| Store::new([self.home.clone()]).find(&pin));
        let (Some(mut archive), Some(receipt)) = (archive, self.receipt(id)) else { return Ok(None) };
        if receipt.store_only {
            return Ok(Some(Default::default()));
        }
        let (unpack, file_name) = match receipt.single_file {
            None => (Unpack::Archive, String::new()),
            Some(name) if receipt.decompressed => (Unpack::Compressed, name + ".gz"),
            Some(name) => (Unpack::File, name),
        };
        let (kind, integrity) = (Kind::Download(PinnedFile::new(unpack)), archive.digest().clone().into());
        let resolved = Source::File(file_name);
        let locked = Locked {
            id: id.clone(),
            resolved,
            kind,
            integrity,
            sha256: None,
            dependencies: Default::default(),
        };
        Ok(Some((archive::unpack(&mut archive, &locked, &self.home, self.limits)?.tree, receipt.left_out)))
    }

    /// Removes one package atomically, by renaming its folder first.
    pub(crate) fn remove(&self, id: &PackageId) -> Result<()> {
        let folder = &self.folder(id);
        if folder.symlink_metadata().is_err() {
            return fs::remove(&self.receipt_path(id));
        }
        let trash = TempFolder::new_in(&self.root())?;
        unfinished::rename(folder, &trash.path().join("old")).io_context("remove", folder)?;
        fs::remove(&self.receipt_path(id))?;
        trash.close()
    }

    /// Removes the empty folders of all names that have ever had a receipt, and then the root if it is empty.
    pub(crate) fn remove_empty_folders(&self) {
        fn remove_if_empty(receipts: &Path, folder: &Path) {
            for inner in fs::list(receipts).unwrap_or_default() {
                if let Some(name) = inner.file_name()
                    && inner.is_dir()
                {
                    remove_if_empty(&inner, &folder.join(name));
                }
            }
            _ = std::fs::remove_dir(folder);
        }
        let receipts = self.home.join("cache").join("receipts");
        if receipts.is_dir() {
            remove_if_empty(&receipts, &self.root());
        }
    }

    /// Returns what the archive of `locked` requires, if it was ever unpacked here.
    pub(super) fn requirements(&self, locked: &Locked) -> Option<Vec<Requirement>> {
        self.receipt_of(locked)?.requirements()
    }

    /// Fetches the archives that are not installed yet, and unpacks them into staging folders. Also returns the
    /// requirements of each of `archives`.
    pub(super) fn stage(
        &self,
        archives: &[&Locked],
        supply: &Supply<'_>,
        warnings: &Warnings,
    ) -> Result<(Vec<Vec<Requirement>>, Vec<Staged>)> {
        let in_place = |locked: &Locked| {
            let receipt = self.receipt_of(locked)?;
            if !self.folder(&locked.id).is_dir() || supply.pinned_local_file(locked).is_some() {
                return None;
            }
            let is_stored = receipt.stored.is_some()
                && locked
                    .integrity
                    .digests()
                    .iter()
                    .any(|digest| self.size_and_time_in_store(digest) == receipt.stored);
            if is_stored { receipt.requirements() } else { None }
        };
        let known: Vec<_> = archives.iter().map(|locked| in_place(locked)).collect();
        let missing: Vec<&Locked> = archives
            .iter()
            .zip(&known)
            .filter(|(_, known)| known.is_none())
            .map(|(locked, _)| *locked)
            .collect();
        let (fresh, staged): (Vec<_>, Vec<_>) = supply
            .fetch_each(&missing, |locked, archive| self.unpack(locked, archive, warnings))?
            .into_iter()
            .unzip();
        let mut fresh = fresh.into_iter();
        Ok((known.into_iter().filter_map(|known| known.or_else(|| fresh.next())).collect(), staged))
    }

    /// Moves staged packages into place, and returns how many were new.
    pub(super) fn commit(&self, staged: Vec<Staged>, ui: &Ui) -> Result<usize> {
        let Some(_lock) = staged
            .first()
            .map(|_| {
                Lock::on_file(&self.home.join("store").join("bundles.lock"), "the unpacked packages", ui)
            })
            .transpose()?
        else {
            return Ok(0);
        };
        let new_count = staged.iter().filter(|staged| staged.files.is_some()).count();
        for Staged { id, receipt, files } in staged {
            let (folder, path) = (self.folder(&id), self.receipt_path(&id));
            let is_installed = folder.is_dir()
                && self.receipt(&id).is_some_and(|it| {
                    it.integrity == receipt.integrity
                        && it.single_file == receipt.single_file
                        && it.decompressed == receipt.decompressed
                        && it.store_only == receipt.store_only
                });
            let files = match files {
                _ if is_installed => None,
                Some(files) => {
                    if let Some(replaced) = self.origin(&id) {
                        History::new(&self.home).record(&id, &replaced);
                    }
                    self.remove(&id)?;
                    Some(files)
                }
                None => continue,
            };
            let mut temporary = TempFile::new_in(fs::parent(&path))?;
            temporary
                .file
                .write_all(&serde_json::to_vec(&receipt).unwrap_or_default())
                .io_context("write", &path)?;
            temporary.persist(&path)?;
            if let Some((_staging, unpacked)) = files {
                std::fs::create_dir_all(fs::parent(&folder))
                    .and_then(|()| unfinished::rename(&unpacked, &folder))
                    .io_context("create", &folder)?;
            }
        }
        Ok(new_count)
    }

    fn unpack(
        &self,
        locked: &Locked,
        mut archive: VerifiedArchive,
        warnings: &Warnings,
    ) -> Result<(Vec<Requirement>, Staged)> {
        let old_receipt = if self.folder(&locked.id).is_dir() { self.receipt_of(locked) } else { None };
        let mut store_only = old_receipt.as_ref().is_some_and(|receipt| receipt.store_only);
        let (requirements, left_out, files) = match old_receipt
            .and_then(|it| Some((it.requirements()?, it.left_out)))
        {
            Some((requirements, left_out)) => (requirements, left_out, None),
            None => {
                let staging = TempFolder::new_in(&self.root())?;
                let (package, on_disk) = self.read_archive(locked, &mut archive, staging.path())?;
                store_only = on_disk.is_none();
                let OnDisk { folder, left_out } = on_disk.map_or_else(|| empty_folder(staging.path()), Ok)?;
                let id = &locked.id;
                // A download's warnings were already shown when it was pinned.
                package.warnings.iter().take(if locked.real_name().is_some() { 5 } else { 0 }).for_each(
                    |it| warnings.push_about(it.warning, &id.name, format!("in {id}, {}", it.text)),
                );
                if let Some(path) = left_out.first() {
                    warnings.push(Warning::Incomplete, format!(
                        "this disk cannot hold the name of {} of {id}, such as `{path}`; builds still embed every file",
                        count(left_out.len(), "file")
                    ));
                }
                let has_valid_name = platform::can_name(&format!("{}/{}", id.name, id.version));
                (
                    package.requirements,
                    left_out.iter().map(SafePath::to_string).collect(),
                    has_valid_name.then_some((staging, folder)),
                )
            }
        };
        let is_in_store = archive.path() == Store::path(&self.home, archive.digest());
        let receipt = Receipt {
            reader: READER_VERSION,
            single_file: single_file(locked),
            decompressed: locked.unpack() == Some(Unpack::Compressed),
            by_address: locked.real_name().is_none(),
            store_only,
            left_out,
            integrity: archive.digest().to_string(),
            requirements: requirements
                .iter()
                .map(|requirement| (requirement.to_string(), requirement.optional))
                .collect(),
            stored: if is_in_store { self.size_and_time_in_store(archive.digest()) } else { None },
        };
        Ok((requirements, Staged { id: locked.id.clone(), receipt, files }))
    }

    /// Reads the package of `locked`, and extracts it in `staging` unless it is kept only in the store.
    fn read_archive(
        &self,
        locked: &Locked,
        archive: &mut VerifiedArchive,
        staging: &Path,
    ) -> Result<(Package, Option<OnDisk>)> {
        let limits = self.limits;
        if let Some(file) = locked.file()
            && (archive.size()? >= STORE_ONLY_SIZE || file.unpacked_size >= Some(STORE_ONLY_UNPACKED_SIZE))
        {
            let unpacked = archive::survey(archive, locked, staging, limits)?;
            let package = Package::from_locked(unpacked, archive.digest(), locked, limits)?;
            if package.format != Format::Agent {
                return Ok((package, None));
            }
        }
        let mut unpacked = archive::extract(archive, locked, staging, limits)?;
        let on_disk = unpacked.on_disk.take();
        Ok((Package::from_locked(unpacked, archive.digest(), locked, limits)?, on_disk))
    }

    fn size_and_time_in_store(&self, digest: &Digest) -> Option<(u64, u128)> {
        let metadata = Store::path(&self.home, digest).metadata().ok()?;
        Some((metadata.len(), metadata.modified().ok()?.duration_since(UNIX_EPOCH).ok()?.as_nanos()))
    }

    fn receipt_of(&self, locked: &Locked) -> Option<Receipt> {
        self.receipt(&locked.id).filter(|receipt| {
            receipt.reader == READER_VERSION
                && receipt.single_file == single_file(locked)
                && receipt.decompressed == (locked.unpack() == Some(Unpack::Compressed))
                && receipt.by_address == locked.real_name().is_none()
                && Integrity::parse_pin(&receipt.integrity)
                    .is_ok_and(|pin| pin.digests().iter().any(|digest| locked.integrity.accepts(digest)))
        })
    }

    fn receipt(&self, id: &PackageId) -> Option<Receipt> {
        serde_json::from_slice(&std::fs::read(self.receipt_path(id)).ok()?).ok()
    }

    fn receipt_path(&self, PackageId { name, version, .. }: &PackageId) -> PathBuf {
        self.receipts(name).join(format!("{version}.json"))
    }

    fn receipts(&self, name: &PackageName) -> PathBuf {
        self.home.join("cache").join("receipts").join(name.as_str())
    }
}

impl Receipt {
    fn requirements(&self) -> Option<Vec<Requirement>> {
        self.requirements
            .iter()
            .map(|(text, optional)| {
                Some(Requirement { optional: *optional, ..Requirement::parse(text).ok()? })
            })
            .collect()
    }
}

fn empty_folder(staging: &Path) -> Result<OnDisk> {
    let folder = staging.join("files");
    std::fs::create_dir(&folder).io_context("create", &folder)?;
    Ok(OnDisk { folder, left_out: Vec::new() })
}

fn single_file(locked: &Locked) -> Option<String> {
    locked.single_file().map(|name| name.to_string())
}
