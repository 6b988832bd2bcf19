//! The request that callers of the HTTP client make.

use crate::model::integrity::Integrity;
use crate::project::config::Registry;
use crate::supply::transport::Method;
use crate::support::secret::Secret;

/// A request. Only a `GET` goes to a mirror, or is retried after the server may have received it.
pub struct Request<'a> {
    /// Its method.
    pub method: Method,
    /// Its address, before mirrors are applied.
    pub url: String,
    /// The registry that it is made for. That registry's token may be sent to other paths of the
    /// same origin.
    pub registry: Option<&'a Registry>,
    /// Further headers.
    pub headers: Vec<(&'static str, String)>,
    /// A JSON body.
    pub body: Option<Vec<u8>>,
    /// Whether a mirror may answer.
    pub mirrors: bool,
    /// Whether it is retried after a transient failure.
    pub retries: bool,
    /// The hash that the caller checks the file against. With it, a download can safely resume
    /// without `If-Range`, even in a later run.
    pub checksum: Option<&'a Integrity>,
    /// The length that the file is pinned with.
    pub size: Option<u64>,
    /// Whether a download with a `checksum` resumes from the partial file of an earlier run.
    pub continues_part: bool,
    /// A one-time password. It is sent only to this request's own origin.
    pub otp: Option<Secret>,
    /// Whether a successful response is returned without scrubbing secrets. Use it only for a
    /// document that is edited and sent back.
    pub verbatim: bool,
}

impl<'a> Request<'a> {
    /// Returns a request with no body.
    pub fn new(method: Method, url: impl Into<String>, registry: Option<&'a Registry>) -> Self {
        Self {
            mirrors: method == Method::Get,
            method,
            url: url.into(),
            registry,
            headers: Vec::new(),
            body: None,
            retries: true,
            checksum: None,
            size: None,
            continues_part: true,
            otp: None,
            verbatim: false,
        }
    }
}
