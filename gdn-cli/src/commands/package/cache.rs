//! `gdn cache`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use gdn_core::model::integrity::Hasher;
use gdn_core::model::integrity::{Algorithm, Digest, Integrity};
use gdn_core::model::name::{PackageId, split_name};
use gdn_core::model::requirement::Requirement;
use gdn_core::project::lockfile::{Locked, Lockfile};
use gdn_core::supply::parts;
use gdn_core::supply::store::{Store, Verification, VerifiedArchive};
use gdn_core::support::limits::Limits;
use gdn_core::support::warning::Warning;
use gdn_core::support::{fs, parallel, temporary, unfinished};
use gdn_core::{Code, Error, Result, Version};
use gdn_fetch::unpack::shared::SharedCopy;
use serde_json::json;

use super::dependencies::as_usage_error;
use crate::client::Fetcher;
use crate::context::Context;
use crate::install::{History, SharedCopies, UnpackedPackages};
use crate::lock::Lock;
use crate::temporary::TempFolder;
use crate::ui::{count, size, table};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Show where the caches are, and how large
    #[command(after_help = "Examples:
  gdn cache info --json")]
    Info,
    /// Remove the store with its shared copies, the unpacked packages and cached metadata, or one package's share of them
    #[command(after_help = "Examples:
  gdn cache clean
  gdn cache clean @goondan/base
  gdn cache clean --older-than 30d")]
    Clean {
        /// NAME or NAME@RANGE [default: everything]
        #[arg(value_name = "REF")]
        reference: Option<String>,
        /// Remove only archives that were last used this long ago, such as 12h or 30d, and that this project does not lock
        #[arg(long, value_name = "AGE", value_parser = crate::policy::parse_duration)]
        older_than: Option<Duration>,
    },
    /// Hash every archive and shared copy, compare every unpacked package with its archive, and remove what is damaged
    #[command(after_help = "Examples:
  gdn cache verify")]
    Verify,
}

impl Command {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let config = match context.selects_many() {
            true => context.config(context.targets()?[0].folder())?,
            false => context.config_here()?,
        };
        let (home, limits) = (context.home()?, config.limits);
        let cache = Cache { context, unpacked: UnpackedPackages::new(&home, limits), home, limits };
        let _store_lock = (!matches!(self, Self::Info) && cache.home.is_dir())
            .then(|| Lock::exclusive(&cache.home, &context.ui))
            .transpose()?;
        if !matches!(self, Self::Info) {
            let folders = [cache.home.clone(), cache.unpacked.root(), Store::folder(&cache.home)];
            folders.iter().for_each(|folder| unfinished::remove_leftovers(folder));
        }
        match self {
            Self::Info => cache.info(),
            Self::Clean { reference, older_than } => {
                let wanted = reference.map(|text| as_usage_error(Requirement::parse(&text))).transpose()?;
                match (wanted, older_than) {
                    (wanted, Some(age)) => cache.clean_unused(wanted.as_ref(), age),
                    (Some(wanted), None) => cache.clean(&wanted),
                    (None, None) => cache.clean_all(),
                }
            }
            Self::Verify => cache.verify(),
        }
    }
}

struct Cache<'a> {
    context: &'a Context,
    home: PathBuf,
    unpacked: UnpackedPackages,
    limits: Limits,
}

