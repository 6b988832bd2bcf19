//! Maps a request to a file, and chooses the response's `Cache-Control`.

use std::format;

use bytes::Bytes;
use http::{HeaderValue, Method, Response, StatusCode, header};

use super::content::Content;
use super::headers::Coding;
use super::request::RequestParts;
use super::respond::{self, FileResponse};
use super::{Serve, headers, percent};
use crate::{File, content_type};

enum Lookup {
    File(Content),
    /// The `index.html` of the requested folder.
    Index(Content),
    /// No file. A path with no known extension may be a page of a single-page application.
    Missing {
        is_page: bool,
    },
}

impl Serve {
    pub(super) fn handle(&self, request: &RequestParts<'_>) -> Response<Bytes> {
        let (lookup, is_fallback_page) = self.find(request.path);
        let response = match lookup {
            Lookup::Missing { is_page } => self.handle_missing(request, is_page),
            _ if !is_get_or_head(request) => method_not_allowed(),
            Lookup::Index(_) if self.redirects_folders && !request.original_path.ends_with('/') => {
                redirect_with_slash(request)
            }
            Lookup::Index(content) | Lookup::File(content) => {
                let version = request.query.and_then(|it| it.split('&').find_map(|it| it.strip_prefix("v=")));
                let cache_control = match version {
                    Some(version) if version == content.version() => self.caching.versioned(request.headers),
                    // During a rollout, an old server may get the new version's URL. Its response must not be cached as
                    // immutable.
                    Some(_) => &self.caching.revalidated,
                    None if is_fallback_page || matches!(content, Content::Live { .. }) => {
                        &self.caching.revalidated
                    }
                    None => &self.caching.unversioned,
                };
                self.file_response(content, cache_control.clone()).respond_to(request)
            }
        };
        self.with_cache_control(response)
    }

    /// Responds with content that the caller has looked up. The flag in `found` says whether it may be cached as
    /// immutable.
    pub(super) fn handle_found(
        &self,
        found: Option<(Content, bool)>,
        request: &RequestParts<'_>,
    ) -> Response<Bytes> {
        self.with_cache_control(match found {
            None => self.handle_missing(request, false),
            Some(_) if !is_get_or_head(request) => method_not_allowed(),
            Some((content, is_versioned)) => {
                let cache_control = if is_versioned {
                    self.caching.versioned(request.headers)
                } else {
                    &self.caching.revalidated
                };
                self.file_response(content, cache_control.clone()).respond_to(request)
            }
        })
    }

    fn with_cache_control(&self, mut response: Response<Bytes>) -> Response<Bytes> {
        // A cache may store a 404 that has no `Cache-Control`, and then hide a file that the next release adds.
        response
            .headers_mut()
            .entry(header::CACHE_CONTROL)
            .or_insert_with(|| self.caching.revalidated.clone());
        response
    }

    fn handle_missing(&self, request: &RequestParts<'_>, is_page: bool) -> Response<Bytes> {
        let file_response =
            |page: File| self.file_response(Content::of(page), self.caching.revalidated.clone());
        let may_be_navigation = is_page && !headers::is_subresource(request.headers);
        let fallback = match self.fallback {
            Some(page) if may_be_navigation || headers::accepts_html(request.headers) => Some(page),
            _ => None,
        };
        let mut response = match (fallback, self.not_found) {
            (Some(_), _) if !is_get_or_head(request) => method_not_allowed(),
            (Some(page), _) => file_response(page).respond_to(request),
            (None, Some(page)) => file_response(page).as_not_found(request),
            (None, None) => respond::empty(StatusCode::NOT_FOUND),
        };
        if self.fallback.is_some() {
            let varies_by_encoding = response.headers().contains_key(header::VARY);
            let vary = match (is_page, varies_by_encoding) {
                (true, true) => "accept, sec-fetch-mode, accept-encoding",
                (true, false) => "accept, sec-fetch-mode",
                (false, true) => "accept, accept-encoding",
                (false, false) => "accept",
            };
            response.headers_mut().insert(header::VARY, HeaderValue::from_static(vary));
        }
        response
    }

    /// Looks up a path, and also returns whether the file found is the fallback page.
    ///
    /// Paths are keys of a table or names that a folder lists, so `..` simply matches nothing.
    fn find(&self, url_path: &str) -> (Lookup, bool) {
        let relative = if url_path.is_empty() { Some("") } else { url_path.strip_prefix('/') };
        let Some(mut path) = relative.and_then(|relative| percent::decode(&self.prefix, relative)) else {
            return (Lookup::Missing { is_page: false }, false);
        };
        let (len, is_folder) = (path.len(), url_path.is_empty() || url_path.ends_with('/'));
        let suffixes = [
            (!is_folder).then_some(""),
            (!is_folder && self.clean_urls).then_some(".html"),
            Some(if is_folder { "index.html" } else { "/index.html" }),
        ];
        for suffix in suffixes.into_iter().flatten() {
            path.push_str(suffix);
            if let Some(content) = Content::at_either_form(self.package, &path, self.prefix.len()) {
                let lookup = if suffix.ends_with("index.html") { Lookup::Index } else { Lookup::File };
                let is_fallback_page = self.fallback.is_some_and(|page| page.path() == content.path());
                return (lookup(content), is_fallback_page);
            }
            path.truncate(len);
        }
        (Lookup::Missing { is_page: content_type::of(&path).is_none() }, false)
    }

    fn file_response(&self, content: Content, cache_control: HeaderValue) -> FileResponse {
        // A sidecar is a precompressed `.br` or `.gz` copy. On disk it may be stale, so a live package sends none.
        let sidecar = |suffix: &str| match &content {
            Content::Embedded(file) if self.precompressed => {
                file.package().file(&[file.path(), suffix].concat())
            }
            _ => None,
        };
        let encoded = if self.content_encoding { Coding::split_extension(content.path()) } else { None };
        let (inner_path, fixed_coding) = encoded.unzip();
        let content_type = self.content_type_of(inner_path.unwrap_or(content.path()));
        FileResponse {
            brotli_sidecar: sidecar(".br"),
            gzip_sidecar: sidecar(".gz"),
            content,
            content_type,
            fixed_coding,
            cache_control,
        }
    }

    /// Returns the content type that is configured for `path`, or else the built-in one.
    fn content_type_of(&self, path: &str) -> HeaderValue {
        match self.content_types.iter().rfind(|(suffix, _)| path.ends_with(suffix)) {
            Some((_, value)) => value.clone(),
            None => HeaderValue::from_static(content_type::or_default(path)),
        }
    }
}

fn is_get_or_head(request: &RequestParts<'_>) -> bool {
    matches!(*request.method, Method::GET | Method::HEAD)
}

fn method_not_allowed() -> Response<Bytes> {
    let mut response = respond::empty(StatusCode::METHOD_NOT_ALLOWED);
    response.headers_mut().insert(header::ALLOW, HeaderValue::from_static("GET, HEAD"));
    response
}

/// Redirects `/docs` to `/docs/`. The location is relative, so it works behind a proxy that strips a prefix, and
/// never names another host.
fn redirect_with_slash(request: &RequestParts<'_>) -> Response<Bytes> {
    let name = request.original_path.rsplit('/').next().unwrap_or_default();
    let query = request.query.map(|query| format!("?{query}")).unwrap_or_default();
    let mut response = respond::empty(StatusCode::TEMPORARY_REDIRECT);
    response.headers_mut().insert(header::LOCATION, respond::header_value(format!("./{name}/{query}")));
    response
}
