//! Sends the command's requests with reqwest, whose HTTP/2 carries many of them on one connection.

use std::io::{self, Read};
use std::sync::{Mutex, PoisonError};

use gdn_core::supply::transport::{
    Answer, Method, Outgoing, Route, Status, Transport, Unanswered, root_cause,
};
use gdn_core::{Code, Error, Result};
use reqwest::blocking::{Client, Response};

/// Keeps a client, with its open connections, for each route.
#[derive(Default)]
pub(super) struct Reqwest {
    clients: Mutex<Vec<(Route, std::time::Duration, Client)>>,
}

impl Transport for Reqwest {
    fn send(&self, request: &Outgoing<'_>) -> Result<Answer, Unanswered> {
        let method = match request.method {
            Method::Get => reqwest::Method::GET,
            Method::Put => reqwest::Method::PUT,
            Method::Delete => reqwest::Method::DELETE,
        };
        let client = self.client(request).map_err(Unanswered::Setup)?;
        let mut builder = client.request(method, request.url.with_query());
        for (name, value) in request.all_headers() {
            builder = builder.header(name, value);
        }
        if let Some(body) = request.body {
            builder = builder.body(body.to_vec());
        }
        let response = builder.send().map_err(unanswered)?;
        let (status, headers) = (response.status(), response.headers());
        Ok(Answer {
            status: Status { code: status.as_u16(), reason: status.canonical_reason() },
            headers: headers.iter().map(|(name, value)| (name.as_str(), value.as_bytes())).collect(),
            body: Box::new(Body(response)),
        })
    }
}

impl Reqwest {
    /// The patience belongs to the client, since a request's own timeout would count its whole body.
    fn client(&self, request: &Outgoing<'_>) -> Result<Client> {
        let Outgoing { route, patience, .. } = request;
        let mut clients = self.clients.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((.., client)) =
            clients.iter().find(|(own, timeout, _)| own == route && timeout == patience)
        {
            return Ok(client.clone());
        }
        let failed = |cause: reqwest::Error| {
            let message = format!("cannot set up HTTP: {}", root_cause(&cause));
            Error::new(Code::Network, message, "check the proxy variables")
        };
        let mut tls = gdn_core::supply::tls::client_config(route)?;
        tls.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
        let mut builder = Client::builder()
            .tls_backend_preconfigured(tls)
            .redirect(reqwest::redirect::Policy::none())
            .no_proxy()
            .timeout(*patience);
        if let Some(proxy) = &route.proxy {
            builder = builder.proxy(reqwest::Proxy::all(proxy.address()).map_err(failed)?);
        }
        let client = builder.build().map_err(failed)?;
        clients.push((route.clone(), *patience, client.clone()));
        Ok(client)
    }
}

fn unanswered(cause: reqwest::Error) -> Unanswered {
    let is_unsent = cause.is_connect();
    let why = if cause.is_timeout() { "timed out".to_owned() } else { root_cause(&cause.without_url()) };
    if is_unsent { Unanswered::Unsent(why) } else { Unanswered::Broken(why) }
}

/// A body whose timeouts have the kind that [`Answer`] promises.
struct Body(Response);

impl Read for Body {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|cause| {
            let inner = cause.get_ref().and_then(|inner| inner.downcast_ref::<reqwest::Error>());
            if inner.is_some_and(reqwest::Error::is_timeout) { io::ErrorKind::TimedOut.into() } else { cause }
        })
    }
}
