//! The download policy: one retry budget for a request and its body, and a credential and a proxy
//! chosen for each redirect. Redirects are therefore followed here, not by the transport.

mod body;
mod disposition;
mod download;
mod encoding;
mod explain;
mod github;
mod message;
mod outages;
#[cfg(feature = "command")]
mod reply;
mod resume;
mod retry;
mod scrub;
mod substitute;

use std::time::Duration;

pub use download::Download;
use explain::SentCredential;
pub use github::accept_header;
pub use message::Request;
pub use outages::Outages;
#[cfg(feature = "command")]
pub use reply::Reply;
use scrub::Scrubber;
pub use substitute::is_lfs_pointer;

use super::proxy::Proxy;
use super::transport::{Method, RawRequest, RawResponse, Route, Transport};
use crate::model::url::{Url, redacted_url};
use crate::project::config::{Config, Credential, Header, ResolvedCredential};
use crate::support::error::{Code, Error, Result};
use crate::support::stream;

const MAX_REDIRECTS: usize = 10;

/// The slowest upload, in bytes per second, that the timeout allows for.
const MIN_UPLOAD_RATE: u64 = 32 << 10;

/// A server that asks for a longer pause than this is reported, not waited for.
const MAX_RETRY_DELAY: Duration = Duration::from_secs(30);

/// Sends requests, from any number of threads.
#[derive(Clone, Copy)]
pub struct Http<'a> {
    config: &'a Config,
    transport: &'a dyn Transport,
}

/// The final response of an attempt.
struct Response {
    url: Url,
    raw: RawResponse,
    sent_credential: SentCredential,
}

impl Response {
    /// Returns the value of `Content-Length`.
    fn content_length(&self) -> Option<u64> {
        self.raw.headers.get("content-length")?.parse().ok()
    }

    /// Returns the error that its status stands for, with the reason that its body gives.
    fn into_error(self) -> Error {
        let body = stream::head(self.raw.body, explain::MAX_ERROR_BODY_LEN);
        explain::status(&self.url, self.raw.status, &self.sent_credential, &body)
            .with_http_status(self.raw.status.code)
    }
}

/// Why an attempt failed.
enum Failure {
    Fatal(Error),
    Retryable(Error, Option<Duration>),
    /// The download advanced before it failed, which resets the retry count.
    AfterProgress(Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Fatal(error)
    }
}

impl<'a> Http<'a> {
    /// Creates a client. It opens no connection until a request is sent.
    pub fn new(config: &'a Config, transport: &'a dyn Transport) -> Self {
        Self { config, transport }
    }

