//! The `Cache-Control` value for each kind of response. None is more permissive than the configured one.

use std::vec::Vec;

use http::{HeaderMap, HeaderValue, header};

use super::respond::header_value;

/// The values, which are built once so that a request only has to pick one.
#[derive(Clone, Debug)]
pub(super) struct Caching {
    /// For a file at its URL without `?v=`.
    pub(super) unversioned: HeaderValue,
    /// For a response that may differ at the next request, such as a 404 or the fallback page.
    pub(super) revalidated: HeaderValue,
    /// For a file at its versioned URL.
    immutable: HeaderValue,
    /// For a file at its versioned URL, when the request has credentials.
    immutable_private: HeaderValue,
}

impl Caching {
    /// Returns the values that apply unless `Serve::cache_control` is called.
    pub(super) fn by_default() -> Self {
        Self {
            unversioned: HeaderValue::from_static("no-cache"),
            revalidated: HeaderValue::from_static("no-cache"),
            immutable: HeaderValue::from_static("public, max-age=31536000, immutable"),
            immutable_private: HeaderValue::from_static("private, max-age=31536000, immutable"),
        }
    }

    /// Derives the values from the `configured` one.
    pub(super) fn new(configured: &'static str) -> Self {
        let unversioned = HeaderValue::from_static(configured);
        let directives = || configured.split(',').map(str::trim);
        let has = |name: &str| directives().any(|directive| is_named(directive, name));
        // This appends to `given` those configured directives that are named in `kept`.
        let join = |given: &'static str, kept: &[&str]| {
            let kept = directives().filter(|directive| kept.iter().any(|name| is_named(directive, name)));
            header_value([given].into_iter().chain(kept).collect::<Vec<_>>().join(", "))
        };
        let revalidated = match (has("no-store"), has("private")) {
            (true, _) => join("no-store", &["no-transform"]),
            (false, true) => join("private, no-cache", &["no-transform"]),
            (false, false) => join("no-cache", &["no-transform"]),
        };
        let immutable = |is_private: bool| match (has("no-store") || has("no-cache"), is_private) {
            (true, _) => unversioned.clone(),
            (false, true) => join("private, max-age=31536000, immutable", &["no-transform"]),
            (false, false) => join("public, max-age=31536000, immutable", &["no-transform", "s-maxage"]),
        };
        Self {
            immutable: immutable(has("private")),
            immutable_private: immutable(has("private") || !has("public")),
            revalidated,
            unversioned,
        }
    }

    /// Picks the value for a versioned URL. Authentication middleware may have allowed only this request, so
    /// a shared cache may store the response to a request with credentials only if `public` is configured.
    pub(super) fn versioned(&self, request: &HeaderMap) -> &HeaderValue {
        if request.contains_key(header::AUTHORIZATION) || request.contains_key(header::COOKIE) {
            &self.immutable_private
        } else {
            &self.immutable
        }
    }
}

fn is_named(directive: &str, name: &str) -> bool {
    directive.split('=').next().is_some_and(|key| key.trim_end().eq_ignore_ascii_case(name))
}
