//! Turns what went wrong on the wire into errors that name the cause.

use std::time::{Duration, SystemTime};

use super::message::Shown;
use super::{Failure, Response};
use crate::model::url::{Url, redacted_url};
use crate::project::config::DEFAULT_REGISTRY;
use crate::supply::transport::{Method, Status, Unanswered};
use crate::support::error::{Code, Error, Result};
use crate::support::time::Timestamp;
use crate::syntax::json;

pub(super) const CHECK_CONNECTION: &str =
    "check the address, the connection and the proxy variables, then try again";

const CLIENT_CERTIFICATE: &str = "the server wants a client certificate, or another one; set `certFile` and `keyFile` for it under `registries`";
const LONGEST_LINE: usize = 1000;
/// The most of a body that is searched for the reason of a refusal.
pub(super) const LONGEST_REASON: u64 = 64 << 10;

/// The error for an unwanted status.
pub(super) fn status(url: &Url, status: Status, shown: &Shown, body: &[u8]) -> Error {
    let (code, hint) = match status.code {
        403 if matches!(shown, Shown::Credential(_)) => (
            Code::AuthRequired,
            "the server forbids this; unless it says why, the credential lacks the right: run `gdn package login --registry URL`",
        ),
        401 if matches!(shown, Shown::Credential(_)) => (
            Code::AuthRequired,
            "the credential is wrong, has expired or lacks the right; correct it, or run `gdn package login --registry URL`",
        ),
        401 | 403 => (
            Code::AuthRequired,
            "run `gdn package login --registry URL`; for a name that no scope claims, `GOONDAN_REGISTRY_TOKEN` works too",
        ),
        // This is how nginx refuses a connection that has no client certificate.
        400 if String::from_utf8_lossy(body).contains("SSL certificate") => {
            (Code::AuthRequired, CLIENT_CERTIFICATE)
        }
        404 | 410 => (
            Code::NotFound,
            "check the address; the version may be unpublished, or be restricted and need `gdn package login`",
        ),
        407 => (Code::Network, "give the proxy's user and password in the proxy variable"),
        _ => (Code::Network, "try again later, or ask whoever runs the server"),
    };
    let text = std::str::from_utf8(body).ok().filter(|text| text.len() as u64 <= LONGEST_REASON);
    let json = text.and_then(|text| json::parse_text(text).ok()).unwrap_or_default();
    let listed = json.get("errors").and_then(|errors| errors.items().first()?.str_at("message"));
    let plain = text.map(str::trim).filter(|text| !text.starts_with(['<', '{', '[']));
    let said = json.str_at("error").or(json.str_at("message")).or(json.str_at("reason")).or(listed).or(plain);
    // A long line is dropped and not cut, since half a secret could not be scrubbed.
    let lines = said.into_iter().flat_map(str::lines).take(20).map(str::to_owned);
    let credential = match shown {
        Shown::Credential(place) => Some(format!("the credential is from {place}")),
        Shown::Nothing(flaw) => flaw.as_ref().map(|flaw| format!("no credential was sent: {flaw}")),
    };
    Error::new(code, format!("`{url}` answered {status}"), hint)
        .with_details(lines.filter(|line| line.len() <= LONGEST_LINE))
        .with_details(credential.filter(|_| code == Code::AuthRequired))
}

/// The failure for a request that got no answer.
pub(super) fn unanswered(url: &Url, cause: Unanswered, method: Method) -> Failure {
    let (why, may_repeat) = match cause {
        Unanswered::Setup(error) => return Failure::Final(error),
        Unanswered::Unsent(why) => (why, true),
        Unanswered::Broken(why) => (why, method == Method::Get),
    };
    let message = format!("cannot reach `{url}`: {why}");
    // The first kind is an alert from the server, and the second is this side's own finding.
    if why.contains("alert") && (why.contains("Certificate") || why.contains("UnknownCA")) {
        return Failure::Final(Error::new(Code::AuthRequired, message, CLIENT_CERTIFICATE));
    }
    if why.contains("certificate") {
        let hint = "if the server uses a private certificate authority, name its file in `SSL_CERT_FILE`, or as `caFile` under `registries`";
        return Failure::Final(Error::new(Code::Network, message, hint));
    }
    let hint = match url.origin() == DEFAULT_REGISTRY {
        true => {
            "that is the default registry; name your own as `registry` in `.goondanrc`, which `gdn init --registry URL` writes"
        }
        false => CHECK_CONNECTION,
    };
    let error = Error::new(Code::Network, message, hint);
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

/// How much of a download [`is_stray_page`] looks at.
pub(super) const HEAD_LEN: usize = 1024;

/// Whether a download that begins with `head` is a web page, though no such file is at `asked`. SVG and XML are none.
pub(super) fn is_stray_page(asked: &str, response: &Response, head: &[u8]) -> bool {
    let file_name = |url: &Url| url.path().rsplit('/').next().unwrap_or_default().to_lowercase();
    let name = Url::parse(asked).as_ref().map(file_name).unwrap_or_default();
    let is_elsewhere = name != file_name(&response.url);
    let is_labelled = response.answer.headers.get("content-type").is_some_and(|kind| kind.contains("html"));
    let text = String::from_utf8_lossy(head).to_lowercase();
    let has_tags =
        ["<!doctype html", "<html", "<head", "<body", "<form"].iter().any(|tag| text.contains(tag));
    let is_page =
        is_web_page(head) && (is_labelled || has_tags && !text.contains("<svg") && !text.contains("<?xml"));
    let is_asked_for = [".html", ".htm", ".xhtml"].iter().any(|end| name.ends_with(end));
    if is_elsewhere { is_page || is_labelled && !text.contains('\0') } else { is_page && !is_asked_for }
}

pub(super) fn web_page(url: &Url) -> Error {
    Error::new(
        Code::Network,
        format!("`{url}` answered with an HTML page, perhaps a login page"),
        "check the address, and sign in to the proxy or portal that is in the way",
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unreachable_default_registry_is_named_as_such() {
        let hint = |address: &str| {
            let cause = Unanswered::Unsent("no route".to_owned());
            let (Failure::Passing(error, _) | Failure::Final(error)) =
                unanswered(&Url::parse(address).unwrap(), cause, Method::Get);
            error.faults()[0].hint.clone()
        };
        assert!(hint(&format!("{DEFAULT_REGISTRY}/a")).contains("`gdn init --registry URL`"));
        assert_eq!(hint("https://a.test/a"), CHECK_CONNECTION);
    }
}
