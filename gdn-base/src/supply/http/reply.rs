//! The command's requests to a registry, whose whole response is read into memory.

use super::encoding::Encodings;
use super::explain::{self, SentCredential};
use super::{Failure, Http, Request, Response, body};
use crate::model::url::Url;
use crate::supply::transport::{Headers, Method, RawResponse, Status};
use crate::support::error::{Error, Result};
use crate::support::limits::{Limit, Limits};
use crate::support::stream;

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

    /// Returns whether the server asks for a one-time password, in `WWW-Authenticate` or in the
    /// body. npm accepts both.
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

impl Http<'_> {
    /// Sends a request and reads the answer into memory, up to `limits.metadataSize`.
    pub fn send(&self, request: &Request<'_>) -> Result<Reply> {
        self.with_retries(request, |url, scrubber| {
            let mut response = self.follow(request, url, &[("accept-encoding", "gzip".to_owned())])?;
            let mut body = Vec::new();
            let read = body::read(
                &mut response,
                self.config,
                (self.config.limits, Limit::MetadataSize),
                0,
                |chunk| {
                    body.extend_from_slice(chunk);
                    Ok(())
                },
            );
            read.map_err(|failure| match failure {
                Failure::Retryable(error, _) if request.method != Method::Get => Failure::Fatal(error),
                other => other,
            })?;
            let encodings = Encodings::of(&response.raw.headers);
            if !encodings.is_empty() && !body.is_empty() {
                let decoded = decoded(&body, &encodings, &response.url, self.config.limits);
                // For an error response, report the status even if the body cannot be decoded.
                body = if response.raw.status.is_success() { decoded? } else { decoded.unwrap_or_default() };
            }
            let Response { url, raw: RawResponse { status, headers, .. }, sent_credential } = response;
            let body = match status.is_success() {
                true if request.verbatim => body,
                true => scrubber.document(body),
                false => scrubber.text(&String::from_utf8_lossy(&body)).into_bytes(),
            };
            let url = Url::parse(&scrubber.text(&url.to_string())).unwrap_or(url);
            Ok(Reply {
                url,
                status,
                body,
                headers: headers.map_values(|value| scrubber.text(value)),
                sent_credential,
            })
        })
    }
}

/// Decodes a document, within its limit.
fn decoded(body: &[u8], encodings: &Encodings, url: &Url, limits: Limits) -> Result<Vec<u8>> {
    let mut plain = Vec::new();
    stream::read_up_to(encodings.decode(body, url)?, limits.metadata_size + 1, &mut plain)
        .map_err(|cause| encodings.damaged(url, &cause))?;
    if plain.len() as u64 > limits.metadata_size {
        return Err(limits.exceeded(Limit::MetadataSize, &format!("the answer from `{url}` is too large")));
    }
    Ok(plain)
}
