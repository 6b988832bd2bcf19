//! `gdn cache`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use gdn_core::model::integrity::Hasher;
use gdn_core::model::integrity::{Algorithm, Digest};
use gdn_core::model::name::PackageId;
use gdn_core::model::requirement::Requirement;
use gdn_core::project::lockfile::{Locked, Lockfile};
use gdn_core::supply::store::{Store, Verification, VerifiedArchive};
use gdn_core::support::limits::Limits;
use gdn_core::support::{fs, parallel, temporary};
use gdn_core::{Code, Error, Result};
use serde_json::json;

use super::dependencies::as_usage_error;
use crate::client::Fetcher;
use crate::context::Context;
use crate::install::{History, UnpackedPackages};
use crate::lock::Lock;
use crate::ui::{count, size, table};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Show where the caches are, and how large
    #[command(after_help = "Examples:
  gdn cache info --json")]
    Info,
    /// Remove the store, the unpacked packages and cached metadata, or one package's share of them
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
    /// Hash every archive, compare every unpacked package with its archive, and remove what is damaged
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
            .then(|| Lock::exclusive(&cache.home))
            .transpose()?;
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
        let folders = [Store::folder(&self.home), self.unpacked.root(), Fetcher::folder(&self.home)];
        let [store, bundles, metadata] = folders.each_ref().map(|folder| {
            files(folder).iter().filter_map(|path| path.metadata().ok()).map(|file| file.len()).sum()
        });
        let paths = folders.map(|folder| folder.to_string_lossy().into_owned());
        let value = json!({
            "home": self.home.to_string_lossy(),
            "store": { "path": paths[0], "archives": archives, "bytes": store },
            "bundles": { "path": paths[1], "packages": unpacked.iter().map(PackageId::to_string).collect::<Vec<_>>(), "bytes": bundles },
            "metadata": { "path": paths[2], "bytes": metadata },
        });
        let rows = [
            ("Store", count(archives, "archive"), store),
            ("Bundles", count(unpacked.len(), "package"), bundles),
            ("Metadata", String::new(), metadata),
        ];
        let rows: Vec<_> = rows
            .into_iter()
            .zip(paths)
            .map(|((label, amount, bytes), path)| [label.to_owned(), amount, size(bytes), path])
            .collect();
        self.context.ui.report(&value, table(&rows));
        Ok(())
    }

    /// Removes only what gdn has written, since the home may be any folder, with a `bundles/` of its own.
    fn clean_all(&self) -> Result<()> {
        let (archives, ids) = (self.archives()?.len(), self.unpacked.list()?);
        ids.iter().try_for_each(|id| self.unpacked.remove(id))?;
        for part in ["receipts", "metadata", "aliases"] {
            fs::remove(&self.home.join("cache").join(part))?;
        }
        History::new(&self.home).clear()?;
        // Builds take no lock, and one that is writing would keep the folder from becoming empty.
        let store = Store::folder(&self.home);
        self.remove_temporary_files()?;
        if std::fs::rename(&store, self.home.join(format!("{}store", temporary::PREFIX))).is_err() {
            fs::remove(&store)?;
        }
        self.remove_temporary_files()?;
        self.unpacked.remove_empty_folders(&ids);
        self.report_removed(archives, ids.len());
        Ok(())
    }

    fn clean(&self, wanted: &Requirement) -> Result<()> {
        let ids: Vec<PackageId> =
            self.unpacked.list()?.into_iter().filter(|id| matches_requirement(id, wanted)).collect();
        let archives = self.archives_of(wanted)?;
        fs::remove(&Fetcher::folder(&self.home).join(wanted.name.as_str()))?;
        self.remove(&archives, &ids)
    }

    /// Removes the archives that nothing has written or read for `age`, and what was unpacked from them.
    fn clean_unused(&self, wanted: Option<&Requirement>, age: Duration) -> Result<()> {
        let locked = self.locked()?;
        let is_unused = |(path, digest): &(PathBuf, Digest)| {
            let last_use =
                path.metadata().ok().and_then(|file| file.modified().ok().max(file.accessed().ok()));
            last_use.and_then(|time| time.elapsed().ok()).is_some_and(|elapsed| elapsed >= age)
                && !locked.iter().any(|locked| locked.integrity.accepts(digest))
        };
        let mut archives = wanted.map_or_else(|| self.archives(), |wanted| self.archives_of(wanted))?;
        archives.retain(is_unused);
        let mut ids = self.unpacked.list()?;
        ids.retain(|id| {
            self.unpacked.origin(id).is_some_and(|pin| archives.iter().any(|(_, digest)| pin.accepts(digest)))
        });
        self.remove(&archives, &ids)
    }

    fn remove(&self, archives: &[(PathBuf, Digest)], ids: &[PackageId]) -> Result<()> {
        archives.iter().try_for_each(|(path, _)| fs::remove(path))?;
        ids.iter().try_for_each(|id| self.unpacked.remove(id))?;
        self.unpacked.remove_empty_folders(ids);
        self.report_removed(archives.len(), ids.len());
        Ok(())
    }

    /// Returns the stored archives that the versions in `wanted` have, or once had.
    fn archives_of(&self, wanted: &Requirement) -> Result<Vec<(PathBuf, Digest)>> {
        let former = History::new(&self.home).archives(&wanted.name).into_iter();
        let unpacked = self.unpacked.list()?.into_iter().filter(|id| matches_requirement(id, wanted));
        let unpacked = unpacked.filter_map(|id| Some((id.clone(), self.unpacked.origin(&id)?)));
        // An archive that only a build has fetched has no history entry, so the lockfile is consulted too.
        let locked =
            self.locked().unwrap_or_default().into_iter().map(|locked| (locked.id, locked.integrity));
        let mut pins: Vec<_> =
            former.map(|(id, digest)| (id, digest.into())).chain(unpacked).chain(locked).collect();
        pins.retain(|(id, _)| matches_requirement(id, wanted));
        let mut archives = self.archives()?;
        archives.retain(|(_, digest)| pins.iter().any(|(_, pin)| pin.accepts(digest)));
        Ok(archives)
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
        if unchecked > 0 {
            self.context.warnings.push(format!(
                "cannot verify {}: the archive is not in the store",
                count(unchecked, "unpacked package")
            ));
        }
        if !damaged.is_empty() {
            let error = Error::new(
                Code::IntegrityFail,
                "damaged entries were found and removed",
                "run `gdn install` to get them again",
            );
            return Err(error.with_details(damaged));
        }
        self.context.ui.status(
            "Verified",
            format!(
                "{} and {}",
                count(archives.len(), "archive"),
                count(ids.len() - unchecked, "unpacked package")
            ),
        );
        self.context.ui.report(&json!({ "archives": archives.len(), "packages": ids.len() - unchecked }), []);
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

    /// Removes what interrupted runs have left. A build that is still writing starts its entry again.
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

    fn report_removed(&self, archives: usize, packages: usize) {
        self.context.ui.status(
            "Removed",
            format!("{} and {}", count(archives, "archive"), count(packages, "unpacked package")),
        );
        self.context.ui.report(&json!({ "archives": archives, "packages": packages }), []);
    }
}

fn matches_requirement(id: &PackageId, wanted: &Requirement) -> bool {
    id.name == wanted.name && wanted.spec.matches(&id.version)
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
