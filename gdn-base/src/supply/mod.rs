//! Finds each locked archive: in a vendor folder, in the store, or at its source.

mod download;
pub mod http;
pub mod parts;
pub mod proxy;
pub mod store;
pub mod transport;
pub mod vendor;
mod verified;

use std::path::{Path, PathBuf};

use crate::model::integrity::Integrity;
use crate::model::name::PackageId;
use crate::model::name::PackageName;
use crate::model::source::Source;
use crate::project::config::Config;
use crate::project::lockfile::{Locked, PinnedFile};
use crate::supply::http::Outages;
use crate::supply::store::{Store, Verification, VerifiedArchive};
use crate::supply::transport::Transport;
use crate::supply::vendor::Vendor;
use crate::support::env::Env;
use crate::support::error::{Code, Error, Faults, Result};
use crate::support::limits::Limits;
use crate::support::parallel;
use crate::support::warning::Warnings;

/// A callback for the progress of a download. It gets the package, the bytes so far, and the total if it is known.
pub type Progress<'a> = &'a (dyn Fn(&PackageId, u64, Option<u64>) + Sync);

/// Provides the network settings. It is called only when something must be downloaded, so that a
/// build with all its archives reads no credential.
pub trait ConfigSource: Sync {
    /// Returns the settings, which it may first have to read.
    fn config(&self) -> Result<&Config>;
}

impl ConfigSource for Config {
    fn config(&self) -> Result<&Config> {
        Ok(self)
    }
}

/// Finds or fetches the archives of one project.
pub struct Supply<'a> {
    /// The places that are searched first.
    pub vendor: Vendor,
    /// Whether downloads are disabled.
    pub offline: bool,
    /// Called as each download progresses.
    pub progress: Progress<'a>,
    /// Where to report a slow download. A build sets it, since warnings are the only output that
    /// Cargo shows.
    pub slow_downloads: Option<&'a Warnings>,
    /// `None` in a build that has no transport.
    transport: Option<&'a dyn Transport>,
    settings: &'a dyn ConfigSource,
    limits: Limits,
    store: Store,
    folder: PathBuf,
    outages: Outages,
    /// Kept apart from `settings`, which an offline build does not read.
    offline_note: Option<String>,
}

/// An archive or a file that is to be fetched.
#[derive(Clone, Copy)]
pub struct ArchiveRequest<'a> {
    /// Its package.
    pub id: &'a PackageId,
    /// Its address.
    pub source: &'a Source,
    /// The package's name in its registry, which an alias does not change. It is `None` for a URL or file dependency.
    pub real_name: Option<&'a PackageName>,
    /// The fallback addresses and the sizes of a pinned download.
    pub file: Option<&'a PinnedFile>,
}

impl<'a> ArchiveRequest<'a> {
    /// Creates the request for a registry's package that has no alias.
    pub fn package(id: &'a PackageId, source: &'a Source) -> Self {
        Self { id, source, real_name: Some(&id.name), file: None }
    }

    /// Creates the request for an address that has no pin.
    pub fn unpinned(id: &'a PackageId, source: &'a Source) -> Self {
        Self { id, source, real_name: None, file: None }
    }
}

impl<'a> From<&'a Locked> for ArchiveRequest<'a> {
    fn from(locked: &'a Locked) -> Self {
        Self { id: &locked.id, source: &locked.resolved, real_name: locked.real_name(), file: locked.file() }
    }
}

impl<'a> Supply<'a> {
    /// Creates the supply for a lockfile in `folder`.
    pub fn new(
        env: &Env,
        limits: Limits,
        store: Store,
        folder: &Path,
        settings: &'a dyn ConfigSource,
        transport: Option<&'a dyn Transport>,
    ) -> Self {
        Self {
            vendor: Vendor::new(env, folder),
            offline: env.is_offline(),
            progress: &|_, _, _| {},
            slow_downloads: None,
            transport,
            settings,
            limits,
            store,
            folder: folder.to_owned(),
            outages: Outages::default(),
            offline_note: env.offline_note(),
        }
    }

    /// Fetches every archive and passes it to `work`, in parallel. When offline, the error lists all that are
    /// missing.
    pub fn fetch_each<T: Send>(
        &self,
        archives: &[&Locked],
        work: impl Fn(&Locked, VerifiedArchive) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let (mut faults, mut values, mut missing) = (Faults::default(), Vec::new(), Vec::new());
        let mut reported = Vec::new();
        for (locked, outcome) in archives.iter().zip(self.try_fetch_each(archives, work)) {
            match outcome {
                Ok(Some(value)) => values.push(value),
                Ok(None) => missing.push(format!("{} from {}", locked.id, locked.resolved)),
                Err(error)
                    if error.code() == Code::Network && reported.contains(&error.faults()[0].message) => {}
                Err(error) => {
                    reported.push(error.faults()[0].message.clone());
                    faults.push(error);
                }
            }
        }
        if !missing.is_empty() {
            faults.push(self.offline_error(missing));
        }
        faults.finish().map(|()| values)
    }

