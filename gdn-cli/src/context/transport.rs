//! Sends the command's requests with reqwest, whose HTTP/2 carries many of them on one connection.

use std::io::{self, Read};
use std::sync::{Arc, Mutex, PoisonError};

use gdn_core::model::url::Url;
use gdn_core::supply::transport::{
    Method, RawRequest, RawResponse, Route, SendError, Status, Transport, root_cause,
};
use gdn_core::{Code, Error, Result};
use gdn_fetch::tls;
use reqwest::blocking::{Client, Response};
use rustls::client::danger::ServerCertVerifier;
use rustls::crypto::CryptoProvider;

use super::signatures;

/// Keeps a client, with its open connections, for each route.
#[derive(Default)]
pub(super) struct Reqwest {
    clients: Mutex<Vec<(Route, std::time::Duration, Client)>>,
}

impl Transport for Reqwest {
    fn send(&self, request: &RawRequest<'_>) -> Result<RawResponse, SendError> {
        let method = match request.method {
            Method::Get => reqwest::Method::GET,
            Method::Put => reqwest::Method::PUT,
            Method::Post => reqwest::Method::POST,
            Method::Delete => reqwest::Method::DELETE,
        };
        let client = self.client(request).map_err(SendError::Setup)?;
        let mut builder = client.request(method, request.url.with_query());
        for (name, value) in request.all_headers() {
            builder = builder.header(name, value);
        }
        if let Some(body) = request.body {
            builder = builder.body(body.to_vec());
        }
        let response = builder.send().map_err(|cause| send_error(request.url, cause))?;
        let (status, headers) = (response.status(), response.headers());
        Ok(RawResponse {
            status: Status { code: status.as_u16(), reason: status.canonical_reason() },
            headers: headers.iter().map(|(name, value)| (name.as_str(), value.as_bytes())).collect(),
            body: Box::new(Body(response)),
        })
    }
}

impl Reqwest {
    /// Returns the client for the route and timeout of `request`. The timeout is set on the client, since reqwest's
    /// per-request timeout would cover the whole body.
    fn client(&self, request: &RawRequest<'_>) -> Result<Client> {
        let RawRequest { route, timeout, .. } = request;
        let mut clients = self.clients.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((.., client)) = clients
            .iter()
            .find(|(cached_route, cached_timeout, _)| cached_route == route && cached_timeout == timeout)
        {
            return Ok(client.clone());
        }
        let failed = |cause: reqwest::Error| {
            let message = format!("cannot set up HTTP: {}", root_cause(&cause));
            Error::new(Code::Network, message, "check the proxy variables")
        };
        let provider = Arc::new(signatures::provider());
        let mut tls = tls::client_config(route, provider.clone(), system_verifier(provider))?;
        tls.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
        let mut builder = Client::builder()
            .tls_backend_preconfigured(tls)
            .redirect(reqwest::redirect::Policy::none())
            .no_proxy()
            // Where the command is a library, as in an xtask, another crate may turn these features of reqwest on.
            .no_gzip()
            .no_brotli()
            .no_zstd()
            .no_deflate()
            .no_hickory_dns()
            .timeout(*timeout);
        if let Some(proxy) = &route.proxy {
            builder = builder.proxy(reqwest::Proxy::all(proxy.address()).map_err(failed)?);
        }
        let client = builder.build().map_err(failed)?;
        clients.push((route.clone(), *timeout, client.clone()));
        Ok(client)
    }
}

/// Returns the system's certificate verifier, on Windows only. Windows fetches a root certificate when its verifier
/// first needs it, so reading its certificate store is not enough.
fn system_verifier(provider: Arc<CryptoProvider>) -> Option<Arc<dyn ServerCertVerifier>> {
    if !cfg!(windows) {
        return None;
    }
    Some(Arc::new(rustls_platform_verifier::Verifier::new(provider).ok()?))
}

fn send_error(url: &Url, cause: reqwest::Error) -> SendError {
    if let Some(failure) = tls::certificate_failure(url, &cause) {
        return failure;
    }
    let is_unsent = cause.is_connect();
    let why = if cause.is_timeout() { "timed out".to_owned() } else { root_cause(&cause.without_url()) };
    if is_unsent { SendError::NotSent(why) } else { SendError::Interrupted(why) }
}

/// A response body that reports a timeout as [`io::ErrorKind::TimedOut`], as [`RawResponse`] requires.
struct Body(Response);

impl Read for Body {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|cause| {
            let inner = cause.get_ref().and_then(|inner| inner.downcast_ref::<reqwest::Error>());
            if inner.is_some_and(reqwest::Error::is_timeout) { io::ErrorKind::TimedOut.into() } else { cause }
        })
    }
}