    /// Returns the settings that it follows.
    pub fn config(&self) -> &'a Config {
        self.config
    }

    /// Calls `attempt` with the URL to request, and retries it after each transient failure.
    fn with_retries<T>(
        &self,
        request: &Request<'_>,
        mut attempt: impl FnMut(&Url, &Scrubber) -> Result<T, Failure>,
    ) -> Result<T> {
        let address = if request.mirrors { self.config.mirrored(&request.url)? } else { request.url.clone() };
        let url = Url::configured(&address)?;
        let (scrubber, mut attempts) = (self.scrubber(request, &url), 0);
        loop {
            attempts += 1;
            let (error, delay) = match attempt(&url, &scrubber) {
                Ok(value) => return Ok(value),
                Err(Failure::Fatal(error)) => return Err(scrubber.error(error)),
                Err(Failure::Retryable(error, delay)) => (scrubber.error(error), delay),
                Err(Failure::AfterProgress(error)) => {
                    attempts = 1;
                    (scrubber.error(error), Some(Duration::ZERO))
                }
            };
            if let Some(delay) = delay.filter(|delay| *delay > MAX_RETRY_DELAY) {
                return Err(
                    error.with_hint(format!("the server asks to try again in {} seconds", delay.as_secs()))
                );
            }
            if attempts > self.config.network.retries || !request.retries {
                return Err(error.with_details((attempts > 1).then(|| format!("tried {attempts} times"))));
            }
            std::thread::sleep(
                delay.unwrap_or(retry::wait_after(attempts, self.config.network.max_retry_wait)),
            );
        }
    }

    /// Returns a scrubber for every configured secret, and for those that only this request carries.
    fn scrubber(&self, request: &Request<'_>, url: &Url) -> Scrubber {
        let proxy = Proxy::choose(self.config, url).ok().flatten().map(|proxy| proxy.url);
        let in_addresses = proxy.iter().chain([url]).filter_map(credential_in_url);
        let otp = request.otp.clone().map(|secret| ResolvedCredential { secret, basic: None });
        Scrubber::new(self.config.resolved_credentials(None).chain(in_addresses).chain(otp))
    }

    /// Sends one attempt and follows its redirects, up to the head of the final response. `headers` are added to each
    /// hop.
    fn follow(
        &self,
        request: &Request<'_>,
        url: &Url,
        headers: &[(&'static str, String)],
    ) -> Result<Response, Failure> {
        let (mut url, is_read) = (url.clone(), request.method == Method::Get);
        for _ in 0..=MAX_REDIRECTS {
            let response = self.hop(request, url, headers)?;
            let RawResponse { status, headers, .. } = &response.raw;
            if status.code == 429 || is_read && matches!(status.code, 408 | 500 | 502..=504 | 520..=524) {
                let delay = headers.get("retry-after").and_then(explain::retry_after);
                return Err(Failure::Retryable(response.into_error(), delay));
            }
            let is_redirect = matches!(status.code, 307 | 308) || is_read && matches!(status.code, 301..=303);
            let (Some(target), true) = (headers.get("location"), is_redirect) else { return Ok(response) };
            url = explain::redirect_target(&response.url, target)?;
        }
        let message = format!(
            "`{}` redirects in a loop, or more than {MAX_REDIRECTS} times",
            redacted_url(&request.url)
        );
        Err(Error::new(Code::Network, message, "check the address, and any login or proxy in front of it")
            .into())
    }

    /// Sends `request` to one address, with the credential and the proxy for that address.
    fn hop(
        &self,
        request: &Request<'_>,
        url: Url,
        headers: &[(&'static str, String)],
    ) -> Result<Response, Failure> {
        let credential = self.config.usable_credential(&url, request.registry);
        let response = self.send_as(credential, request, url, headers)?;
        // `.netrc` is shared with other programs and may be stale. If its password is rejected, try
        // without it, since the file may be public.
        let may_be_public = request.method == Method::Get
            && matches!(response.raw.status.code, 400 | 401 | 403 | 404)
            && credential.is_some_and(|credential| self.config.is_from_netrc(credential));
        if !may_be_public {
            return Ok(response);
        }
        let Ok(anonymous) = self.send_as(None, request, response.url.clone(), headers) else {
            return Ok(response);
        };
        let is_served = anonymous.raw.status.is_success()
            || response.raw.status.code == 401 && anonymous.raw.status.code < 400;
        Ok(if is_served { anonymous } else { response })
    }

    fn send_as(
        &self,
        credential: Option<&Credential>,
        request: &Request<'_>,
        url: Url,
        headers: &[(&'static str, String)],
    ) -> Result<Response, Failure> {
        let (env, configured) = (&self.config.env, self.config.headers_for(&url, request.registry));
        let has_authorization = configured.iter().any(|header| header.is_authorization());
        let credential = if has_authorization { None } else { credential };
        let secret_header = configured.iter().find(|header| !header.secrets(env).is_empty());
        let unused_reason = self.config.unused_credential_reason(&url, request.registry);
        let sent_credential = match (credential, secret_header) {
            (Some(credential), _) => SentCredential::From(credential.place().to_string()),
            (None, Some(header)) if unused_reason.is_none() => {
                SentCredential::From(header.setting.place().to_string())
            }
            _ => SentCredential::None(unused_reason),
        };
        let resolved = credential.map(|credential| credential.resolve(env)).transpose()?;
        let in_header = secret_header.and_then(|header| header.secrets(env).pop());
        let with_secrets = resolved
            .as_ref()
            .or(in_header.as_ref())
            .and_then(|resolved| Url::parse(&scrub::restored(&url.with_query(), resolved)?));
        let authorization =
            resolved.or_else(|| credential_in_url(&url)).map(|resolved| ("authorization", resolved.header()));
        let is_own_origin = || Url::parse(&request.url).is_some_and(|own| own.origin() == url.origin());
        let otp = match &request.otp {
            Some(code) if is_own_origin() => Some(("npm-otp", code.clone())),
            _ => None,
        };

        let mut headers = [&request.headers, headers].concat();
        if !headers.iter().any(|(name, _)| *name == "accept") {
            headers.push(("accept", "*/*".to_owned()));
        }
        headers.push(("user-agent", concat!("gdn/", env!("CARGO_PKG_VERSION")).to_owned()));

        let mut timeout = self.config.network.timeout;
        if let Some(body) = &request.body {
            headers.push(("content-type", "application/json".to_owned()));
            timeout += Duration::from_secs(body.len() as u64 / MIN_UPLOAD_RATE);
        }
        // A configured header replaces one of the same name.
        let is_replaced = |name: &str| configured.iter().any(|Header { name: own, .. }| own == name);
        headers.retain(|(name, _)| !is_replaced(name));
        let mut secret_headers: Vec<_> =
            authorization.into_iter().chain(otp).filter(|(name, _)| !is_replaced(name)).collect();
        for header in &configured {
            secret_headers.push((&header.name, header.value(env)?));
        }
        let proxy = Proxy::choose(self.config, &url)?;
        let needs_tls = url.is_secure() || proxy.as_ref().is_some_and(|proxy| proxy.url.is_secure());
        let outgoing = RawRequest {
            method: request.method,
            url: with_secrets.as_ref().unwrap_or(&url),
            headers,
            secret_headers,
            body: request.body.as_deref(),
            route: Route {
                proxy,
                tls: needs_tls.then(|| self.config.certificates_for(&url, request.registry)).transpose()?,
            },
            timeout,
        };
        let sent = self.transport.send(&outgoing);
        let raw = sent.map_err(|cause| {
            explain::send_error(&url, cause, request.method, outgoing.route.proxy.as_ref())
        })?;
        Ok(Response { url, raw, sent_credential })
    }
}

/// Returns the user and the password that are written into an address.
fn credential_in_url(url: &Url) -> Option<ResolvedCredential> {
    url.user_and_password().map(|(user, password)| ResolvedCredential::basic(&user, &password))
}
