//! Finds each locked archive: in a vendor folder, in the store, or at its source.

mod bring;
pub mod http;
pub mod proxy;
pub mod store;
#[cfg(feature = "tls")]
pub mod tls;
pub mod transport;
pub mod vendor;

use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::model::integrity::Integrity;
use crate::model::name::PackageId;
use crate::model::name::PackageName;
use crate::model::source::Source;
use crate::project::config::Config;
use crate::project::lockfile::Locked;
use crate::supply::http::Http;
use crate::supply::store::{Found, Store, VerifiedArchive};
use crate::supply::transport::Transport;
use crate::supply::vendor::Vendor;
use crate::support::error::{Code, Error, Faults, Result};
use crate::support::parallel;

/// Hears of a download: the package, the bytes so far, and the total if it is known.
pub type Progress<'a> = &'a (dyn Fn(&PackageId, u64, Option<u64>) + Sync);

/// The sources of one project's archives.
pub struct Supply<'a> {
    /// The places that are searched first.
    pub vendor: Vendor,
    /// Whether the network is forbidden.
    pub offline: bool,
    /// Hears of downloads.
    pub progress: Progress<'a>,
    /// `None` in a build that has no transport.
    http: Option<Http<'a>>,
    config: &'a Config,
    store: Store,
    folder: PathBuf,
    /// The remote stores that could not be reached, and are not asked again.
    down: Mutex<Vec<String>>,
}

/// An archive or a file that is to be fetched.
#[derive(Clone, Copy)]
pub struct Wanted<'a> {
    /// Its package.
    pub id: &'a PackageId,
    /// Its address.
    pub source: &'a Source,
    /// The name that says which registry it is from; `None` when it is from none.
    pub real_name: Option<&'a PackageName>,
}

impl<'a> Wanted<'a> {
    /// A registry's package, under its own name.
    pub fn package(id: &'a PackageId, source: &'a Source) -> Self {
        Self { id, source, real_name: Some(&id.name) }
    }
}

impl<'a> From<&'a Locked> for Wanted<'a> {
    fn from(locked: &'a Locked) -> Self {
        Self { id: &locked.id, source: &locked.resolved, real_name: locked.real_name() }
    }
}

impl<'a> Supply<'a> {
    /// The sources for a lockfile in `folder`.
    pub fn new(
        config: &'a Config,
        store: Store,
        folder: &Path,
        transport: Option<&'a dyn Transport>,
    ) -> Self {
        Self {
            vendor: Vendor::new(&config.env, folder),
            offline: config.env.is_offline(),
            progress: &|_, _, _| {},
            http: transport.map(|transport| Http::new(config, transport)),
            config,
            store,
            folder: folder.to_owned(),
            down: Mutex::default(),
        }
    }

    /// Gives every archive to `work`, in parallel. Offline, the error lists all that are missing.
    pub fn each<T: Send>(
        &self,
        archives: &[&Locked],
        work: impl Fn(&Locked, VerifiedArchive) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let is_down = AtomicBool::new(false);
        let outcomes = parallel::map(archives, parallel::REQUESTS, |locked| {
            // Waiting out a dead server once for every package would take minutes.
            if is_down.load(Ordering::Relaxed) {
                return None;
            }
            let outcome =
                self.get(locked).and_then(|archive| archive.map(|archive| work(locked, archive)).transpose());
            is_down.fetch_or(
                outcome.as_ref().is_err_and(|error| error.code() == Code::Network),
                Ordering::Relaxed,
            );
            Some(outcome.map_err(|error| error.in_package(&locked.id)))
        });
        let (mut faults, mut values, mut missing) = (Faults::default(), Vec::new(), Vec::new());
        for (locked, outcome) in archives.iter().zip(outcomes) {
            match outcome.and_then(|outcome| faults.keep(outcome)) {
                Some(Some(value)) => values.push(value),
                Some(None) => missing.push(format!("{} from {}", locked.id, locked.resolved)),
                None => {}
            }
        }
        if !missing.is_empty() {
            faults.push(self.offline_error(missing));
        }
        faults.finish().map(|()| values)
    }

