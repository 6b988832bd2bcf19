//! Turns what went wrong on the wire into errors that name the cause.

use std::time::{Duration, SystemTime};

use super::Failure;
use crate::model::url::{Url, redacted_url};
use crate::supply::transport::{Method, Status, Unanswered};
use crate::support::error::{Code, Error, Result};
use crate::support::time::Timestamp;
use crate::syntax::json;

pub(super) const CHECK_CONNECTION: &str =
    "check the address, the connection and the proxy variables, then try again";

/// The error for an unwanted status.
pub(super) fn status(url: &Url, status: Status, sent_token: bool, body: &[u8]) -> Error {
    let (code, hint) = match status.code {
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
    let text = std::str::from_utf8(body).ok().filter(|text| text.len() < 1 << 16);
    let json = text.and_then(|text| json::parse_text(text).ok()).unwrap_or_default();
    let said = json.str_at("error").or(json.str_at("message"));
    // A server may quote the token that it refuses.
    let said = said.filter(|_| code != Code::AuthRequired);
    Error::new(code, format!("`{url}` answered {status}"), hint).with_details(
        said.into_iter().flat_map(str::lines).take(20).map(|line| line.chars().take(400).collect()),
    )
}

/// The failure for a request that got no answer.
pub(super) fn unanswered(url: &Url, cause: Unanswered, method: Method) -> Failure {
    let (why, may_repeat) = match cause {
        Unanswered::Setup(error) => return Failure::Final(error),
        Unanswered::Unsent(why) => (why, true),
        Unanswered::Broken(why) => (why, method == Method::Get),
    };
    let message = format!("cannot reach `{url}`: {why}");
    if why.contains("certificate") {
        let hint = "if the server uses a private certificate authority, name its file in `SSL_CERT_FILE`";
        return Failure::Final(Error::new(Code::Network, message, hint));
    }
    let error = Error::new(Code::Network, message, CHECK_CONNECTION);
    if may_repeat { Failure::Passing(error, None) } else { Failure::Final(error) }
}

/// Where a `Location` header leads. It may not step down from HTTPS.
pub(super) fn redirect_target(from: &Url, location: &str) -> Result<Url> {
    from.join(location).filter(|to| to.is_secure() || !from.is_secure()).ok_or_else(|| {
        let to = redacted_url(location);
        Error::new(
            Code::Network,
            format!("`{from}` redirects to `{to}`, which is not safe"),
            "ask whoever runs the server",
        )
    })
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
        format!("`{url}` answered with an HTML page, perhaps a login page"),
        "check the address, and sign in to the proxy or portal that is in the way",
    )
}
