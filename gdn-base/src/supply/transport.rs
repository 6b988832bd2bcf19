//! The interface between the download policy and an HTTP client.
//!
//! A transport sends one request, exactly as it is told. It follows no redirect, repeats nothing, decodes nothing
//! and reads no variable: [`Http`](super::http::Http) decides all that, once for builds and for the command.

use std::fmt;
use std::io::Read;
use std::path::Path;
use std::time::Duration;

use super::proxy::Proxy;
use crate::model::url::Url;
use crate::project::config::{Certificates, Pem};
use crate::support::error::{Code, Error, IoContext};
use crate::support::secret::Secret;

/// Sends requests, from any number of threads.
pub trait Transport: Sync {
    /// Sends `request`, and returns the answer as soon as its head is there.
    fn send(&self, request: &RawRequest<'_>) -> Result<RawResponse, SendError>;
}

/// One request, to one address.
pub struct RawRequest<'a> {
    /// Its method.
    pub method: Method,
    /// Its address.
    pub url: &'a Url,
    /// Its headers, without those that HTTP itself needs. Names are in lower case.
    pub headers: Vec<(&'static str, String)>,
    /// The headers that hold a credential.
    pub secret_headers: Vec<(&'a str, Secret)>,
    /// Its body.
    pub body: Option<&'a [u8]>,
    /// How the server is reached.
    pub route: Route,
    /// How long the head of the answer may take, and then each read of its body.
    pub timeout: Duration,
}

impl RawRequest<'_> {
    /// Returns every header to send.
    pub fn all_headers(&self) -> impl Iterator<Item = (&str, &str)> {
        let secret = self.secret_headers.iter().map(|(name, value)| (*name, value.expose()));
        self.headers.iter().map(|(name, value)| (*name, value.as_str())).chain(secret)
    }
}

/// How a connection is made. Requests may share a connection only if their routes are equal.
#[derive(Clone, PartialEq, Eq)]
pub struct Route {
    /// The proxy in between.
    pub proxy: Option<Proxy>,
    /// Set if the server or the proxy uses TLS. Reading the system's certificates is slow and may
    /// fail, so plain HTTP skips it.
    pub tls: Option<Certificates>,
}

/// The methods that registries take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// `GET`, which reads.
    Get,
    /// `PUT`, which publishes or edits.
    Put,
    /// `POST`, which changes a setting.
    Post,
    /// `DELETE`, which removes.
    Delete,
}

impl Method {
    /// Returns its name on the wire.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Get => "GET",
            Self::Put => "PUT",
            Self::Post => "POST",
            Self::Delete => "DELETE",
        }
    }
}

/// An answer whose body is still to be read.
pub struct RawResponse {
    /// Its status.
    pub status: Status,
    /// Its headers.
    pub headers: Headers,
    /// Its body, not yet decoded. A read that exceeds the request's timeout fails with the kind `TimedOut`.
    pub body: Box<dyn Read>,
}

/// The status of an answer, shown as `404 Not Found`.
#[derive(Clone, Copy, Debug)]
pub struct Status {
    /// Its number.
    pub code: u16,
    /// The standard reason phrase for the code, never the one that the server sent.
    pub reason: Option<&'static str>,
}

impl Status {
    /// Returns whether it is one of the 200s.
    pub fn is_success(self) -> bool {
        (200..300).contains(&self.code)
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.code)?;
        self.reason.map_or(Ok(()), |reason| write!(f, " {reason}"))
    }
}

/// The headers of a response. Those that are not UTF-8 are dropped.
#[derive(Clone, Debug, Default)]
pub struct Headers(Vec<(String, String)>);

impl Headers {
    /// Returns the first value of the header `name`, which is in lower case.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|(own, _)| own == name).map(|(_, value)| value.as_str())
    }

    /// Returns every value of the header `name`, in order.
    pub(super) fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        self.0.iter().filter(move |(own, _)| own == name).map(|(_, value)| value.as_str())
    }

    #[cfg(feature = "command")]
    pub(super) fn map_values(self, change: impl Fn(&str) -> String) -> Self {
        Self(self.0.into_iter().map(|(name, value)| (name, change(&value))).collect())
    }
}

impl<'a> FromIterator<(&'a str, &'a [u8])> for Headers {
    fn from_iter<I: IntoIterator<Item = (&'a str, &'a [u8])>>(pairs: I) -> Self {
        let as_text = |(name, value): (&str, &[u8])| {
            Some((name.to_ascii_lowercase(), std::str::from_utf8(value).ok()?.to_owned()))
        };
        Self(pairs.into_iter().filter_map(as_text).collect())
    }
}

/// Why a request got no answer.
pub enum SendError {
    /// The transport cannot be set up for the route, or lacks what the server needs.
    Setup(Error),
    /// This side does not accept the server's certificate. The text says why.
    UntrustedServer(String),
    /// The server wants a client certificate, or another one. The text is its alert.
    ClientRefused(String),
    /// No connection was made, so the server has seen nothing. The text says why.
    NotSent(String),
    /// The server may have seen the request. The text says what happened then.
    Interrupted(String),
}

/// Returns the innermost cause of an error: the outer ones only repeat the URL, which may be signed.
pub fn root_cause(error: &dyn std::error::Error) -> String {
    std::iter::successors(Some(error), |error| error.source()).last().unwrap_or(error).to_string()
}

/// Returns the bytes of `pem`, and its name for messages.
pub fn read_pem(pem: &Pem) -> Result<(Vec<u8>, &Path), Error> {
    Ok(match pem {
        Pem::File(path) => (std::fs::read(path).io_context("read", path)?, path),
        Pem::Text(text) => (text.clone().into_bytes(), Path::new("ca")),
    })
}

/// Returns the error for a configured file that should hold certificates, and has none.
pub fn no_certificate(file: &Path) -> Error {
    invalid_tls_file(file, "holds no certificate in PEM form, which begins with `BEGIN CERTIFICATE`")
}

/// Returns the error for a configured file that should hold a private key, and has none that can be read.
pub fn no_private_key(file: &Path) -> Error {
    invalid_tls_file(file, "holds no private key in PEM form, or an encrypted one")
}

/// Returns the error for a configured certificate or key. `why` continues a sentence that begins with the file.
pub fn invalid_tls_file(file: &Path, why: &str) -> Error {
    let hint = "correct the file, or its path in `.goondanrc`, `.npmrc` or Cargo's configuration";
    Error::new(Code::ConfigInvalid, format!("`{}` {why}", file.display()), hint)
}

/// Returns the error for a machine on which no server's certificate can be checked.
pub fn unusable_tls(why: &str) -> Error {
    let hint = "install the system's certificates, or set `SSL_CERT_FILE`";
    Error::new(Code::Network, format!("cannot set up TLS: {why}"), hint)
}
