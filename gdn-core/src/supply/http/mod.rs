//! The download policy: one retry budget for a request and its body, redirects followed by hand, and a credential
//! and a proxy chosen for each hop.

mod body;
mod explain;
mod message;
mod scrub;

use std::io::Read;
use std::time::Duration;

use message::Shown;
pub use message::{Reply, Request};
use scrub::Scrubber;

use super::proxy::Proxy;
use super::store::{Incoming, Store};
use super::transport::{Answer, Method, Outgoing, Route, Transport};
use crate::model::url::{Url, redacted_url};
use crate::project::config::{Config, Proof};
use crate::support::error::{Code, Error, Result};
use crate::support::limits::Limit;

const MOST_REDIRECTS: usize = 10;

/// The bytes per second that an upload is given time for.
const SLOWEST_UPLOAD: u64 = 32 << 10;

/// A server that asks for a longer pause than this is reported, not waited for.
const LONGEST_PAUSE: Duration = Duration::from_secs(30);

/// Sends requests, from any number of threads.
#[derive(Clone, Copy)]
pub struct Http<'a> {
    config: &'a Config,
    transport: &'a dyn Transport,
}

/// An archive as a server sent it, not yet verified.
pub struct Download {
    /// The raw bytes.
    pub incoming: Incoming,
    /// Whether the server says that it compressed them on the way.
    pub is_encoded: bool,
    /// The error to give unless a hash vouches for them, when they are a web page that was not asked for.
    pub web_page: Option<Error>,
}

/// The answer that an attempt ended in.
struct Response {
    url: Url,
    answer: Answer,
    shown: Shown,
}

impl Response {
    /// The error that its status stands for, with the reason that its body gives.
    fn into_error(self) -> Error {
        let mut body = Vec::new();
        _ = self.answer.body.take(explain::LONGEST_REASON).read_to_end(&mut body);
        explain::status(&self.url, self.answer.status, &self.shown, &body)
    }
}

/// Why an attempt failed.
enum Failure {
    Final(Error),
    Passing(Error, Option<Duration>),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Final(error)
    }
}

impl<'a> Http<'a> {
    /// Opens nothing yet.
    pub fn new(config: &'a Config, transport: &'a dyn Transport) -> Self {
        Self { config, transport }
    }

    /// Sends a request and reads the answer into memory, up to `limits.metadataSize`.
    pub fn send(&self, request: &Request<'_>) -> Result<Reply> {
        self.with_retries(request, "gzip", |mut response, scrubber| {
            let mut body = Vec::new();
            body::read(&mut response, self.config, Limit::MetadataSize, |chunk| {
                body.extend_from_slice(chunk);
                Ok(())
            })?;
            if body::is_encoded(&response) {
                body = body::decoded(body, &response.url, self.config.limits)?;
            }
            let Response { url, answer: Answer { status, headers, .. }, shown } = response;
            let body = match status.is_success() {
                true if request.verbatim => body,
                true => scrubber.document(body),
                false => scrubber.text(&String::from_utf8_lossy(&body)).into_bytes(),
            };
            let url = Url::parse(&scrubber.text(&url.to_string())).unwrap_or(url);
            Ok(Reply { url, status, body, headers: headers.map_values(|value| scrubber.text(value)), shown })
        })
    }

    /// Streams an archive into `store`. `progress` gets the bytes so far and the announced total.
    pub fn download(
        &self,
        request: &Request<'_>,
        store: &Store,
        progress: &dyn Fn(u64, Option<u64>),
    ) -> Result<Download> {
        self.with_retries(request, "identity", |mut response, scrubber| {
            if response.answer.status.code != 200 {
                return Err(response.into_error().into());
            }
            let total = body::announced_len(&response);
            let mut incoming = store.begin()?;
            let mut head = Vec::new();
            body::read(&mut response, self.config, Limit::PackedSize, |chunk| {
                head.extend(chunk.iter().take(explain::HEAD_LEN - head.len()));
                incoming.append(chunk)?;
                progress(incoming.size(), total);
                Ok(())
            })?;
            body::check_whole(&response, &incoming, self.config.limits)?;
            let web_page = explain::is_stray_page(&request.url, &response, &head)
                .then(|| scrubber.error(explain::web_page(&response.url)));
            Ok(Download { incoming, is_encoded: body::is_encoded(&response), web_page })
        })
    }

