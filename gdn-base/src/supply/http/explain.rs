//! Turns HTTP and connection failures into errors that name the cause.

use std::time::{Duration, SystemTime};

use super::Failure;
use super::substitute::is_web_page;
use crate::model::url::{Url, redacted_url};
use crate::project::config::DEFAULT_REGISTRY;
use crate::supply::proxy::Proxy;
use crate::supply::transport::{Method, SendError, Status};
use crate::support::error::{Code, Error, Result};
use crate::support::time::Timestamp;
use crate::syntax::json;

pub(super) const CHECK_CONNECTION: &str =
    "check the address, the connection and the proxy variables or Cargo's `http.proxy`, then try again";

const CLIENT_CERTIFICATE: &str = "the server wants a client certificate, or another one; set `certFile` and `keyFile` for it under `registries`";
const WINDOWS_ROOTS_HINT: &str =
    "; if a build fails on a public one, run `gdn fetch`, which has Windows load it";
const MAX_LINE_LEN: usize = 1000;
/// How much of an error response's body is searched for a reason.
pub(super) const MAX_ERROR_BODY_LEN: u64 = 64 << 10;

/// Returns the error for an unwanted status.
pub(super) fn status(url: &Url, status: Status, sent_credential: &SentCredential, body: &[u8]) -> Error {
    let (code, hint) = match status.code {
        403 if matches!(sent_credential, SentCredential::From(_)) => (
            Code::AuthRequired,
            "the server forbids this; unless it says why, the credential lacks the right: run `gdn login --registry URL`",
        ),
        401 if matches!(sent_credential, SentCredential::From(_)) => (
            Code::AuthRequired,
            "the credential is wrong, has expired or lacks the right; correct it, or run `gdn login --registry URL`",
        ),
        401 | 403 => (
            Code::AuthRequired,
            "run `gdn login --registry URL`; for a name that no scope claims, `GDN_REGISTRY_TOKEN` works too",
        ),
        // This is how nginx refuses a connection that has no client certificate.
        400 if String::from_utf8_lossy(body).contains("SSL certificate") => {
            (Code::AuthRequired, CLIENT_CERTIFICATE)
        }
        404 | 410 => (
            Code::NotFound,
            "check the address; the version may be unpublished, or be restricted and need `gdn login`",
        ),
        407 => (
            Code::Network,
            "give the proxy's user and password in its address, as `http://USER:PASSWORD@HOST:PORT`",
        ),
        _ => (Code::Network, "try again later, or ask whoever runs the server"),
    };
    let text = std::str::from_utf8(body).ok().filter(|text| text.len() as u64 <= MAX_ERROR_BODY_LEN);
    let json = text.and_then(|text| json::parse_text(text).ok()).unwrap_or_default();
    let listed = json.get("errors").and_then(|errors| errors.items().first()?.str_at("message"));
    let plain = text.map(str::trim).filter(|text| !text.starts_with(['{', '[']) && !is_web_page(body));
    let said = json.str_at("error").or(json.str_at("message")).or(json.str_at("reason")).or(listed).or(plain);
    // A long line is dropped and not cut, since half a secret could not be scrubbed.
    let lines = said.into_iter().flat_map(str::lines).take(20).map(str::to_owned);
    let credential = match sent_credential {
        _ if code != Code::AuthRequired => None,
        SentCredential::From(place) => Some(format!("the credential is from {place}")),
        SentCredential::None(reason) => {
            reason.as_ref().map(|reason| format!("no credential was sent: {reason}"))
        }
    };
    Error::new(code, format!("`{url}` answered {status}"), hint)
        .with_details(lines.filter(|line| line.len() <= MAX_LINE_LEN))
        .with_details(credential)
}

/// Returns the failure for a request that got no answer.
pub(super) fn send_error(url: &Url, cause: SendError, method: Method, proxy: Option<&Proxy>) -> Failure {
    let cannot_reach = |why: &str| format!("cannot reach `{url}`: {why}");
    let (why, may_repeat) = match cause {
        SendError::Setup(error) => return Failure::Fatal(error),
        SendError::ClientRefused(why) => {
            return Failure::Fatal(Error::new(Code::AuthRequired, cannot_reach(&why), CLIENT_CERTIFICATE));
        }
        SendError::UntrustedServer(why) => {
            let hint = "if the server uses a private certificate authority, name its file in `SSL_CERT_FILE`, in Cargo's `http.cainfo`, or as `caFile` under `registries`";
            let hint = format!("{hint}{}", if cfg!(windows) { WINDOWS_ROOTS_HINT } else { "" });
            return Failure::Fatal(Error::new(Code::Network, cannot_reach(&why), hint));
        }
        SendError::NotSent(why) => (why, true),
        SendError::Interrupted(why) => (why, method == Method::Get),
    };
    let message = cannot_reach(&why);
    let hint = if url.origin() == DEFAULT_REGISTRY {
        "that is the default registry; name your own as `registry` in `.goondanrc`, which \
         `gdn init --registry URL` writes"
    } else {
        CHECK_CONNECTION
    };
    let error = Error::new(Code::Network, message, hint).with_details(proxy.map(Proxy::describe));
    if may_repeat { Failure::Retryable(error, None) } else { Failure::Fatal(error) }
}

/// Resolves a `Location` header. A redirect from HTTPS to HTTP is an error.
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

/// Returns the pause that a `Retry-After` header asks for, in seconds or as a date.
pub(super) fn retry_after(value: &str) -> Option<Duration> {
    if let Ok(seconds) = value.trim().parse() {
        return Some(Duration::from_secs(seconds));
    }
    let now = Timestamp::from(SystemTime::now());
    Some(Duration::from_secs(Timestamp::from_http_date(value)?.seconds().saturating_sub(now.seconds())))
}

pub(super) fn web_page(url: &Url) -> Error {
    Error::new(
        Code::Network,
        format!("`{url}` answered with an HTML page, perhaps a login page"),
        "check the address, and sign in to the proxy or portal that is in the way",
    )
}

/// The credential that a request carried, for error messages.
#[derive(Clone, Debug)]
pub(super) enum SentCredential {
    /// The credential that is written at this place.
    From(String),
    /// No credential was sent, with the reason if one was configured.
    None(Option<String>),
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unreachable_default_registry_is_named_as_such() {
        let hint = |address: &str| {
            let cause = SendError::NotSent("no route".to_owned());
            let (Failure::Retryable(error, _) | Failure::Fatal(error) | Failure::AfterProgress(error)) =
                send_error(&Url::parse(address).unwrap(), cause, Method::Get, None);
            error.faults()[0].hint.clone()
        };
        assert!(hint(&format!("{DEFAULT_REGISTRY}/a")).contains("`gdn init --registry URL`"));
        assert_eq!(hint("https://a.test/a"), CHECK_CONNECTION);
    }
}
