//! A package, or a folder of it, as an HTTP service for axum.

mod content_type;
mod headers;
mod respond;

use core::convert::Infallible;
use core::future::{Ready, ready};
use core::task::{Context, Poll};
use std::format;
use std::string::String;
use std::vec::Vec;

use axum::extract::OriginalUri;
use axum::http::{HeaderValue, Method, Request, StatusCode, Uri, header};
use axum::response::{IntoResponse, Redirect, Response};

use crate::{File, Package};

/// Serves embedded files. [`Package::serve`] makes it, for `Router::nest_service` or `Router::fallback_service`.
///
/// ```
/// fn app(bundles: gdn_embed::Bundles) -> axum::Router {
///     axum::Router::new().nest_service("/htmx", bundles.package("htmx.org").unwrap().serve().folder("dist"))
/// }
/// ```
///
/// It answers `GET` and `HEAD`, with content types, strong ETags, ranges and `index.html`. A compressed file goes
/// out as it is stored to a client that accepts gzip. No body is copied.
#[derive(Clone, Debug)]
#[must_use = "nothing is served until this is given to a router"]
pub struct Serve {
    package: Package,
    /// Empty, or a folder with `/` at its end. It is the start of an embedded path, so that clones are free.
    prefix: &'static str,
    fallback: Option<File>,
    cache_control: HeaderValue,
}

impl Package {
    /// An HTTP service for its files.
    pub fn serve(&self) -> Serve {
        Serve {
            package: *self,
            prefix: "",
            fallback: None,
            cache_control: HeaderValue::from_static("no-cache"),
        }
    }
}

impl Serve {
    /// Serves only what is in `folder`, a path from the package's root.
    ///
    /// # Panics
    ///
    /// When no embedded file is in that folder. Like a wrong route, this shows at start-up.
    #[track_caller]
    pub fn folder(self, folder: &str) -> Self {
        let parts = folder.split('/').filter(|part| !matches!(*part, "" | "."));
        let wanted: String = parts.flat_map(|part| [part, "/"]).collect();
        if wanted.is_empty() {
            return Self { prefix: "", ..self };
        }
        let Some(file) = self.package.files().find(|file| file.path().starts_with(&wanted)) else {
            panic!(
                "PKG_NOT_FOUND: the package `{}` has no embedded folder `{folder}`; check the path, and the \
                 package's `include` and `exclude` options",
                self.package.name()
            );
        };
        Self { prefix: &file.path()[..wanted.len()], ..self }
    }

    /// Answers with `page` where no file matches, as a single-page application needs.
    ///
    /// A path that ends in a known extension, such as `/old.js`, still gets 404: it asks for a file, not a page.
    pub fn fallback(self, page: File) -> Self {
        Self { fallback: Some(page), ..self }
    }

    /// Sets `Cache-Control`. The default is `no-cache`: a client keeps a file, and asks whether its ETag still holds.
    ///
    /// # Panics
    ///
    /// When `value` cannot be in a header.
    pub fn cache_control(self, value: &'static str) -> Self {
        Self { cache_control: HeaderValue::from_static(value), ..self }
    }

    fn answer<B>(&self, request: &Request<B>) -> Response {
        // A router strips its prefix, after which `/docs` and `/docs/` look the same.
        let original = request.extensions().get::<OriginalUri>().map_or(request.uri(), |uri| &uri.0);
        match self.find(request.uri().path()) {
            None => StatusCode::NOT_FOUND.into_response(),
            Some(_) if !matches!(*request.method(), Method::GET | Method::HEAD) => {
                (StatusCode::METHOD_NOT_ALLOWED, [(header::ALLOW, "GET, HEAD")]).into_response()
            }
            Some(Found::Index(_)) if !original.path().ends_with('/') => add_slash(original),
            Some(Found::Index(file) | Found::File(file)) => {
                respond::with_file(file, request.method(), request.headers(), &self.cache_control)
            }
        }
    }

    /// Paths are keys of a table, never joined on a disk, so `..` simply matches nothing.
    fn find(&self, url_path: &str) -> Option<Found> {
        let mut path = decode(self.prefix, url_path.strip_prefix('/')?)?;
        if let Some(file) = self.package.file(&path) {
            return Some(Found::File(file));
        }
        let fallback = self.fallback.filter(|_| content_type::of(&path).is_none());
        path.push_str(if url_path.ends_with('/') { "index.html" } else { "/index.html" });
        self.package.file(&path).map(Found::Index).or(fallback.map(Found::File))
    }
}

impl<B> tower_service::Service<Request<B>> for Serve {
    type Response = Response;
    type Error = Infallible;
    type Future = Ready<Result<Response, Infallible>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request<B>) -> Self::Future {
        ready(Ok(self.answer(&request)))
    }
}

enum Found {
    File(File),
    /// The page of the folder that was asked for.
    Index(File),
}

/// The address is relative, so it is right behind a proxy that strips a prefix, and never names another host.
fn add_slash(uri: &Uri) -> Response {
    let name = uri.path().rsplit('/').next().unwrap_or_default();
    let query = uri.query().map(|query| format!("?{query}")).unwrap_or_default();
    Redirect::temporary(&format!("./{name}/{query}")).into_response()
}

/// `prefix`, then `encoded` without its percent-encoding. `None` for what no file can be called.
fn decode(prefix: &str, encoded: &str) -> Option<String> {
    let digit = |byte: &u8| char::from(*byte).to_digit(16);
    let mut path = Vec::with_capacity(prefix.len() + encoded.len() + "/index.html".len());
    path.extend_from_slice(prefix.as_bytes());
    let mut rest = encoded.as_bytes();
    while let [first, tail @ ..] = rest {
        let escape = match rest {
            [b'%', high, low, tail @ ..] => digit(high).zip(digit(low)).map(|digits| (digits, tail)),
            _ => None,
        };
        if let Some(((high, low), tail)) = escape {
            // As a separator, `%2F` would slip past a router's guard on a folder.
            path.push(Some((high << 4 | low) as u8).filter(|byte| *byte != b'/')?);
            rest = tail;
        } else {
            path.push(*first);
            rest = tail;
        }
    }
    String::from_utf8(path).ok()
}
