//! The download policy: one retry budget for a request and its body, redirects followed by hand, and a credential
//! and a proxy chosen for each hop.

mod auth;
mod body;
mod explain;

use std::time::Duration;

use super::proxy::Proxy;
use super::store::{Incoming, Store};
use super::transport::{Answer, Headers, Method, Outgoing, Route, Status, Transport};
use crate::model::url::{Url, redacted_url};
use crate::project::config::{Config, Registry};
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
}

impl<'a> Request<'a> {
    /// A request with no body.
    pub fn new(method: Method, url: impl Into<String>, registry: Option<&'a Registry>) -> Self {
        Self {
            mirrors: method == Method::Get,
            method,
            url: url.into(),
            registry,
            headers: Vec::new(),
            body: None,
        }
    }
}

/// A whole answer, of any status.
#[derive(Debug)]
pub struct Reply {
    /// The address that answered, after mirrors and redirects.
    pub url: Url,
    /// Its status.
    pub status: Status,
    /// Its body, decoded.
    pub body: Vec<u8>,
    headers: Headers,
    sent_token: bool,
}

impl Reply {
    /// The text of a header.
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)
    }

    /// Whether the request that got this answer carried a token.
    pub fn sent_token(&self) -> bool {
        self.sent_token
    }

    /// The error that its status stands for.
    pub fn error(&self) -> Error {
        explain::status(&self.url, self.status, self.sent_token, &self.body)
    }

    /// Fails unless the status is a success and the body is something other than a web page.
    pub fn success(self) -> Result<Self> {
        if !self.status.is_success() {
            return Err(self.error());
        }
        if explain::is_web_page(&self.body) { Err(explain::web_page(&self.url)) } else { Ok(self) }
    }
}

/// An archive as a server sent it, not yet verified.
pub struct Download {
    /// The raw bytes.
    pub incoming: Incoming,
    /// Whether the server says that it compressed them on the way.
    pub is_encoded: bool,
    /// The error to give if they are wrong, when they are a web page.
    pub web_page: Option<Error>,
}

/// The answer that an attempt ended in.
struct Response {
    url: Url,
    answer: Answer,
    sent_token: bool,
}

impl Response {
    /// The error that its status stands for.
    fn error(&self) -> Error {
        explain::status(&self.url, self.answer.status, self.sent_token, &[])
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
        self.with_retries(request, "gzip", |mut response| {
            let mut body = Vec::new();
            body::read(&mut response, self.config, Limit::MetadataSize, |chunk| {
                body.extend_from_slice(chunk);
                Ok(())
            })?;
            if body::is_encoded(&response) {
                body = body::decoded(body, &response.url, self.config.limits)?;
            }
            let Response { url, answer: Answer { status, headers, .. }, sent_token } = response;
            Ok(Reply { url, status, body, headers, sent_token })
        })
    }

    /// Streams an archive into `store`. `progress` gets the bytes so far and the announced total.
    pub fn download(
        &self,
        request: &Request<'_>,
        store: &Store,
        progress: &dyn Fn(u64, Option<u64>),
    ) -> Result<Download> {
        self.with_retries(request, "identity", |mut response| {
            if response.answer.status.code != 200 {
                return Err(response.error().into());
            }
            let (url, total) = (response.url.clone(), body::announced_len(&response));
            let mut incoming = store.begin()?;
            let mut web_page = None;
            body::read(&mut response, self.config, Limit::PackedSize, |chunk| {
                if incoming.size() == 0 && explain::is_web_page(chunk) {
                    web_page = Some(explain::web_page(&url));
                }
                incoming.append(chunk)?;
                progress(incoming.size(), total);
                Ok(())
            })?;
            body::check_whole(&response, &incoming, self.config.limits)?;
            Ok(Download { incoming, is_encoded: body::is_encoded(&response), web_page })
        })
    }

    fn with_retries<T>(
        &self,
        request: &Request<'_>,
        encoding: &str,
        mut consume: impl FnMut(Response) -> Result<T, Failure>,
    ) -> Result<T> {
        let address = if request.mirrors { self.config.mirrored(&request.url)? } else { request.url.clone() };
        let url = Url::configured(&address)?;
        let mut attempts = 0;
        loop {
            attempts += 1;
            let attempt = self.follow(request, url.clone(), encoding).and_then(|response| {
                consume(response).map_err(|failure| match failure {
                    Failure::Passing(error, _) if request.method != Method::Get => Failure::Final(error),
                    other => other,
                })
            });
            let (error, pause) = match attempt {
                Ok(value) => return Ok(value),
                Err(Failure::Final(error)) => return Err(error),
                Err(Failure::Passing(error, pause)) => (error, pause),
            };
            let pause = pause.unwrap_or(Duration::from_millis(100 << (attempts - 1).min(5)));
            if pause > LONGEST_PAUSE {
                return Err(
                    error.with_hint(format!("the server asks to try again in {} seconds", pause.as_secs()))
                );
            }
            if attempts > self.config.network.retries {
                return Err(error.with_details((attempts > 1).then(|| format!("tried {attempts} times"))));
            }
            std::thread::sleep(pause);
        }
    }

    /// One attempt, through its redirects, up to the head of the final answer.
    fn follow(&self, request: &Request<'_>, mut url: Url, encoding: &str) -> Result<Response, Failure> {
        let is_read = request.method == Method::Get;
        for _ in 0..=MOST_REDIRECTS {
            let response = self.hop(request, url, encoding)?;
            let Answer { status, headers, .. } = &response.answer;
            if status.code == 429 || is_read && matches!(status.code, 408 | 500 | 502..=504 | 520..=524) {
                let pause = headers.get("retry-after").and_then(explain::retry_after);
                return Err(Failure::Passing(response.error(), pause));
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
        let token = auth::header(self.config, &url, request.registry)?;
        let sent_token = token.is_some();
        let mut headers = request.headers.clone();
        if !headers.iter().any(|(name, _)| *name == "accept") {
            headers.push(("accept", "*/*".to_owned()));
        }
        headers.push(("accept-encoding", encoding.to_owned()));
        headers.push(("user-agent", concat!("gdn/", env!("CARGO_PKG_VERSION")).to_owned()));
        headers.extend(token.or_else(|| url.basic_authorization()).map(|value| ("authorization", value)));
        let mut patience = self.config.network.timeout;
        if let Some(body) = &request.body {
            headers.push(("content-type", "application/json".to_owned()));
            patience += Duration::from_secs(body.len() as u64 / SLOWEST_UPLOAD);
        }
        let proxy = Proxy::choose(&self.config.env, &url);
        let needs_tls = url.is_secure() || proxy.as_ref().is_some_and(|proxy| proxy.url.is_secure());
        let outgoing = Outgoing {
            method: request.method,
            url: &url,
            headers,
            body: request.body.as_deref(),
            route: Route { proxy, needs_tls },
            patience,
        };
        let sent = self.transport.send(&outgoing);
        let answer = sent.map_err(|cause| explain::unanswered(&url, cause, request.method))?;
        Ok(Response { url, answer, sent_token })
    }
}