impl Cache<'_> {
    fn info(&self) -> Result<()> {
        let (archives, unpacked) = (self.archives()?.len(), self.unpacked.list()?);
        let (home, part_count) = (&self.home, self.parts()?.len());
        let folders = [Store::folder(home), self.unpacked.root(), Fetcher::folder(home), parts::folder(home)];
        let [store, bundles, metadata, partial] = folders.each_ref().map(|folder| bytes_under(folder));
        let shared = SharedCopies(&self.home);
        let mut copies: Vec<String> = shared.list()?.into_iter().map(|copy| copy.package).collect();
        copies.sort();
        let (shared_path, shared_bytes) =
            (shared.folder().to_string_lossy().into_owned(), bytes_under(&shared.folder()));
        let paths = folders.map(|folder| folder.to_string_lossy().into_owned());
        let value = json!({
            "home": self.home.to_string_lossy(),
            "store": { "path": paths[0], "archives": archives, "bytes": store },
            "bundles": { "path": paths[1], "packages": unpacked.iter().map(PackageId::to_string).collect::<Vec<_>>(), "bytes": bundles },
            "shared": { "path": shared_path, "packages": copies, "bytes": shared_bytes },
            "metadata": { "path": paths[2], "bytes": metadata },
            "partial": { "path": paths[3], "downloads": part_count, "bytes": partial },
        });
        let rows = [
            ("Store", count(archives, "archive"), store),
            ("Unpacked", count(unpacked.len(), "package"), bundles),
            ("Metadata", String::new(), metadata),
            ("Partial", count(part_count, "download"), partial),
        ];
        let mut rows: Vec<_> = rows
            .into_iter()
            .zip(paths)
            .map(|((label, amount, bytes), path)| [label.to_owned(), amount, size(bytes), path])
            .collect();
        if !copies.is_empty() {
            rows.push(["Shared".to_owned(), copies.join(", "), size(shared_bytes), shared_path]);
        }
        self.context.ui.report(&value, table(&rows));
        Ok(())
    }

    /// Removes only what gdn has written, since the home may be any folder, with a `bundles/` of its own.
    fn clean_all(&self) -> Result<()> {
        let (archives, ids) = (self.archives()?.len(), self.unpacked.list()?);
        ids.iter().try_for_each(|id| self.unpacked.remove(id))?;
        self.remove_temporary_files()?;
        self.unpacked.remove_empty_folders();
        for part in ["receipts", "metadata", "aliases"] {
            fs::remove(&self.home.join("cache").join(part))?;
        }
        History::new(&self.home).clear()?;
        self.remove_parts(self.parts()?)?;
        // The store is renamed before it is removed. Builds take no lock, and one that is writing to it would make the
        // removal fail.
        let store = Store::folder(&self.home);
        let trash = if store.exists() { TempFolder::new_in(&self.home).ok() } else { None };
        match trash.filter(|trash| unfinished::rename(&store, &trash.path().join("store")).is_ok()) {
            Some(trash) => trash.close()?,
            None => fs::remove(&store)?,
        }
        self.report("Removed", archives, ids.len(), SharedCopies(&self.home).remove_all()?);
        Ok(())
    }

    fn clean(&self, wanted: &Requirement) -> Result<()> {
        let ids: Vec<PackageId> =
            self.unpacked.list()?.into_iter().filter(|id| matches_requirement(id, wanted)).collect();
        let archives = self.archives_of(wanted)?;
        fs::remove(&Fetcher::folder(&self.home).join(wanted.name.as_str()))?;
        self.remove_parts(self.parts_of(wanted)?)?;
        let copies = SharedCopies(&self.home).remove(|copy| {
            is_copy_of(copy, wanted) || archives.iter().any(|(_, digest)| SharedCopies::is_from(copy, digest))
        })?;
        self.remove(&archives, &ids, copies.len())
    }

    /// Removes the archives that nothing has written or read for `age`, and what was unpacked from them.
    fn clean_unused(&self, wanted: Option<&Requirement>, age: Duration) -> Result<()> {
        let locked = self.locked()?;
        let is_old = |path: &Path| {
            let last_use =
                path.metadata().ok().and_then(|file| file.modified().ok().max(file.accessed().ok()));
            last_use.and_then(|time| time.elapsed().ok()).is_some_and(|elapsed| elapsed >= age)
        };
        let is_unused = |(path, digest): &(PathBuf, Digest)| {
            is_old(path) && !locked.iter().any(|locked| locked.integrity.accepts(digest))
        };
        let copies = SharedCopies(&self.home).remove(|copy| {
            let is_locked = locked.iter().any(|it| SharedCopies::is_from(copy, &it.integrity.digests()[0]));
            is_old(copy.last_use_mark()) && !is_locked && wanted.is_none_or(|wanted| is_copy_of(copy, wanted))
        })?;
        let mut archives = wanted.map_or_else(|| self.archives(), |wanted| self.archives_of(wanted))?;
        archives.retain(is_unused);
        let mut old_parts = wanted.map_or_else(|| self.parts(), |wanted| self.parts_of(wanted))?;
        old_parts
            .retain(|path| is_old(path) && !locked.iter().any(|it| parts::belongs_to(path, &it.integrity)));
        self.remove_parts(old_parts)?;
        let mut ids = self.unpacked.list()?;
        ids.retain(|id| {
            self.unpacked.origin(id).is_some_and(|pin| archives.iter().any(|(_, digest)| pin.accepts(digest)))
        });
        self.remove(&archives, &ids, copies.len())
    }

    /// Removes `archives` and the unpacked packages `ids`, and reports that with the count of removed shared `copies`.
    fn remove(&self, archives: &[(PathBuf, Digest)], ids: &[PackageId], copies: usize) -> Result<()> {
        archives.iter().try_for_each(|(path, _)| fs::remove(path))?;
        ids.iter().try_for_each(|id| self.unpacked.remove(id))?;
        self.unpacked.remove_empty_folders();
        self.report("Removed", archives.len(), ids.len(), copies);
        Ok(())
    }

    /// Returns the partial downloads, which a later run would resume.
    fn parts(&self) -> Result<Vec<PathBuf>> {
        fs::list(&parts::folder(&self.home))
    }

    fn parts_of(&self, wanted: &Requirement) -> Result<Vec<PathBuf>> {
        let (pins, mut paths) = (self.pins_of(wanted)?, self.parts()?);
        paths.retain(|path| pins.iter().any(|pin| parts::belongs_to(path, pin)));
        Ok(paths)
    }

    fn remove_parts(&self, paths: Vec<PathBuf>) -> Result<()> {
        paths.iter().try_for_each(|path| fs::remove(path))?;
        if !paths.is_empty() {
            self.context.ui.status("Removed", count(paths.len(), "partial download"));
        }
        Ok(())
    }

    /// Returns the stored archives that the versions in `wanted` have, or once had.
    fn archives_of(&self, wanted: &Requirement) -> Result<Vec<(PathBuf, Digest)>> {
        let (pins, mut archives) = (self.pins_of(wanted)?, self.archives()?);
        archives.retain(|(_, digest)| pins.iter().any(|pin| pin.accepts(digest)));
        Ok(archives)
    }

    /// Returns the hashes that the versions in `wanted` have, or once had.
    fn pins_of(&self, wanted: &Requirement) -> Result<Vec<Integrity>> {
        let from_history = History::new(&self.home).archives(&wanted.name).into_iter();
        let unpacked = self.unpacked.list()?.into_iter().filter(|id| matches_requirement(id, wanted));
        let unpacked = unpacked.filter_map(|id| Some((id.clone(), self.unpacked.origin(&id)?)));
        // An archive that only a build has fetched has no history entry, so the lockfile is consulted too.
        let locked =
            self.locked().unwrap_or_default().into_iter().map(|locked| (locked.id, locked.integrity));
        let pins = from_history.map(|(id, digest)| (id, digest.into())).chain(unpacked).chain(locked);
        Ok(pins.filter(|(id, _)| matches_requirement(id, wanted)).map(|(_, pin)| pin).collect())
    }

    /// Returns the packages that the selected projects lock, or nothing outside a project.
    fn locked(&self) -> Result<Vec<Locked>> {
        let mut locked = Vec::new();
        for target in self.context.targets().unwrap_or_default() {
            locked
                .extend(Lockfile::read(&target.lockfile(), self.limits)?.unwrap_or_default().pins().cloned());
        }
        Ok(locked)
    }

    fn verify(&self) -> Result<()> {
        self.remove_temporary_files()?;
        let (archives, ids, mut damaged) = (self.archives()?, self.unpacked.list()?, Vec::new());
        let is_intact = |(path, digest): &(PathBuf, Digest)| {
            matches!(VerifiedArchive::open(path, &digest.clone().into()), Ok(Verification::Valid(_)))
        };
        for ((path, _), _) in archives
            .iter()
            .zip(parallel::map(&archives, parallel::cores(), is_intact))
            .filter(|(_, is_intact)| !is_intact)
        {
            fs::remove(path)?;
            damaged.push(format!("the archive {}", path.display()));
        }
        let mut unchecked = 0;
        for (id, is_match) in
            ids.iter().zip(parallel::map(&ids, parallel::cores(), |id| self.matches_archive(id)))
        {
            match is_match? {
                Some(true) => {}
                Some(false) => {
                    self.unpacked.remove(id).map(|()| damaged.push(format!("the unpacked {id}")))?
                }
                None => unchecked += 1,
            }
        }
        let shared = SharedCopies(&self.home);
        let removed = shared.remove(|copy| !copy.is_intact())?;
        damaged.extend(removed.iter().map(|copy| format!("the shared copy of {}", copy.package)));
        let copies = shared.list()?.len();
        if unchecked > 0 {
            self.context.warnings.push(
                Warning::Incomplete,
                format!(
                    "cannot verify {}: the archive is not in the store",
                    count(unchecked, "unpacked package")
                ),
            );
        }
        if !damaged.is_empty() {
            let error = Error::new(
                Code::IntegrityFail,
                "damaged entries were found and removed",
                "run `gdn install` to get them again",
            );
            return Err(error.with_details(damaged));
        }
        self.report("Verified", archives.len(), ids.len() - unchecked, copies);
        Ok(())
    }

    /// Returns whether an unpacked package has exactly its archive's files, or `None` when the archive is not in the
    /// store.
    fn matches_archive(&self, id: &PackageId) -> Result<Option<bool>> {
        let Some((tree, left_out)) = self.unpacked.expected_files(id)? else { return Ok(None) };
        let folder = self.unpacked.folder(id);
        for (path, item) in tree.files().filter(|(path, _)| !left_out.contains(&path.to_string())) {
            let mut expected = Hasher::new(Algorithm::Sha512);
            tree.hash(item, &mut expected)?;
            let found = std::fs::File::open(path.under(&folder))
                .and_then(|file| Algorithm::Sha512.digest_reader(file));
            if found.ok() != Some(expected.finish()) {
                return Ok(Some(false));
            }
        }
        Ok(Some(files(&folder).len() + left_out.len() == tree.files().len()))
    }

    /// Removes the temporary files of interrupted runs. A build that is still writing one starts that file again.
    fn remove_temporary_files(&self) -> Result<()> {
        let is_temporary = |path: &&PathBuf| {
            path.file_name().is_some_and(|name| name.to_string_lossy().starts_with(temporary::PREFIX))
        };
        for folder in [self.home.clone(), self.unpacked.root(), Store::folder(&self.home)] {
            fs::list(&folder)?.iter().filter(is_temporary).try_for_each(|path| fs::remove(path))?;
        }
        Ok(())
    }

    fn archives(&self) -> Result<Vec<(PathBuf, Digest)>> {
        let with_digest = |path: PathBuf| {
            Some((Digest::from_hex(Algorithm::Sha512, path.file_name()?.to_str()?)?, path))
                .map(|(digest, path)| (path, digest))
        };
        Ok(fs::list(&Store::folder(&self.home))?
            .iter()
            .flat_map(|folder| files(folder))
            .filter_map(with_digest)
            .collect())
    }

    fn report(&self, verb: &str, archives: usize, packages: usize, copies: usize) {
        let (stored, unpacked) = (count(archives, "archive"), count(packages, "unpacked package"));
        let mut value = json!({ "archives": archives, "packages": packages });
        if copies == 0 {
            self.context.ui.status(verb, format!("{stored} and {unpacked}"));
        } else {
            let noun = if copies == 1 { "copy" } else { "copies" };
            self.context.ui.status(verb, format!("{stored}, {unpacked} and {copies} shared {noun}"));
            value["shared"] = copies.into();
        }
        self.context.ui.report(&value, []);
    }
}

fn matches_requirement(id: &PackageId, wanted: &Requirement) -> bool {
    id.name == wanted.name && wanted.spec.matches(&id.version)
}

fn is_copy_of(copy: &SharedCopy, wanted: &Requirement) -> bool {
    let (name, version) = split_name(&copy.package);
    // A download's version may be any text, which only a bare name matches.
    let version = version.and_then(|text| text.parse().ok()).unwrap_or(Version::new(0, 0, 0));
    name == wanted.name.as_str() && wanted.spec.matches(&version)
}

fn bytes_under(folder: &Path) -> u64 {
    files(folder).iter().filter_map(|path| path.symlink_metadata().ok()).map(|file| file.len()).sum()
}

/// Returns every file under `folder`. Links are not followed.
fn files(folder: &Path) -> Vec<PathBuf> {
    let below = |entry: std::fs::DirEntry| {
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            files(&entry.path())
        } else {
            vec![entry.path()]
        }
    };
    std::fs::read_dir(folder).into_iter().flatten().flatten().flat_map(below).collect()
}
