//! Sends a build's requests with ureq, which is the lightest HTTP client to compile.

use std::io::{self, Read};
use std::sync::{Mutex, PoisonError};

use crate::tls::{certificate_failure, client_config, is_handshake_failure, provider};
use gdn_base::model::url::Url;
use gdn_base::supply::transport::{RawRequest, RawResponse, Route, SendError, Status, Transport, root_cause};
use ureq::unversioned::resolver::DefaultResolver;
use ureq::unversioned::transport::{ConnectProxyConnector, Connector, SocksConnector, TcpConnector};
use ureq::{Agent, http};

use super::connector::TlsConnector;
use super::forward::Forwarding;

/// Keeps an agent, with its open connections, for each route.
#[derive(Default)]
pub(crate) struct Ureq {
    agents: Mutex<Vec<(Route, Agent)>>,
}

impl Transport for Ureq {
    fn send(&self, request: &RawRequest<'_>) -> Result<RawResponse, SendError> {
        let mut head = http::Request::builder().method(request.method.as_str());
        for (name, value) in request.all_headers() {
            head = head.header(name, value);
        }
        let (agent, head) = match Forwarding::of(request) {
            Some(forwarding) => {
                let head = forwarding.address(head);
                (new_agent(request, None, Some(forwarding))?, head)
            }
            None => (self.agent(request)?, head.uri(request.url.with_query())),
        };
        let invalid = |cause: http::Error| SendError::NotSent(cause.to_string());
        let response = match request.body {
            Some(body) => agent.run(head.body(body).map_err(invalid)?),
            None => agent.run(head.body(()).map_err(invalid)?),
        };
        let (head, body) = response.map_err(|cause| send_error(request.url, cause))?.into_parts();
        Ok(RawResponse {
            status: Status { code: head.status.as_u16(), reason: head.status.canonical_reason() },
            headers: head.headers.iter().map(|(name, value)| (name.as_str(), value.as_bytes())).collect(),
            body: Box::new(Body(body.into_reader())),
        })
    }
}

impl Ureq {
    fn agent(&self, request: &RawRequest<'_>) -> Result<Agent, SendError> {
        let mut agents = self.agents.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, agent)) = agents.iter().find(|(route, _)| *route == request.route) {
            return Ok(agent.clone());
        }
        let proxy = request.route.proxy.as_ref().map(|proxy| ureq::Proxy::new(&proxy.address()));
        let agent =
            new_agent(request, proxy.transpose().map_err(|cause| send_error(request.url, cause))?, None)?;
        agents.push((request.route.clone(), agent.clone()));
        Ok(agent)
    }
}

/// Creates an agent with the timeout of `request`. A build only downloads, so all its requests have the same timeout.
fn new_agent(
    request: &RawRequest<'_>,
    proxy: Option<ureq::Proxy>,
    forwarding: Option<Forwarding>,
) -> Result<Agent, SendError> {
    let timeout = Some(request.timeout);
    let config = Agent::config_builder()
        .http_status_as_error(false)
        .max_redirects(0)
        .proxy(proxy)
        .timeout_resolve(timeout)
        .timeout_connect(timeout)
        .timeout_recv_response(timeout)
        .timeout_per_read(timeout)
        .timeout_per_write(timeout)
        .build();
    let tls = client_config(&request.route, provider().into(), None).map_err(SendError::Setup)?;
    let connector =
        ().chain(SocksConnector::default())
            .chain(ConnectProxyConnector::default())
            .chain(TcpConnector::default())
            .chain(TlsConnector(tls.into()));
    Ok(match forwarding {
        Some(forwarding) => {
            Agent::with_parts(config, connector.chain(forwarding), DefaultResolver::default())
        }
        None => Agent::with_parts(config, connector, DefaultResolver::default()),
    })
}

/// Converts an error of ureq's. ureq does not always say whether the request was sent, so this assumes that it may
/// have been.
fn send_error(url: &Url, cause: ureq::Error) -> SendError {
    if let ureq::Error::Io(cause) = &cause {
        if let Some(failure) = certificate_failure(url, cause) {
            return failure;
        }
        if is_handshake_failure(cause) {
            let message = format!("cannot reach `{url}`: the server refused the TLS handshake");
            let hint = "if its key is on the curve P-521, which a build cannot check, run `gdn fetch` first; \
                        if it wants a client certificate, set `certFile` and `keyFile` under `registries`";
            return SendError::Setup(gdn_base::Error::new(gdn_base::Code::Network, message, hint));
        }
    }
    SendError::Interrupted(match cause {
        ureq::Error::Timeout(_) => "timed out".to_owned(),
        ureq::Error::Io(cause) => root_cause(&cause),
        other => other.to_string(),
    })
}

/// A body whose timeouts have the kind that [`RawResponse`] promises.
struct Body(ureq::BodyReader<'static>);

impl Read for Body {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|cause| match ureq::Error::from(cause) {
            ureq::Error::Timeout(_) => io::ErrorKind::TimedOut.into(),
            other => other.into_io(),
        })
    }
}
