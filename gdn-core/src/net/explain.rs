//! Turns what went wrong on the wire into errors that name the cause.

use std::time::{Duration, SystemTime};

use reqwest::{StatusCode, Url};

use super::Failure;
use crate::error::{Code, Error, Result};
use crate::text::redacted_url;
use crate::time::Timestamp;

pub(super) const CHECK_CONNECTION: &str =
    "check the address, the connection and the proxy variables, then try again";

/// The error for an unwanted status.
pub(super) fn status(url: &Url, status: StatusCode, sent_token: bool, body: &[u8]) -> Error {
    let (code, hint) = match status.as_u16() {
        401 | 403 if sent_token => (
            Code::AuthRequired,
            "the token is wrong or lacks the right; run `gdn package login --registry URL`",
        ),
        401 | 403 => (
            Code::AuthRequired,
            "run `gdn package login --registry URL`; for a name that no scope claims, `GOONDAN_REGISTRY_TOKEN` works too",
        ),
        404 | 410 => (
            Code::NotFound,
            "check the address; the version may be unpublished, or be restricted and need `gdn package login`",
        ),
        407 => (Code::Network, "give the proxy's user and password in the proxy variable"),
        _ => (Code::Network, "try again later, or ask whoever runs the server"),
    };
    let json: Option<serde_json::Value> =
        (body.len() < 1 << 16).then(|| serde_json::from_slice(body).ok()).flatten();
    let said =
        json.as_ref().and_then(|json| ["error", "message"].iter().find_map(|key| json.get(key)?.as_str()));
    // A server may quote the token that it refuses.
    let said = said.filter(|_| code != Code::AuthRequired);
    Error::new(code, format!("`{}` answered {status}", redacted_url(url.as_str())), hint).with_details(
        said.into_iter().flat_map(str::lines).take(20).map(|line| line.chars().take(400).collect()),
    )
}

/// The failure for a request that got no answer.
pub(super) fn unanswered(url: &Url, cause: reqwest::Error, is_read: bool) -> Failure {
    let may_repeat = is_read || cause.is_connect();
    let why = if cause.is_timeout() { "timed out".to_owned() } else { causes(&cause.without_url()) };
    let message = format!("cannot reach `{}`: {why}", redacted_url(url.as_str()));
    if why.contains("certificate") {
        let hint = "if the server uses a private certificate authority, name its file in `SSL_CERT_FILE`";
        return Failure::Final(Error::new(Code::Network, message, hint));
    }
    let error = Error::new(Code::Network, message, CHECK_CONNECTION);
    if may_repeat { Failure::Passing(error, None) } else { Failure::Final(error) }
}

/// The innermost cause of an error: the outer ones only repeat the URL, which may be signed.
pub(super) fn causes(error: &dyn std::error::Error) -> String {
    std::iter::successors(Some(error), |error| error.source()).last().unwrap_or(error).to_string()
}

/// Where a `Location` header leads. It may not step down from HTTPS.
pub(super) fn redirect_target(from: &Url, location: &str) -> Result<Url> {
    from.join(location).ok().filter(|to| to.scheme() == "https" || to.scheme() == from.scheme()).ok_or_else(
        || {
            let (from, to) = (redacted_url(from.as_str()), redacted_url(location));
            Error::new(
                Code::Network,
                format!("`{from}` redirects to `{to}`, which is not safe"),
                "ask whoever runs the server",
            )
        },
    )
}

/// The pause that a `Retry-After` header asks for, in seconds or as a date.
pub(super) fn retry_after(value: &str) -> Option<Duration> {
    if let Ok(seconds) = value.trim().parse() {
        return Some(Duration::from_secs(seconds));
    }
    let now = Timestamp::from(SystemTime::now());
    Some(Duration::from_secs(Timestamp::from_http_date(value)?.seconds().saturating_sub(now.seconds())))
}

/// Whether a body begins like HTML.
pub(super) fn is_web_page(body: &[u8]) -> bool {
    body.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(body).trim_ascii_start().starts_with(b"<")
}

pub(super) fn web_page(url: &Url) -> Error {
    Error::new(
        Code::Network,
        format!("`{}` answered with an HTML page, perhaps a login page", redacted_url(url.as_str())),
        "check the address, and sign in to the proxy or portal that is in the way",
    )
}