    /// Like [`Supply::fetch_each`], with an outcome for each archive. That is `None` for one that needs the network
    /// while gdn is offline.
    pub fn try_fetch_each<T: Send>(
        &self,
        archives: &[&Locked],
        work: impl Fn(&Locked, VerifiedArchive) -> Result<T> + Sync,
    ) -> Vec<Result<Option<T>>> {
        parallel::map(archives, parallel::REQUESTS, |locked| {
            let outcome = self
                .fetch(locked)
                .and_then(|archive| archive.map(|archive| work(locked, archive)).transpose());
            outcome.map_err(|error| error.in_package(&locked.id))
        })
    }

    /// Returns the verified archive of `locked` from a local file, a vendor folder or the store, or else downloads
    /// it. Returns `None` if it needs the network and gdn is offline.
    pub fn fetch(&self, locked: &Locked) -> Result<Option<VerifiedArchive>> {
        let outcome = match self.pinned_local_file(locked) {
            // A copy in the store must not hide that the file has changed.
            Some(path) => match VerifiedArchive::open(&path, &locked.integrity)? {
                Verification::Valid(archive) => Ok(Some(archive)),
                Verification::Mismatch(actual) => Err(locked.integrity.mismatch(&locked.resolved, &actual)),
                Verification::Missing => self.find_vendored_or_fetch(locked),
            },
            None => self.find_vendored_or_fetch(locked),
        };
        outcome.map_err(|error| match (error.code(), locked.real_name()) {
            (Code::IntegrityFail, None) => error.with_hint(format!(
                "it has changed since it was pinned; if you trust the new bytes, run `gdn update {}`",
                locked.id.name
            )),
            _ => error,
        })
    }

    /// Like [`Supply::fetch`], but being offline is an error.
    pub fn require(&self, locked: &Locked) -> Result<VerifiedArchive> {
        self.fetch(locked)?
            .ok_or_else(|| self.offline_error(vec![format!("{} from {}", locked.id, locked.resolved)]))
    }

    /// Returns whether an offline supply has a file for `locked`. A damaged one counts, so that its error is reported.
    pub fn has_offline(&self, locked: &Locked) -> bool {
        self.fetch(locked).map_or_else(|error| error.code() != Code::NotFound, |archive| archive.is_some())
    }

    /// Returns the local file that `locked` pins, if it exists. Unlike a registry's archive, that file may change.
    pub fn pinned_local_file(&self, locked: &Locked) -> Option<PathBuf> {
        locked.local_file(&self.folder)
    }

    fn find_vendored_or_fetch(&self, locked: &Locked) -> Result<Option<VerifiedArchive>> {
        let vendor_fault = match self.vendor.find(locked) {
            Ok(Some(archive)) => return Ok(Some(archive)),
            other => other.err(),
        };
        match (self.fetch_by_hash(locked.into(), &locked.integrity), vendor_fault) {
            (Ok(None) | Err(_), Some(error)) => Err(error),
            (outcome, _) => outcome,
        }
    }

    /// Returns an archive from the store, or first fetches it from a remote store or its own address. It is verified
    /// against `expected`, which may be a weaker hash than sha512. Returns `None` if it needs the network and gdn is
    /// offline.
    pub fn fetch_by_hash(
        &self,
        wanted: ArchiveRequest<'_>,
        expected: &Integrity,
    ) -> Result<Option<VerifiedArchive>> {
        if let Some(archive) = self.store.find(expected) {
            return Ok(Some(archive));
        }
        let mut misses = Vec::new();
        let is_local_file = wanted.source.path(&self.folder).is_some_and(|path| path.is_file());
        let remote =
            if is_local_file { None } else { self.fetch_from_remote_stores(wanted, expected, &mut misses)? };
        let outcome =
            if remote.is_some() { Ok(remote) } else { self.fetch_from_source(wanted, Some(expected)) };
        outcome.map_err(|error| error.with_details(misses).in_package(wanted.id))
    }

    /// Downloads the current content of an address into the store, so that it can be pinned. `checksum` is the
    /// publisher's, if there is one. Returns `None` if it needs the network and gdn is offline.
    pub fn download_unpinned(
        &self,
        wanted: ArchiveRequest<'_>,
        checksum: Option<&Integrity>,
    ) -> Result<Option<VerifiedArchive>> {
        self.fetch_from_source(wanted, checksum)
    }

    /// Returns the error for archives that cannot be downloaded because gdn is offline.
    pub fn offline_error(&self, missing: Vec<String>) -> Error {
        let why = if self.transport.is_some() {
            "the network is forbidden"
        } else {
            "this build has no feature that downloads: `fetch` of gdn-build, `tls` of gdn-fetch, or `curl` of either"
        };
        let count = if missing.len() == 1 {
            "1 archive is".to_owned()
        } else {
            format!("{} archives are", missing.len())
        };
        let hint = "where there is a network, run `gdn fetch` to fill the store, or `gdn vendor` \
                    to write a folder that can be committed";
        let absent = self
            .vendor
            .missing_places()
            .map(|place| format!("(`GDN_VENDOR` names `{}`, which does not exist)", place.display()));
        Error::new(Code::Offline, format!("{count} missing or damaged, and {why}"), hint)
            .with_details(missing)
            .with_details(absent)
            .with_details(self.offline_note.clone().or_else(|| self.client().ok()??.config().offline_note()))
    }
}
