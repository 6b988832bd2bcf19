//! The built-in client: blocking HTTP/1.1 on std and rustls.
//!
//! It uses no HTTP crate, so no other crate's version or features can change what a build receives.

mod connect;
mod pool;
mod request;
mod socket;
mod socks;

use std::io::{self, BufRead, Read};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use gdn_base::model::url::Url;
use gdn_base::supply::transport::{RawRequest, RawResponse, Route, SendError, Transport};
use gdn_base::{Code, Error};
use rustls::ClientConfig;

use super::message::{Framing, Head, describe};
use crate::tls;
use pool::{Connection, Pool};

#[derive(Default)]
pub(super) struct Client {
    /// The TLS settings of each route, cached because reading the system's certificates is slow.
    tls_configs: Mutex<Vec<(Route, Arc<ClientConfig>)>>,
    pool: Arc<Pool>,
}

impl Transport for Client {
    fn send(&self, request: &RawRequest<'_>) -> Result<RawResponse, SendError> {
        let head = request::get(request)?;
        let interrupted = |cause| send_error(request.url, &cause, SendError::Interrupted);
        if let Some(mut idle) = self.pool.take(request) {
            // A server may close an idle connection just as a request is on its way. A `GET` is safe to repeat.
            match send_head(&mut idle, &head, request.timeout) {
                Ok(()) => return self.receive(idle, request.timeout).map_err(interrupted),
                Err(cause) if cause.kind() == io::ErrorKind::TimedOut => return Err(interrupted(cause)),
                Err(_) => {}
            }
        }
        let stream = connect::open(request, &self.tls_config(&request.route)?)
            .map_err(|cause| send_error(request.url, &cause, SendError::NotSent))?;
        let mut connection = Connection::new(request, stream);
        send_head(&mut connection, &head, request.timeout).map_err(interrupted)?;
        self.receive(connection, request.timeout).map_err(interrupted)
    }
}

impl Client {
    fn tls_config(&self, route: &Route) -> Result<Arc<ClientConfig>, SendError> {
        let mut configs = self.tls_configs.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, config)) = configs.iter().find(|(cached, _)| cached == route) {
            return Ok(config.clone());
        }
        let config =
            Arc::new(tls::client_config(route, tls::provider().into(), None).map_err(SendError::Setup)?);
        configs.push((route.clone(), config.clone()));
        Ok(config)
    }

    fn receive(&self, mut connection: Connection, timeout: Duration) -> io::Result<RawResponse> {
        let head = Head::read(&mut connection.stream)?;
        let pool = head.keeps_alive().then(|| self.pool.clone());
        let mut body = Body { framing: head.framing()?, connection: Some(connection), pool, timeout };
        body.release_if_complete();
        Ok(head.with_body(Box::new(body)))
    }
}

/// Sends the `head` of a request, and waits for the first byte of the answer.
fn send_head(connection: &mut Connection, head: &str, timeout: Duration) -> io::Result<()> {
    let stream = connection.stream.get_mut();
    stream.socket().allow(timeout);
    stream.write_all(head.as_bytes())?;
    stream.flush()?;
    if connection.stream.fill_buf()?.is_empty() {
        return Err(io::Error::other("the connection was closed with no answer"));
    }
    Ok(())
}

/// Converts an I/O error. `otherwise` wraps one that is neither a certificate error nor a refused handshake.
fn send_error(url: &Url, cause: &io::Error, otherwise: fn(String) -> SendError) -> SendError {
    if let Some(failure) = tls::certificate_failure(url, cause) {
        return failure;
    }
    if tls::is_handshake_failure(cause) {
        let message = format!("cannot reach `{url}`: the server refused the TLS handshake");
        let hint = "if its key is on the curve P-521, which a build cannot check, run `gdn fetch` first; \
                    if it wants a client certificate, set `certFile` and `keyFile` under `registries`";
        return SendError::Setup(Error::new(Code::Network, message, hint));
    }
    otherwise(describe(cause))
}

struct Body {
    framing: Framing,
    /// `None` once the whole body has been read.
    connection: Option<Connection>,
    /// The pool to return the connection to, if the server keeps it open.
    pool: Option<Arc<Pool>>,
    timeout: Duration,
}

impl Body {
    fn release_if_complete(&mut self) {
        if self.framing == Framing::Length(0) {
            if let (Some(connection), Some(pool)) = (self.connection.take(), &self.pool) {
                pool.put(connection);
            }
        }
    }
}

impl Read for Body {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Some(Connection { stream, .. }) = &mut self.connection else { return Ok(0) };
        stream.get_mut().socket().allow(self.timeout);
        let count = self.framing.read(stream, buffer)?;
        self.release_if_complete();
        Ok(count)
    }
}
