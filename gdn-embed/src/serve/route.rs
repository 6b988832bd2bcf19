//! From a request to the file that answers it, and to how long that answer may be kept.

use std::format;

use bytes::Bytes;
use http::{HeaderMap, HeaderValue, Method, Response, StatusCode, header};

use super::content::Content;
use super::respond::{self, Reply};
use super::{Serve, address, headers};
use crate::{File, content_type};

/// What the service needs of a request, whichever framework took it.
pub(super) struct Asked<'a> {
    pub(super) method: &'a Method,
    pub(super) headers: &'a HeaderMap,
    /// The path below the service, still encoded.
    pub(super) path: &'a str,
    /// The path as the client sent it. Below a prefix, `/docs` and `/docs/` may look the same.
    pub(super) whole_path: &'a str,
    pub(super) query: Option<&'a str>,
}

enum Found {
    File(Content),
    /// The page of the folder that was asked for.
    Index(Content),
    /// No file. A path that looks like a page's gets the fallback whatever the client accepts.
    Nothing {
        is_page: bool,
    },
}

impl Serve {
    pub(super) fn answer(&self, asked: &Asked<'_>) -> Response<Bytes> {
        let (found, is_fallback_page) = self.find(asked.path);
        match found {
            Found::Nothing { is_page } => self.answer_without_file(asked, is_page),
            _ if !is_read(asked) => not_allowed(),
            Found::Index(_) if !asked.whole_path.ends_with('/') => add_slash(asked),
            Found::Index(content) | Found::File(content) => {
                let version = asked.query.and_then(|it| it.split('&').find_map(|it| it.strip_prefix("v=")));
                let cache_control = if version.is_some_and(|version| version == content.version()) {
                    self.immutable()
                } else if is_fallback_page || matches!(content, Content::Live { .. }) {
                    self.revalidated()
                } else {
                    self.cache_control.clone()
                };
                self.reply(content, cache_control).to(asked)
            }
        }
    }

    fn answer_without_file(&self, asked: &Asked<'_>, is_page: bool) -> Response<Bytes> {
        let reply = |page: File| self.reply(Content::of(page), self.revalidated());
        let fallback = self.fallback.filter(|_| is_page || headers::wants_html(asked.headers));
        let mut response = match (fallback, self.not_found) {
            (Some(_), _) if !is_read(asked) => not_allowed(),
            (Some(page), _) => reply(page).to(asked),
            (None, Some(page)) => reply(page).as_not_found(asked),
            (None, None) => respond::empty(StatusCode::NOT_FOUND),
        };
        if self.fallback.is_some() && !is_page {
            let vary = if response.headers().contains_key(header::VARY) {
                "accept, accept-encoding"
            } else {
                "accept"
            };
            response.headers_mut().insert(header::VARY, HeaderValue::from_static(vary));
        }
        response
    }

    /// What is at a path, and whether that is the fallback page under its own name.
    ///
    /// Paths are keys of a table or names that a folder lists, so `..` simply matches nothing.
    fn find(&self, url_path: &str) -> (Found, bool) {
        let below = if url_path.is_empty() { Some("") } else { url_path.strip_prefix('/') };
        let Some(mut path) = below.and_then(|below| address::decode(&self.prefix, below)) else {
            return (Found::Nothing { is_page: false }, false);
        };
        let (len, is_folder) = (path.len(), url_path.is_empty() || url_path.ends_with('/'));
        let endings = [
            (!is_folder).then_some(""),
            (!is_folder && self.clean_urls).then_some(".html"),
            Some(if is_folder { "index.html" } else { "/index.html" }),
        ];
        for ending in endings.into_iter().flatten() {
            path.push_str(ending);
            if let Some(content) = Content::at(self.package, &path) {
                let found = if ending.ends_with("index.html") { Found::Index } else { Found::File };
                return (found(content), self.fallback.is_some_and(|page| page.path() == path));
            }
            path.truncate(len);
        }
        (Found::Nothing { is_page: content_type::of(&path).is_none() }, false)
    }

    fn reply(&self, content: Content, cache_control: HeaderValue) -> Reply {
        // On disk a twin may be older than its file, so a live package sends none.
        let twin = |ending: &str| match &content {
            Content::Embedded(file) if self.precompressed => {
                file.package().file(&[file.path(), ending].concat())
            }
            _ => None,
        };
        Reply { brotli_twin: twin(".br"), gzip_twin: twin(".gz"), content, cache_control }
    }

    fn immutable(&self) -> HeaderValue {
        HeaderValue::from_static(match self.is_set("private") {
            true => "private, max-age=31536000, immutable",
            false => "public, max-age=31536000, immutable",
        })
    }

    /// `no-cache`, or what is stricter in the host's own setting.
    fn revalidated(&self) -> HeaderValue {
        HeaderValue::from_static(match (self.is_set("no-store"), self.is_set("private")) {
            (true, _) => "no-store",
            (false, true) => "private, no-cache",
            (false, false) => "no-cache",
        })
    }

    fn is_set(&self, directive: &str) -> bool {
        let mut directives = self.cache_control.to_str().unwrap_or_default().split(',');
        directives.any(|own| own.trim().eq_ignore_ascii_case(directive))
    }
}

fn is_read(asked: &Asked<'_>) -> bool {
    matches!(*asked.method, Method::GET | Method::HEAD)
}

fn not_allowed() -> Response<Bytes> {
    let mut response = respond::empty(StatusCode::METHOD_NOT_ALLOWED);
    response.headers_mut().insert(header::ALLOW, HeaderValue::from_static("GET, HEAD"));
    response
}

/// The address is relative, so it is right behind a proxy that strips a prefix, and never names another host.
fn add_slash(asked: &Asked<'_>) -> Response<Bytes> {
    let name = asked.whole_path.rsplit('/').next().unwrap_or_default();
    let query = asked.query.map(|query| format!("?{query}")).unwrap_or_default();
    let mut response = respond::empty(StatusCode::TEMPORARY_REDIRECT);
    response.headers_mut().insert(header::LOCATION, respond::value(format!("./{name}/{query}")));
    response
}
