//! Metadata over HTTP, cached with its ETag at `<home>/cache/metadata/<name>/<hash of the request>`.
//!
//! A cache file is the body's SHA-256 on one line, the ETag on the next, then the body.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use gdn_core::model::integrity::Algorithm;
use gdn_core::project::config::{Config, Registry};
use gdn_core::supply::http::{Http, Outages, Request};
use gdn_core::supply::transport::Method;
use gdn_core::support::error::IoContext;
use gdn_core::support::fs;
use gdn_core::support::temporary::TempFile;
use gdn_core::{Code, Error, Result};

use super::offline_error;
use crate::context::Context;

pub(crate) struct Fetcher<'a> {
    pub(crate) context: &'a Context,
    pub(crate) config: &'a Config,
    pub(crate) http: Http<'a>,
    outages: Outages,
    prefers_cache: AtomicBool,
    used_cache: AtomicBool,
}

/// Whether a request may be answered from a cache.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Freshness {
    /// The cache is used as `--offline` and `--prefer-offline` say.
    Cached,
    /// Neither the local cache nor a proxy's is used.
    Uncached,
}

/// The outcome of a request for metadata that did not fail.
pub(super) enum Lookup {
    Found(Vec<u8>),
    Missing,
    /// The server rejects this encoding of the URL.
    UrlRejected(Error),
}

impl Lookup {
    pub(super) fn into_body(self) -> Result<Option<Vec<u8>>> {
        match self {
            Self::Found(body) => Ok(Some(body)),
            Self::Missing => Ok(None),
            Self::UrlRejected(error) => Err(error),
        }
    }
}

impl<'a> Fetcher<'a> {
    pub(super) fn new(context: &'a Context, config: &'a Config) -> Self {
        Self {
            context,
            config,
            http: context.http(config),
            outages: Outages::default(),
            prefers_cache: context.flags.prefer_offline.into(),
            used_cache: false.into(),
        }
    }

    /// Returns the folder in `home` that holds all cached metadata.
    pub(crate) fn folder(home: &Path) -> PathBuf {
        home.join("cache").join("metadata")
    }

    /// Fetches the body at `url`. `name` is its folder in the cache.
    pub(super) fn look_up(
        &self,
        freshness: Freshness,
        url: &str,
        registry: &Registry,
        accept: &str,
        name: &str,
    ) -> Result<Lookup> {
        let path = self.path(url, accept, name);
        let cached = match freshness {
            Freshness::Cached => path.as_deref().and_then(read),
            Freshness::Uncached => None,
        };
        let is_offline = self.config.is_offline();
        match cached {
            Some((_, body)) if is_offline || self.prefers_cache.load(Ordering::Relaxed) => {
                self.used_cache.store(true, Ordering::Relaxed);
                return Ok(Lookup::Found(body));
            }
            None if is_offline => return Err(offline_error(self.config, format!("`{url}` is not cached"))),
            _ => {}
        }
        let mut request = Request::new(Method::Get, url, Some(registry));
        request.headers.push(("accept", accept.to_owned()));
        if freshness == Freshness::Uncached {
            request.headers.push(("cache-control", "no-cache".to_owned()));
        }
        request.headers.extend(
            cached
                .iter()
                .filter(|(etag, _)| !etag.is_empty())
                .map(|(etag, _)| ("if-none-match", etag.clone())),
        );
        self.outages.check(self.config, url, url)?;
        let reply =
            self.http.send(&request).inspect_err(|error| self.outages.note(self.config, url, url, error))?;
        match (reply.status.code, cached) {
            (304, Some((_, body))) => Ok(Lookup::Found(body)),
            (400 | 405 | 406, _) if reply.error().code() != Code::AuthRequired => {
                Ok(Lookup::UrlRejected(reply.error()))
            }
            (404 | 410, _) => {
                _ = path.map(|path| fs::remove(&path));
                Ok(Lookup::Missing)
            }
            _ => {
                let reply = reply.success()?;
                // A cache that cannot be written only costs the next run a download.
                _ = path.map(|path| write(&path, reply.header("etag").unwrap_or_default(), &reply.body));
                Ok(Lookup::Found(reply.body))
            }
        }
    }

    /// Removes the cached response for `url`.
    pub(crate) fn forget(&self, url: &str, accept: &str, name: &str) {
        _ = self.path(url, accept, name).map(|path| fs::remove(&path));
    }

    /// Turns `--prefer-offline` off. Returns whether a retry could help: the cache was used, and the network is
    /// allowed.
    pub(super) fn stop_preferring_cache(&self) -> bool {
        self.prefers_cache.swap(false, Ordering::Relaxed)
            && self.used_cache.load(Ordering::Relaxed)
            && !self.config.is_offline()
    }

    fn path(&self, url: &str, accept: &str, name: &str) -> Option<PathBuf> {
        let key = Algorithm::Sha256.digest(format!("{url} {accept}").as_bytes()).to_hex();
        self.context.home().ok().map(|home| Self::folder(&home).join(name).join(&key[..32]))
    }
}

/// Returns the ETag and the body, or `None` when the file is missing or damaged.
fn read(path: &Path) -> Option<(String, Vec<u8>)> {
    let mut bytes = std::fs::read(path).ok()?;
    let mut parts = bytes.splitn(3, |&byte| byte == b'\n');
    let (checksum, etag, body) = (parts.next()?, parts.next()?, parts.next()?);
    let (etag, head_len) = (String::from_utf8(etag.to_vec()).ok()?, bytes.len() - body.len());
    if Algorithm::Sha256.digest(body).to_hex().as_bytes() != checksum || etag.contains(char::is_control) {
        return None;
    }
    bytes.drain(..head_len);
    Some((etag, bytes))
}

/// Writes a cache file that only its owner can read, since a package may be restricted.
fn write(path: &Path, etag: &str, body: &[u8]) -> Result<()> {
    let mut temporary = TempFile::private_in(fs::parent(path))?;
    let head = format!("{}\n{etag}\n", Algorithm::Sha256.digest(body).to_hex());
    temporary
        .file
        .write_all(head.as_bytes())
        .and_then(|()| temporary.file.write_all(body))
        .io_context("write", path)?;
    temporary.persist(path)
}
