//! The request and the reply that callers of the HTTP client use.

use super::explain::{self, SentCredential};
use crate::model::url::Url;
use crate::project::config::Registry;
use crate::supply::transport::{Headers, Method, Status};
use crate::support::error::{Error, Result};
use crate::support::secret::Secret;

/// A request. Only a `GET` goes to a mirror, or is repeated once a server may have seen it.
pub struct Request<'a> {
    /// Its method.
    pub method: Method,
    /// Its real address.
    pub url: String,
    /// The registry that it is made for, whose token may go to the rest of that origin.
    pub registry: Option<&'a Registry>,
    /// Further headers.
    pub headers: Vec<(&'static str, String)>,
    /// A JSON body.
    pub body: Option<Vec<u8>>,
    /// Whether a mirror may answer.
    pub mirrors: bool,
    /// Whether it is retried after a transient failure.
    pub retries: bool,
    /// Whether the caller checks the file against a hash, which makes it safe to resume with no validator.
    pub has_checksum: bool,
    /// A one-time code, for this request's own origin.
    pub otp: Option<Secret>,
    /// Whether a successful answer keeps any secret that it quotes. Only for a document that is edited and sent back.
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
            has_checksum: false,
            otp: None,
            verbatim: false,
        }
    }
}

/// A whole answer, of any status, with no configured secret in it.
#[derive(Debug)]
pub struct Reply {
    /// The address that answered, after mirrors and redirects.
    pub url: Url,
    /// Its status.
    pub status: Status,
    /// Its body, decoded.
    pub body: Vec<u8>,
    pub(super) headers: Headers,
    pub(super) sent_credential: SentCredential,
}

impl Reply {
    /// Returns the text of a header.
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)
    }

    /// Returns whether the server wants a one-time code, in either of the ways that npm knows.
    pub fn wants_otp(&self) -> bool {
        let challenges = self.header("www-authenticate").unwrap_or_default().split(',');
        let is_named = challenges.map(str::trim).any(|scheme| scheme.eq_ignore_ascii_case("otp"));
        self.status.code == 401 && (is_named || String::from_utf8_lossy(&self.body).contains("one-time pass"))
    }

    /// Returns the error that its status stands for.
    pub fn error(&self) -> Error {
        explain::status(&self.url, self.status, &self.sent_credential, &self.body)
    }

    /// Fails unless the status is a success and the body is something other than a web page.
    pub fn success(self) -> Result<Self> {
        if !self.status.is_success() {
            return Err(self.error());
        }
        if super::substitute::is_web_page(&self.body) { Err(explain::web_page(&self.url)) } else { Ok(self) }
    }
}
