//! Downloads or copies one archive into the store, from a remote store or from its own address.

use std::fs::File;
use std::path::Path;
use std::time::{Duration, Instant};

use super::http::{Http, Request};
use super::store::{PendingEntry, Served, Store, VerifiedArchive};
use super::transport::Method;
use super::{ArchiveRequest, Supply};
use crate::model::integrity::{Algorithm, Integrity};
use crate::model::source::Source;
use crate::support::error::{Code, Error, IoContext, Result};
use crate::support::limits::{Limit, Limits};
use crate::support::warning::Warning;

/// A download this slow looks like a hung build, since Cargo shows no output while a script runs.
const SLOW_DOWNLOAD: Duration = Duration::from_secs(10);

impl<'a> Supply<'a> {
    /// Downloads or copies an archive into the store, from the first of its own addresses that has it. It is verified
    /// if `expected` is given. Returns `None` if it needs the network and gdn is offline.
    pub(super) fn fetch_from_source(
        &self,
        wanted: ArchiveRequest<'_>,
        expected: Option<&Integrity>,
    ) -> Result<Option<VerifiedArchive>> {
        let mut outcome = self.fetch_from(wanted.source, wanted, expected);
        for address in wanted.file.iter().flat_map(|file| &file.fallbacks) {
            let Err(first) = &outcome else { break };
            outcome =
                self.fetch_from(address, wanted, expected).map_err(|next| first.clone().or_else_tried(next));
        }
        outcome
    }

    fn fetch_from(
        &self,
        source: &Source,
        wanted: ArchiveRequest<'_>,
        expected: Option<&Integrity>,
    ) -> Result<Option<VerifiedArchive>> {
        let (pending, served) = if let Some(path) = source.path(&self.folder) {
            (self.copy(&path, self.limits_for(wanted))?, Served::default())
        } else {
            let Some(http) = self.online()? else { return Ok(None) };
            let registry = wanted.real_name.and_then(|name| http.config().registry_for(name).ok());
            let request = Request::new(Method::Get, source.written(), registry.as_ref());
            self.download(http, request, wanted, expected)?
        };
        let actual = pending.digest(Algorithm::Sha512)?.into();
        let mut archive = pending.commit(expected.unwrap_or(&actual), source)?;
        archive.served = served;
        Ok(Some(archive))
    }

    fn limits_for(&self, wanted: ArchiveRequest<'_>) -> Limits {
        match (wanted.file, wanted.real_name) {
            (Some(file), _) => file.limits(self.limits),
            (None, None) => self.limits.for_download(),
            (None, Some(_)) => self.limits,
        }
    }

    /// Tries to download an archive by its hash from each remote store. The reason for each failure is added to
    /// `misses`.
    pub(super) fn fetch_from_remote_stores(
        &self,
        wanted: ArchiveRequest<'_>,
        expected: &Integrity,
        misses: &mut Vec<String>,
    ) -> Result<Option<VerifiedArchive>> {
        let (Some(http), Algorithm::Sha512) = (self.online()?, expected.algorithm()) else { return Ok(None) };
        for store in http.config().remote_stores() {
            for digest in expected.digests() {
                let mut request = Request::new(Method::Get, format!("{store}/{}", Store::key(digest)), None);
                request.retries = false;
                let pending = self.download(http, request, wanted, Some(expected));
                match pending.and_then(|(pending, _)| pending.commit(expected, &store)) {
                    Ok(archive) => return Ok(Some(archive)),
                    Err(error) => {
                        misses.push(format!("a remote store did not serve it: {}", error.faults()[0].message))
                    }
                }
            }
        }
        Ok(None)
    }

    /// Returns the HTTP client, or `None` if the network is forbidden.
    fn online(&self) -> Result<Option<Http<'a>>> {
        Ok(self.client()?.filter(|http| !http.config().is_offline()))
    }

    /// Returns the HTTP client, or `None` if there is no transport or `offline` is set. Those cases
    /// read no settings.
    pub(super) fn client(&self) -> Result<Option<Http<'a>>> {
        if self.offline {
            return Ok(None);
        }
        let Some(transport) = self.transport else { return Ok(None) };
        Ok(Some(Http::new(self.settings.config()?, transport)))
    }

    fn copy(&self, path: &Path, limits: Limits) -> Result<PendingEntry> {
        if !path.is_file() {
            let message = format!("the archive `{}` does not exist", path.display());
            return Err(Error::new(Code::NotFound, message, "restore it, or run `gdn update`"));
        }
        let file = File::open(path).io_context("read", path)?;
        if file.metadata().io_context("read", path)?.len() > limits.packed_size {
            return Err(
                limits.exceeded(Limit::PackedSize, &format!("the archive `{}` is too large", path.display()))
            );
        }
        let mut pending = self.store.begin()?;
        pending.append_all(file, limits.packed_size, path).map(|()| pending)
    }

    /// Downloads a file, and returns it with the metadata from the response's headers.
    fn download<'r>(
        &self,
        http: Http<'_>,
        mut request: Request<'r>,
        wanted: ArchiveRequest<'_>,
        expected: Option<&'r Integrity>,
    ) -> Result<(PendingEntry, Served)> {
        (request.checksum, request.size) = (expected, wanted.file.and_then(|file| file.size));
        let (start, progress) = (Instant::now(), |done, total| (self.progress)(wanted.id, done, total));
        let (config, subject) = (http.config(), format!("{} {}", wanted.id, wanted.source));
        self.outages.check(config, &request.url, &subject)?;
        let transfer = |request: &Request<'_>| {
            http.download(request, self.limits_for(wanted).for_transfer(), &self.store, &progress)
                .inspect_err(|error| self.outages.note(config, &request.url, &subject, error))
        };
        let download = transfer(&request)?;
        self.outages.clear(config, &request.url, &subject);
        let is_joined = download.is_joined();
        let mut outcome = download.into_file(expected);
        // If a resumed download fails its hash, the earlier bytes may be the bad ones. Download it
        // once more from the start.
        if is_joined
            && expected.is_some_and(|hash| !outcome.as_ref().is_ok_and(|(bytes, _)| bytes.matches(hash)))
        {
            drop(outcome);
            request.continues_part = false;
            outcome = transfer(&request)?.into_file(expected);
        }
        let (pending, served) = outcome?;
        if let (Some(warnings), true) = (self.slow_downloads, start.elapsed() >= SLOW_DOWNLOAD) {
            let (id, megabytes, seconds) =
                (wanted.id, pending.size() as f64 / 1e6, start.elapsed().as_secs());
            let text = format!(
                "downloaded {id} ({megabytes:.1} MB) in {seconds} s; `gdn fetch` does that ahead of a build, \
                 and shows its progress"
            );
            warnings.push_about(Warning::SlowDownload, &id.name, text);
        }
        Ok((pending, served))
    }
}