    /// One archive; `None` when only the forbidden network has it.
    pub fn get(&self, locked: &Locked) -> Result<Option<VerifiedArchive>> {
        let outcome = match self.own_file(locked) {
            // A copy in the store must not hide that the file has changed.
            Some(path) => match VerifiedArchive::open(&path, &locked.integrity)? {
                Found::Whole(archive) => Ok(Some(archive)),
                Found::Damaged(actual) => Err(locked.integrity.mismatch(&locked.resolved, &actual)),
                Found::Nothing => self.find(locked),
            },
            None => self.find(locked),
        };
        outcome.map_err(|error| match (error.code(), locked.real_name()) {
            (Code::IntegrityFail, None) => error.with_hint(format!(
                "it has changed since it was pinned; if you trust the new bytes, run `gdn package update {}`",
                locked.id.name
            )),
            _ => error,
        })
    }

    /// The user's own file that `locked` pins, if it is there. That file may change, unlike a registry's.
    pub fn own_file(&self, locked: &Locked) -> Option<PathBuf> {
        locked.resolved.path(&self.folder).filter(|path| locked.real_name().is_none() && path.is_file())
    }

    fn find(&self, locked: &Locked) -> Result<Option<VerifiedArchive>> {
        let vendor_fault = match self.vendor.find(locked) {
            Ok(Some(archive)) => return Ok(Some(archive)),
            other => other.err(),
        };
        match (self.obtain(locked.into(), &locked.integrity), vendor_fault) {
            (Ok(None) | Err(_), Some(error)) => Err(error),
            (outcome, _) => outcome,
        }
    }

    /// Takes an archive from the store, or brings it there from a remote store or its own address. It is checked
    /// against `expected`, which may be a weaker hash than sha512. `None` when only the forbidden network has it.
    pub fn obtain(&self, wanted: Wanted<'_>, expected: &Integrity) -> Result<Option<VerifiedArchive>> {
        if let Some(archive) = self.store.find(expected) {
            return Ok(Some(archive));
        }
        let mut misses = Vec::new();
        let is_at_hand = wanted.source.path(&self.folder).is_some_and(|path| path.is_file());
        let remote = if is_at_hand { None } else { self.ask_remote_stores(wanted, expected, &mut misses) };
        let outcome = if remote.is_some() { Ok(remote) } else { self.bring(wanted, Some(expected)) };
        outcome.map_err(|error| error.with_details(misses).in_package(wanted.id))
    }

    /// Brings what is at an address now into the store, so that it can be pinned. `checksum` is its publisher's, if
    /// there is one. `None` when the network is forbidden.
    pub fn discover(
        &self,
        wanted: Wanted<'_>,
        checksum: Option<&Integrity>,
    ) -> Result<Option<VerifiedArchive>> {
        self.bring(wanted, checksum)
    }

    /// The error for archives that only the forbidden network has.
    pub fn offline_error(&self, missing: Vec<String>) -> Error {
        let why = if self.http.is_some() {
            "the network is forbidden"
        } else {
            "gdn-build lacks its `fetch` feature"
        };
        let count = if missing.len() == 1 {
            "1 archive is".to_owned()
        } else {
            format!("{} archives are", missing.len())
        };
        let hint = "where there is a network, run `gdn package fetch` to fill the store, or `gdn package vendor` \
                    to write a folder that can be committed";
        let absent = self
            .vendor
            .missing_places()
            .map(|place| format!("(`GOONDAN_VENDOR` names `{}`, which does not exist)", place.display()));
        Error::new(Code::Offline, format!("{count} missing or damaged, and {why}"), hint)
            .with_details(missing)
            .with_details(absent)
    }
}