    fn with_retries<T>(
        &self,
        request: &Request<'_>,
        encoding: &str,
        mut consume: impl FnMut(Response, &Scrubber) -> Result<T, Failure>,
    ) -> Result<T> {
        let address = if request.mirrors { self.config.mirrored(&request.url)? } else { request.url.clone() };
        let url = Url::configured(&address)?;
        let (scrubber, mut attempts) = (self.scrubber(request, &url), 0);
        loop {
            attempts += 1;
            let attempt = self.follow(request, url.clone(), encoding).and_then(|response| {
                consume(response, &scrubber).map_err(|failure| match failure {
                    Failure::Passing(error, _) if request.method != Method::Get => Failure::Final(error),
                    other => other,
                })
            });
            let (error, pause) = match attempt {
                Ok(value) => return Ok(value),
                Err(Failure::Final(error)) => return Err(scrubber.error(error)),
                Err(Failure::Passing(error, pause)) => (scrubber.error(error), pause),
            };
            let pause = pause.unwrap_or(Duration::from_millis(100 << (attempts - 1).min(5)));
            if pause > LONGEST_PAUSE {
                return Err(
                    error.with_hint(format!("the server asks to try again in {} seconds", pause.as_secs()))
                );
            }
            if attempts > self.config.network.retries || !request.retries {
                return Err(error.with_details((attempts > 1).then(|| format!("tried {attempts} times"))));
            }
            std::thread::sleep(pause);
        }
    }

    /// Knows every configured secret, and those that only this request carries.
    fn scrubber(&self, request: &Request<'_>, url: &Url) -> Scrubber {
        let proxy = Proxy::choose(&self.config.env, url).map(|proxy| proxy.url);
        let in_addresses = proxy.iter().chain([url]).filter_map(proof_in);
        let otp = request.otp.clone().map(|secret| Proof { secret, basic: None });
        Scrubber::new(self.config.proofs().chain(in_addresses).chain(otp))
    }

    /// One attempt, through its redirects, up to the head of the final answer.
    fn follow(&self, request: &Request<'_>, mut url: Url, encoding: &str) -> Result<Response, Failure> {
        let is_read = request.method == Method::Get;
        for _ in 0..=MOST_REDIRECTS {
            let response = self.hop(request, url, encoding)?;
            let Answer { status, headers, .. } = &response.answer;
            if status.code == 429 || is_read && matches!(status.code, 408 | 500 | 502..=504 | 520..=524) {
                let pause = headers.get("retry-after").and_then(explain::retry_after);
                return Err(Failure::Passing(response.into_error(), pause));
            }
            let is_redirect = matches!(status.code, 307 | 308) || is_read && matches!(status.code, 301..=303);
            let Some(target) = headers.get("location").filter(|_| is_redirect) else { return Ok(response) };
            url = explain::redirect_target(&response.url, target)?;
        }
        let message = format!(
            "`{}` redirects in a loop, or more than {MOST_REDIRECTS} times",
            redacted_url(&request.url)
        );
        Err(Error::new(Code::Network, message, "check the address, and any login or proxy in front of it")
            .into())
    }

    /// Sends `request` to one address, with the credential and the proxy for that address.
    fn hop(&self, request: &Request<'_>, url: Url, encoding: &str) -> Result<Response, Failure> {
        let credential = self.config.credential_for(&url, request.registry);
        let shown = match credential {
            Some(credential) => Shown::Credential(credential.place().to_string()),
            None => Shown::Nothing(self.config.credential_flaw(&url, request.registry).cloned()),
        };
        let proof = credential.map(|credential| credential.proof(&self.config.env)).transpose()?;
        let with_secrets =
            proof.as_ref().and_then(|proof| Url::parse(&scrub::restored(&url.with_query(), proof)?));
        let authorization = proof.or_else(|| proof_in(&url)).map(|proof| ("authorization", proof.header()));
        let is_own_origin = || Url::parse(&request.url).is_some_and(|own| own.origin() == url.origin());
        let otp = request.otp.clone().filter(|_| is_own_origin()).map(|code| ("npm-otp", code));

        let mut headers = request.headers.clone();
        if !headers.iter().any(|(name, _)| *name == "accept") {
            headers.push(("accept", "*/*".to_owned()));
        }
        headers.push(("accept-encoding", encoding.to_owned()));
        headers.push(("user-agent", concat!("gdn/", env!("CARGO_PKG_VERSION")).to_owned()));

        let mut patience = self.config.network.timeout;
        if let Some(body) = &request.body {
            headers.push(("content-type", "application/json".to_owned()));
            patience += Duration::from_secs(body.len() as u64 / SLOWEST_UPLOAD);
        }
        let proxy = Proxy::choose(&self.config.env, &url);
        let needs_tls = url.is_secure() || proxy.as_ref().is_some_and(|proxy| proxy.url.is_secure());
        let outgoing = Outgoing {
            method: request.method,
            url: with_secrets.as_ref().unwrap_or(&url),
            headers,
            secret_headers: authorization.into_iter().chain(otp).collect(),
            body: request.body.as_deref(),
            route: Route {
                proxy,
                tls: needs_tls.then(|| self.config.certificates_for(&url, request.registry)).transpose()?,
            },
            patience,
        };
        let sent = self.transport.send(&outgoing);
        let answer = sent.map_err(|cause| explain::unanswered(&url, cause, request.method))?;
        Ok(Response { url, answer, shown })
    }
}

/// The user and the password that are written into an address.
fn proof_in(url: &Url) -> Option<Proof> {
    url.user_and_password().map(|(user, password)| Proof::basic(&user, &password))
}
