//! `gdn package cache`.

use std::path::{Path, PathBuf};

use gdn_core::model::integrity::Hasher;
use gdn_core::model::integrity::{Algorithm, Digest};
use gdn_core::model::name::PackageId;
use gdn_core::model::requirement::Requirement;
use gdn_core::project::lockfile::Lockfile;
use gdn_core::supply::store::{Found, Store, VerifiedArchive};
use gdn_core::support::limits::Limits;
use gdn_core::support::{fs, parallel, temporary};
use gdn_core::{Code, Error, Result};
use serde_json::json;

use super::dependencies::argument;
use crate::client::Fetcher;
use crate::context::Context;
use crate::install::UnpackedPackages;
use crate::lock::Lock;
use crate::ui::{count, size, table};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Show where the caches are, and how large
    #[command(after_help = "Examples:
  gdn package cache info --json")]
    Info,
    /// Remove the store, the unpacked bundles and cached metadata, or one package's share of them
    #[command(after_help = "Examples:
  gdn package cache clean
  gdn package cache clean @goondan/base")]
    Clean {
        /// NAME or NAME@RANGE [default: everything]
        #[arg(value_name = "REF")]
        reference: Option<String>,
    },
    /// Hash every archive, compare every unpacked bundle with its archive, and remove what is damaged
    #[command(after_help = "Examples:
  gdn package cache verify")]
    Verify,
}

impl Command {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let (home, limits) = (context.home()?, context.config_here()?.limits);
        let cache = Cache { context, unpacked: UnpackedPackages::new(&home, limits), home, limits };
        let _alone = (!matches!(self, Self::Info) && cache.home.is_dir())
            .then(|| Lock::exclusive(&cache.home))
            .transpose()?;
        match self {
            Self::Info => cache.info(),
            Self::Clean { reference: None } => cache.clean_all(),
            Self::Clean { reference: Some(text) } => cache.clean(&argument(Requirement::parse(&text))?),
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

    /// Only what gdn writes goes: the home may be any folder, with a `bundles/` of its own.
    fn clean_all(&self) -> Result<()> {
        let (archives, ids) = (self.archives()?.len(), self.unpacked.list()?);
        ids.iter().try_for_each(|id| self.unpacked.remove(id))?;
        for part in ["receipts", "metadata", "aliases"] {
            fs::remove(&self.home.join("cache").join(part))?;
        }
        // Builds take no lock, and one that is writing would keep the folder from becoming empty.
        let store = Store::folder(&self.home);
        self.sweep()?;
        if std::fs::rename(&store, self.home.join(format!("{}store", temporary::PREFIX))).is_err() {
            fs::remove(&store)?;
        }
        self.sweep()?;
        self.unpacked.remove_empty_folders(&ids);
        self.removed(archives, ids.len());
        Ok(())
    }

    fn clean(&self, wanted: &Requirement) -> Result<()> {
        let is_meant = |id: &PackageId| id.name == wanted.name && wanted.spec.fits(&id.version);
        let ids: Vec<PackageId> = self.unpacked.list()?.into_iter().filter(is_meant).collect();
        // What only a build has fetched is known by the project's lockfile alone.
        let lockfile = self
            .context
            .target()
            .ok()
            .and_then(|target| Lockfile::read(&target.lockfile(), self.limits).ok()?)
            .unwrap_or_default();
        let locked = lockfile
            .packages
            .into_values()
            .filter(|locked| is_meant(&locked.id))
            .map(|locked| locked.integrity);
        let mut archives = 0;
        for pin in ids.iter().filter_map(|id| self.unpacked.origin(id)).chain(locked) {
            for path in pin
                .digests()
                .iter()
                .map(|digest| Store::path(&self.home, digest))
                .filter(|path| path.exists())
            {
                fs::remove(&path)?;
                archives += 1;
            }
        }
        ids.iter().try_for_each(|id| self.unpacked.remove(id))?;
        self.unpacked.remove_empty_folders(&ids);
        fs::remove(&Fetcher::folder(&self.home).join(wanted.name.as_str()))?;
        self.removed(archives, ids.len());
        Ok(())
    }

    fn verify(&self) -> Result<()> {
        self.sweep()?;
        let (archives, ids, mut damaged) = (self.archives()?, self.unpacked.list()?, Vec::new());
        let is_whole = |(path, digest): &(PathBuf, Digest)| {
            matches!(VerifiedArchive::open(path, &digest.clone().into()), Ok(Found::Whole(_)))
        };
        for ((path, _), _) in archives
            .iter()
            .zip(parallel::map(&archives, parallel::cores(), is_whole))
            .filter(|(_, is_whole)| !is_whole)
        {
            fs::remove(path)?;
            damaged.push(format!("the archive {}", path.display()));
        }
        let mut unchecked = 0;
        for (id, verdict) in
            ids.iter().zip(parallel::map(&ids, parallel::cores(), |id| self.matches_archive(id)))
        {
            match verdict? {
                Some(true) => {}
                Some(false) => {
                    self.unpacked.remove(id).map(|()| damaged.push(format!("the unpacked {id}")))?
                }
                None => unchecked += 1,
            }
        }
        if unchecked > 0 {
            self.context.warnings.push(format!(
                "{} could not be checked, for want of the archive",
                count(unchecked, "unpacked package")
            ));
        }
        if !damaged.is_empty() {
            let error = Error::new(
                Code::IntegrityFail,
                "damaged entries were found and removed",
                "run `gdn package install` to get them again",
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

    /// Whether an unpacked package has exactly its archive's files; `None` when the archive is not in the store.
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
    fn sweep(&self) -> Result<()> {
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

    fn removed(&self, archives: usize, packages: usize) {
        self.context.ui.status(
            "Removed",
            format!("{} and {}", count(archives, "archive"), count(packages, "unpacked package")),
        );
        self.context.ui.report(&json!({ "archives": archives, "packages": packages }), []);
    }
}

/// Every file under `folder`. Links are not followed.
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
