//! Sends a build's requests with ureq, which is the lightest HTTP client to compile.

mod forward;
mod tls;

use std::io::{self, Read};
use std::sync::{Mutex, PoisonError};

use gdn_core::supply::transport::{Answer, Outgoing, Route, Status, Transport, Unanswered, root_cause};
use ureq::unversioned::resolver::DefaultResolver;
use ureq::unversioned::transport::{ConnectProxyConnector, Connector, SocksConnector, TcpConnector};
use ureq::{Agent, http};

use forward::Forwarding;
use tls::TlsConnector;

/// Keeps an agent, with its open connections, for each route.
#[derive(Default)]
pub(crate) struct Ureq {
    agents: Mutex<Vec<(Route, Agent)>>,
}

impl Transport for Ureq {
    fn send(&self, request: &Outgoing<'_>) -> Result<Answer, Unanswered> {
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
        let invalid = |cause: http::Error| Unanswered::Unsent(cause.to_string());
        let response = match request.body {
            Some(body) => agent.run(head.body(body).map_err(invalid)?),
            None => agent.run(head.body(()).map_err(invalid)?),
        };
        let (head, body) = response.map_err(unanswered)?.into_parts();
        Ok(Answer {
            status: Status { code: head.status.as_u16(), reason: head.status.canonical_reason() },
            headers: head.headers.iter().map(|(name, value)| (name.as_str(), value.as_bytes())).collect(),
            body: Box::new(Body(body.into_reader())),
        })
    }
}

impl Ureq {
    fn agent(&self, request: &Outgoing<'_>) -> Result<Agent, Unanswered> {
        let mut agents = self.agents.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, agent)) = agents.iter().find(|(route, _)| *route == request.route) {
            return Ok(agent.clone());
        }
        let proxy = request.route.proxy.as_ref().map(|proxy| ureq::Proxy::new(&proxy.address()));
        let agent = new_agent(request, proxy.transpose().map_err(unanswered)?, None)?;
        agents.push((request.route.clone(), agent.clone()));
        Ok(agent)
    }
}

/// A build only downloads, so all its requests have the patience of this one.
fn new_agent(
    request: &Outgoing<'_>,
    proxy: Option<ureq::Proxy>,
    forwarding: Option<Forwarding>,
) -> Result<Agent, Unanswered> {
    let patience = Some(request.patience);
    let config = Agent::config_builder()
        .http_status_as_error(false)
        .max_redirects(0)
        .proxy(proxy)
        .timeout_resolve(patience)
        .timeout_connect(patience)
        .timeout_recv_response(patience)
        .timeout_per_read(patience)
        .timeout_per_write(patience)
        .build();
    let tls = gdn_core::supply::tls::client_config(&request.route).map_err(Unanswered::Setup)?;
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

/// ureq does not always say whether a request has left, so each counts as one that may have.
fn unanswered(cause: ureq::Error) -> Unanswered {
    Unanswered::Broken(match cause {
        ureq::Error::Timeout(_) => "timed out".to_owned(),
        ureq::Error::Io(cause) => root_cause(&cause),
        other => other.to_string(),
    })
}

/// A body whose timeouts have the kind that [`Answer`] promises.
struct Body(ureq::BodyReader<'static>);

impl Read for Body {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|cause| match ureq::Error::from(cause) {
            ureq::Error::Timeout(_) => io::ErrorKind::TimedOut.into(),
            other => other.into_io(),
        })
    }
}
