//! Downloads or copies one archive into the store, from a remote store or from its own address.

use std::fs::File;
use std::path::Path;
use std::sync::PoisonError;
use std::time::Instant;

use super::http::{Http, Request};
use super::store::{PendingEntry, Store, VerifiedArchive};
use super::transport::Method;
use super::{ArchiveRequest, Downloaded, Supply};
use crate::model::integrity::{Algorithm, Integrity};
use crate::support::error::{Code, Error, IoContext, Result};
use crate::support::limits::Limit;

impl Supply<'_> {
    /// Downloads or copies an archive from its own address into the store, and verifies it if `expected` is given.
    /// Returns `None` if it needs the network and gdn is offline.
    pub(super) fn fetch_from_source(
        &self,
        wanted: ArchiveRequest<'_>,
        expected: Option<&Integrity>,
    ) -> Result<Option<VerifiedArchive>> {
        let (pending, suggested_name) = match (wanted.source.path(&self.folder), self.online()) {
            (Some(path), _) => (self.copy(&path)?, None),
            (None, Some(http)) => {
                let registry = wanted.real_name.and_then(|name| self.config.registry_for(name).ok());
                let request = Request::new(Method::Get, wanted.source.written(), registry.as_ref());
                self.download(http, request, wanted, expected)?
            }
            (None, None) => return Ok(None),
        };
        let actual = pending.digest(Algorithm::Sha512)?.into();
        let mut archive = pending.commit(expected.unwrap_or(&actual), wanted.source)?;
        archive.suggested_name = suggested_name;
        Ok(Some(archive))
    }

    /// Tries to download an archive by its hash from each remote store. The reason for each failure is added to
    /// `misses`.
    pub(super) fn fetch_from_remote_stores(
        &self,
        wanted: ArchiveRequest<'_>,
        expected: &Integrity,
        misses: &mut Vec<String>,
    ) -> Option<VerifiedArchive> {
        let http = self.online().filter(|_| expected.algorithm() == Algorithm::Sha512)?;
        let unreachable_stores = || self.unreachable_stores.lock().unwrap_or_else(PoisonError::into_inner);
        for store in self.config.remote_stores() {
            for digest in expected.digests().iter().filter(|_| !unreachable_stores().contains(&store)) {
                let mut request = Request::new(Method::Get, format!("{store}/{}", Store::key(digest)), None);
                request.retries = false;
                let pending = self.download(http, request, wanted, Some(expected));
                match pending.and_then(|(pending, _)| pending.commit(expected, &store)) {
                    Ok(archive) => return Some(archive),
                    Err(error) => {
                        unreachable_stores().extend((error.code() == Code::Network).then(|| store.clone()));
                        misses
                            .push(format!("a remote store did not serve it: {}", error.faults()[0].message));
                    }
                }
            }
        }
        None
    }

    fn online(&self) -> Option<Http<'_>> {
        self.http.filter(|_| !self.offline)
    }

    fn copy(&self, path: &Path) -> Result<PendingEntry> {
        if !path.is_file() {
            let message = format!("the archive `{}` does not exist", path.display());
            return Err(Error::new(Code::NotFound, message, "restore it, or run `gdn update`"));
        }
        let (limits, file) = (self.config.limits, File::open(path).io_context("read", path)?);
        if file.metadata().io_context("read", path)?.len() > limits.packed_size {
            return Err(
                limits.exceeded(Limit::PackedSize, &format!("the archive `{}` is too large", path.display()))
            );
        }
        let mut pending = self.store.begin()?;
        pending.append_all(file, limits.packed_size, path).map(|()| pending)
    }

    /// Downloads a file, and returns it with the name that the server suggests.
    fn download(
        &self,
        http: Http<'_>,
        mut request: Request<'_>,
        wanted: ArchiveRequest<'_>,
        expected: Option<&Integrity>,
    ) -> Result<(PendingEntry, Option<String>)> {
        request.has_checksum = expected.is_some();
        let (start, progress) = (Instant::now(), |done, total| (self.progress)(wanted.id, done, total));
        let mut download = http.download(&request, &self.store, &progress)?;
        let name = download.file_name.take();
        let pending = download.into_file(expected)?;
        (self.on_download)(&Downloaded { id: wanted.id, size: pending.size(), duration: start.elapsed() });
        Ok((pending, name))
    }
}
