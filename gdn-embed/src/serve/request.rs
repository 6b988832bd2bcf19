//! A request, in the form that every framework can give.

use http::{HeaderMap, Method};

/// The parts of a request that the service reads, independent of the framework.
pub(super) struct RequestParts<'a> {
    pub(super) method: &'a Method,
    pub(super) headers: &'a HeaderMap,
    /// The path relative to where the service is mounted, still percent-encoded.
    pub(super) path: &'a str,
    /// The path as the client sent it. At the mount point, `path` may be the same for `/docs` and `/docs/`.
    pub(super) original_path: &'a str,
    pub(super) query: Option<&'a str>,
}
