//! Brings one archive into the store, from a remote store or from its own address.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::PoisonError;

use super::http::{Download, Http, Request};
use super::store::{Incoming, Store, VerifiedArchive};
use super::transport::Method;
use super::{Supply, Wanted};
use crate::model::integrity::{Algorithm, Integrity};
use crate::support::error::{Code, Error, IoContext, Result};
use crate::support::limits::Limit;

impl Supply<'_> {
    /// Without `expected`, it takes whatever is there. `None` when only the forbidden network has it.
    pub(super) fn bring(
        &self,
        wanted: Wanted<'_>,
        expected: Option<&Integrity>,
    ) -> Result<Option<VerifiedArchive>> {
        let incoming = match (wanted.source.path(&self.folder), self.online()) {
            (Some(path), _) => self.copy(&path)?,
            (None, Some(http)) => {
                let registry = wanted.real_name.and_then(|name| self.config.registry_for(name).ok());
                let request = Request::new(Method::Get, wanted.source.written(), registry.as_ref());
                self.download(http, &request, wanted, expected)?
            }
            (None, None) => return Ok(None),
        };
        let own = incoming.digest(Algorithm::Sha512)?.into();
        incoming.commit(expected.unwrap_or(&own), wanted.source).map(Some)
    }

    /// Asks each remote store by hash. Why one did not serve goes to `misses`.
    pub(super) fn ask_remote_stores(
        &self,
        wanted: Wanted<'_>,
        expected: &Integrity,
        misses: &mut Vec<String>,
    ) -> Option<VerifiedArchive> {
        let http = self.online().filter(|_| expected.algorithm() == Algorithm::Sha512)?;
        let down = || self.down.lock().unwrap_or_else(PoisonError::into_inner);
        for store in self.config.remote_stores() {
            for digest in expected.digests().iter().filter(|_| !down().contains(&store)) {
                let mut request = Request::new(Method::Get, format!("{store}/{}", Store::key(digest)), None);
                request.retries = false;
                let incoming = self.download(http, &request, wanted, Some(expected));
                match incoming.and_then(|incoming| incoming.commit(expected, &store)) {
                    Ok(archive) => return Some(archive),
                    Err(error) => {
                        down().extend((error.code() == Code::Network).then(|| store.clone()));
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

    fn copy(&self, path: &Path) -> Result<Incoming> {
        if !path.is_file() {
            let message = format!("the archive `{}` does not exist", path.display());
            return Err(Error::new(Code::NotFound, message, "restore it, or run `gdn package update`"));
        }
        let (limits, file) = (self.config.limits, File::open(path).doing("read", path)?);
        if file.metadata().doing("read", path)?.len() > limits.packed_size {
            return Err(
                limits.exceeded(Limit::PackedSize, &format!("the archive `{}` is too large", path.display()))
            );
        }
        let mut incoming = self.store.begin()?;
        incoming.append_all(file, limits.packed_size, path).map(|()| incoming)
    }

    /// The bytes that the server means: some compress a file on the way unasked, and some only say that they did.
    fn download(
        &self,
        http: Http<'_>,
        request: &Request<'_>,
        wanted: Wanted<'_>,
        expected: Option<&Integrity>,
    ) -> Result<Incoming> {
        let progress = |done, total| (self.progress)(wanted.id, done, total);
        let Download { incoming, is_encoded, web_page } = http.download(request, &self.store, &progress)?;
        let is_expected = |bytes: &Incoming| {
            expected
                .is_some_and(|hash| bytes.digest(hash.algorithm()).is_ok_and(|digest| hash.accepts(&digest)))
        };
        if is_expected(&incoming) {
            return Ok(incoming);
        }
        if let Some(error) = web_page {
            return Err(error);
        }
        let Some(decoded) = is_encoded.then(|| self.decoded(&incoming)).flatten() else {
            return Ok(incoming);
        };
        let is_gzip_file = wanted.source.file_name().is_some_and(|name| name.as_str().ends_with("gz"));
        let is_meant = match expected {
            Some(_) => is_expected(&decoded),
            None => !is_gzip_file || begins_as_gzip(&decoded),
        };
        Ok(if is_meant { decoded } else { incoming })
    }

    /// `None` unless the bytes are whole gzip, within the limit.
    fn decoded(&self, incoming: &Incoming) -> Option<Incoming> {
        let (mut decoded, most) = (self.store.begin().ok()?, self.config.limits.packed_size);
        decoded.append_all(flate2::read::GzDecoder::new(incoming.reader().ok()?), most, &self.folder).ok()?;
        (decoded.size() <= most).then_some(decoded)
    }
}

fn begins_as_gzip(incoming: &Incoming) -> bool {
    let mut start = [0; 2];
    incoming.reader().is_ok_and(|mut file| file.read_exact(&mut start).is_ok()) && start == [0x1F, 0x8B]
}
