//! HTTP: one retry budget for a request and its body, redirects followed by hand, a token chosen per hop.

mod auth;
mod body;
mod explain;

use std::sync::OnceLock;
use std::time::Duration;

use reqwest::blocking::{Client, Response};
use reqwest::header::{self, HeaderMap};
pub use reqwest::{Method, StatusCode, Url};

use crate::config::{Config, Registry};
use crate::error::{Code, Error, Result};
use crate::limits::Limit;
use crate::store::{Incoming, Store};
use crate::text::redacted_url;

const MOST_REDIRECTS: usize = 10;

/// A server that asks for a longer pause than this is reported, not waited for.
const LONGEST_PAUSE: Duration = Duration::from_secs(30);

/// Sends requests, from any number of threads.
pub struct Http<'a> {
    config: &'a Config,
    plain: OnceLock<Result<Client>>,
    secure: OnceLock<Result<Client>>,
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
            mirrors: method == Method::GET,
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
    pub status: StatusCode,
    /// Its body, decoded.
    pub body: Vec<u8>,
    headers: HeaderMap,
    sent_token: bool,
}

impl Reply {
    /// The text of a header.
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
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
    pub fn new(config: &'a Config) -> Self {
        Self { config, plain: OnceLock::new(), secure: OnceLock::new() }
    }

    /// Sends a request and reads the answer into memory, up to `limits.metadataSize`.
    pub fn send(&self, request: &Request<'_>) -> Result<Reply> {
        self.with_retries(request, "gzip", |mut response, sent_token| {
            let mut body = Vec::new();
            body::read(&mut response, self.config, Limit::MetadataSize, |chunk| {
                body.extend_from_slice(chunk);
                Ok(())
            })?;
            if body::is_encoded(&response) {
                body = body::decoded(body, response.url(), self.config.limits)?;
            }
            let headers = std::mem::take(response.headers_mut());
            Ok(Reply { url: response.url().clone(), status: response.status(), body, headers, sent_token })
        })
    }

    /// Streams an archive into `store`. `progress` gets the bytes so far and the announced total.
    pub fn download(
        &self,
        request: &Request<'_>,
        store: &Store,
        progress: &dyn Fn(u64, Option<u64>),
    ) -> Result<Download> {
        self.with_retries(request, "identity", |mut response, sent_token| {
            if response.status() != StatusCode::OK {
                return Err(explain::status(response.url(), response.status(), sent_token, &[]).into());
            }
            let (url, total) = (response.url().clone(), response.content_length());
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
        mut consume: impl FnMut(Response, bool) -> Result<T, Failure>,
    ) -> Result<T> {
        let address = if request.mirrors { self.config.mirrored(&request.url)? } else { request.url.clone() };
        let url = parse_url(&address)?;
        let mut attempts = 0;
        loop {
            attempts += 1;
            let attempt = self.follow(request, url.clone(), encoding).and_then(|(response, sent_token)| {
                consume(response, sent_token).map_err(|failure| match failure {
                    Failure::Passing(error, _) if request.method != Method::GET => Failure::Final(error),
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
    fn follow(
        &self,
        request: &Request<'_>,
        mut url: Url,
        encoding: &str,
    ) -> Result<(Response, bool), Failure> {
        let is_read = request.method == Method::GET;
        for _ in 0..=MOST_REDIRECTS {
            let token = auth::header(self.config, &url, request.registry)?;
            let sent_token = token.is_some();
            let mut builder = self.client(&url)?.request(request.method.clone(), url.clone());
            builder = builder.header(header::ACCEPT_ENCODING, encoding);
            if let Some(token) = token {
                builder = builder.header(header::AUTHORIZATION, token);
            }
            for (name, value) in &request.headers {
                builder = builder.header(*name, value);
            }
            if let Some(body) = &request.body {
                let patience =
                    self.config.network.timeout + Duration::from_secs(body.len() as u64 / (32 << 10));
                builder = builder
                    .header(header::CONTENT_TYPE, "application/json")
                    .body(body.clone())
                    .timeout(patience);
            }
            let response = builder.send().map_err(|cause| explain::unanswered(&url, cause, is_read))?;
            let status = response.status().as_u16();
            let header = |name| response.headers().get(name).and_then(|value| value.to_str().ok());
            if status == 429 || is_read && matches!(status, 408 | 500 | 502..=504 | 520..=524) {
                let pause = header(header::RETRY_AFTER).and_then(explain::retry_after);
                return Err(Failure::Passing(
                    explain::status(&url, response.status(), sent_token, &[]),
                    pause,
                ));
            }
            let is_redirect = matches!(status, 307 | 308) || is_read && matches!(status, 301..=303);
            let Some(target) = header(header::LOCATION).filter(|_| is_redirect) else {
                return Ok((response, sent_token));
            };
            url = explain::redirect_target(&url, target)?;
        }
        let message = format!(
            "`{}` redirects in a loop, or more than {MOST_REDIRECTS} times",
            redacted_url(&request.url)
        );
        Err(Error::new(Code::Network, message, "check the address, and any login or proxy in front of it")
            .into())
    }

    /// Reading the system's certificates is slow and may fail, so plain HTTP does without.
    fn client(&self, url: &Url) -> Result<&Client> {
        let is_secure_proxy = ["http_proxy", "HTTP_PROXY", "all_proxy", "ALL_PROXY"].iter().any(|name| {
            self.config.env.unwatched_text(name).is_some_and(|proxy| proxy.starts_with("https:"))
        });
        let needs_roots = url.scheme() == "https" || is_secure_proxy;
        let client = if needs_roots { &self.secure } else { &self.plain }.get_or_init(|| {
            // It fails only when the process has a provider already.
            #[allow(
                deprecated,
                reason = "rustls prefers aws-lc, which doubles the time of every user's first build"
            )]
            let _ = rustls::crypto::ring::default_provider().install_default();
            let builder = Client::builder()
                .user_agent(concat!("gdn/", env!("CARGO_PKG_VERSION")))
                .redirect(reqwest::redirect::Policy::none())
                .timeout(self.config.network.timeout);
            if needs_roots { builder } else { builder.tls_certs_only([]) }.build().map_err(|cause| {
                let message = format!("cannot set up HTTP: {}", explain::causes(&cause));
                Error::new(
                    Code::Network,
                    message,
                    "install the system's certificates, or set `SSL_CERT_FILE`",
                )
            })
        });
        client.as_ref().map_err(Error::clone)
    }
}

/// Reads an `http:` or `https:` URL.
pub fn parse_url(text: &str) -> Result<Url> {
    Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https")).ok_or_else(|| {
        Error::new(
            Code::ConfigInvalid,
            format!("`{}` is not a valid URL", redacted_url(text)),
            "correct the address",
        )
    })
}
