//! Turns curl's exit status and message into the errors that the other transports give.

use std::process::ExitStatus;
use std::{fmt, io};

use gdn_base::supply::transport::{RawRequest, SendError, invalid_tls_file, unusable_tls};
use gdn_base::{Code, Error};

use super::program;

// curl's exit codes, by its manual.
const UNSUPPORTED_PROTOCOL: i32 = 1;
const BAD_OPTION: i32 = 2;
const NOT_BUILT_IN: i32 = 4;
const UNKNOWN_PROXY: i32 = 5;
const UNKNOWN_HOST: i32 = 6;
const NO_CONNECTION: i32 = 7;
const TIMED_OUT: i32 = 28;
const HANDSHAKE_FAILED: i32 = 35;
const BAD_ARGUMENT: i32 = 43;
/// Before curl 7.62, a certificate for another name has this code.
const WRONG_NAME: i32 = 51;
const RECEIVE_FAILED: i32 = 56;
const BAD_CLIENT_CERTIFICATE: i32 = 58;
const UNTRUSTED_SERVER: i32 = 60;
const BAD_AUTHORITIES: i32 = 77;
const PROXY_FAILED: i32 = 97;
const CLIENT_CERTIFICATE_REQUIRED: i32 = 98;

/// A run of curl that has failed.
#[derive(Debug)]
pub(super) struct Failure {
    status: ExitStatus,
    /// curl's error message. It may name a host, but never a path or a query.
    message: String,
}

impl Failure {
    /// `errors` is curl's standard error, which has a line such as `curl: (7) Failed to connect`.
    pub(super) fn new(status: ExitStatus, errors: &[u8]) -> Self {
        let errors = String::from_utf8_lossy(errors);
        let message = errors.lines().find_map(|line| line.strip_prefix("curl: (")?.split_once(") "));
        let message = message.map_or_else(|| format!("it ended with {status}"), |(_, text)| text.to_owned());
        Self { status, message }
    }

    /// Returns the failure that `cause` was made from, if any.
    pub(super) fn within(cause: &io::Error) -> Option<&Self> {
        cause.get_ref()?.downcast_ref()
    }

    /// Returns why `request` got no answer.
    pub(super) fn to_send_error(&self, request: &RawRequest<'_>) -> SendError {
        let (why, lowercase_message) = (self.to_string(), self.message.to_ascii_lowercase());
        // A server's TLS alert has no exit code of its own.
        let alert = lowercase_message.split_once("alert ").map_or("", |(_, alert)| alert);
        let client = request.route.tls.as_ref().and_then(|certificates| certificates.client.as_ref());
        match (self.status.code().unwrap_or_default(), client) {
            (UNTRUSTED_SERVER | WRONG_NAME, _) => SendError::UntrustedServer(why),
            (CLIENT_CERTIFICATE_REQUIRED, _) => SendError::ClientRefused(why),
            _ if alert.contains("certificate") || alert.starts_with("unknown ca") => {
                SendError::ClientRefused(why)
            }
            _ if alert.starts_with("handshake failure") => {
                let message = format!("cannot reach `{}`: the server refused the TLS handshake", request.url);
                let hint =
                    "if it wants a client certificate, set `certFile` and `keyFile` under `registries`";
                SendError::Setup(Error::new(Code::Network, message, hint).with_details([why]))
            }
            (BAD_CLIENT_CERTIFICATE | BAD_ARGUMENT, Some(client)) => {
                let what = format!("does not go with `{}`, or curl cannot use them", client.chain.display());
                SendError::Setup(invalid_tls_file(&client.key, &what).with_details([why]))
            }
            (BAD_AUTHORITIES, _) => SendError::Setup(unusable_tls(&why)),
            // curl also uses this code for an answer that is not HTTP.
            (UNSUPPORTED_PROTOCOL, _) if !lowercase_message.starts_with("protocol") => {
                SendError::Interrupted(why)
            }
            (UNSUPPORTED_PROTOCOL | BAD_OPTION | NOT_BUILT_IN, _) => SendError::Setup(program::unusable(
                &format!("it lacks what this request needs: {}", self.message),
            )),
            (TIMED_OUT, _) => SendError::Interrupted("timed out".to_owned()),
            // Many versions of curl do not say whether the connection was refused or had no route.
            (NO_CONNECTION, _) => {
                SendError::NotSent(format!("the connection was refused, or has no route; {why}"))
            }
            (UNKNOWN_PROXY | UNKNOWN_HOST | HANDSHAKE_FAILED | PROXY_FAILED, _) => SendError::NotSent(why),
            _ => SendError::Interrupted(why),
        }
    }
}

impl From<Failure> for io::Error {
    fn from(failure: Failure) -> Self {
        let kind = match failure.status.code() {
            Some(TIMED_OUT) => io::ErrorKind::TimedOut,
            Some(RECEIVE_FAILED) => io::ErrorKind::ConnectionAborted,
            _ => io::ErrorKind::Other,
        };
        Self::new(kind, failure)
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "curl: {}", self.message)
    }
}

impl std::error::Error for Failure {}
