//! Finds each locked archive: in a vendor folder, in the store, or at its source.

pub mod http;
pub mod proxy;
pub mod store;
#[cfg(feature = "tls")]
pub mod tls;
pub mod transport;
pub mod vendor;

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use crate::model::integrity::Integrity;
use crate::model::name::PackageId;
use crate::project::config::Config;
use crate::project::lockfile::{Locked, Source};
use crate::supply::http::{Download, Http, Request};
use crate::supply::store::{Store, VerifiedArchive};
use crate::supply::transport::{Method, Transport};
use crate::supply::vendor::Vendor;
use crate::support::error::{Code, Error, Faults, IoContext, Result};
use crate::support::limits::Limit;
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
        let vendor_fault = match self.vendor.find(locked) {
            Ok(Some(archive)) => return Ok(Some(archive)),
            other => other.err(),
        };
        match (self.obtain(&locked.id, &locked.resolved, &locked.integrity), vendor_fault) {
            (Ok(None) | Err(_), Some(error)) => Err(error),
            (outcome, _) => outcome,
        }
    }

    /// Takes an archive from the store, or brings it there from `source`, checked against `expected`, which may
    /// be a weaker hash than sha512. `None` when only the forbidden network has it.
    pub fn obtain(
        &self,
        id: &PackageId,
        source: &Source,
        expected: &Integrity,
    ) -> Result<Option<VerifiedArchive>> {
        if let Some(archive) = self.store.find(expected) {
            return Ok(Some(archive));
        }
        match (source.path(&self.folder), self.http) {
            (Some(path), _) => self.copy(&path, expected).map(Some),
            (None, Some(http)) if !self.offline => self.download(http, id, source, expected).map(Some),
            (None, _) => Ok(None),
        }
        .map_err(|error| error.in_package(id))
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

    fn copy(&self, path: &Path, expected: &Integrity) -> Result<VerifiedArchive> {
        if !path.is_file() {
            let message = format!("the archive `{}` does not exist", path.display());
            return Err(Error::new(Code::NotFound, message, "restore it, or run `gdn package update`"));
        }
        let limits = self.config.limits;
        let file = File::open(path).doing("read", path)?;
        if file.metadata().doing("read", path)?.len() > limits.packed_size {
            return Err(
                limits.exceeded(Limit::PackedSize, &format!("the archive `{}` is too large", path.display()))
            );
        }
        let mut incoming = self.store.begin()?;
        incoming.append_all(file, limits.packed_size, path)?;
        incoming.commit(expected, path.display())
    }

    fn download(
        &self,
        http: Http<'_>,
        id: &PackageId,
        source: &Source,
        expected: &Integrity,
    ) -> Result<VerifiedArchive> {
        let registry = self.config.registry_for(&id.name).ok();
        let request = Request::new(Method::Get, source.written(), registry.as_ref());
        let progress = |done, total| (self.progress)(id, done, total);
        let Download { incoming, is_encoded, web_page } = http.download(&request, &self.store, &progress)?;
        if !expected.accepts(&incoming.digest(expected.algorithm())?) {
            if let Some(error) = web_page {
                return Err(error);
            }
            if is_encoded {
                let mut decoded = self.store.begin()?;
                let decoder = flate2::read::GzDecoder::new(incoming.reader()?);
                let inflated = decoded.append_all(decoder, self.config.limits.packed_size, &self.folder);
                if let Ok(archive) = inflated.and_then(|()| decoded.commit(expected, source)) {
                    return Ok(archive);
                }
            }
        }
        incoming.commit(expected, source)
    }
}
