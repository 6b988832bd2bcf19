//! Plain HTTP through an HTTP proxy.
//!
//! ureq would open a tunnel with `CONNECT`, which most proxies allow only to port 443. So the request is sent to the
//! proxy as if that were the server, and the real server's name is put into its first line.

use gdn_base::model::url::Url;
use gdn_base::project::config::ResolvedCredential;
use gdn_base::supply::transport::RawRequest;
use ureq::unversioned::transport::{Buffers, ConnectionDetails, Connector, NextTimeout, Transport};
use ureq::{Error, http};

/// The connector for one request.
#[derive(Debug)]
pub(super) struct Forwarding {
    proxy: Url,
    target: Url,
}

impl Forwarding {
    /// Returns the connector for plain HTTP through an HTTP proxy, or `None` for any other request.
    pub(super) fn of(request: &RawRequest<'_>) -> Option<Self> {
        let proxy = request.route.proxy.as_ref().filter(|proxy| proxy.socks.is_none())?;
        (!request.url.is_secure()).then(|| Self { proxy: proxy.url.clone(), target: request.url.clone() })
    }

    /// Addresses a request to the proxy.
    pub(super) fn address(&self, head: http::request::Builder) -> http::request::Builder {
        let head =
            head.uri(self.proxy.origin() + &self.target.target()).header("host", self.target.authority());
        match self.proxy.user_and_password() {
            Some((user, password)) => head
                .header("proxy-authorization", ResolvedCredential::basic(&user, &password).header().expose()),
            None => head,
        }
    }
}

impl Connector<Box<dyn Transport>> for Forwarding {
    type Out = Forwarded;

    fn connect(
        &self,
        _: &ConnectionDetails<'_>,
        to_proxy: Option<Box<dyn Transport>>,
    ) -> Result<Option<Forwarded>, Error> {
        Ok(to_proxy.map(|inner| Forwarded { inner, origin: Some(self.target.origin()) }))
    }
}

#[derive(Debug)]
pub(super) struct Forwarded {
    inner: Box<dyn Transport>,
    /// The origin to insert into the request line. It is `None` once that line is sent.
    origin: Option<String>,
}

impl Transport for Forwarded {
    fn buffers(&mut self) -> &mut dyn Buffers {
        self.inner.buffers()
    }

    fn transmit_output(&mut self, amount: usize, timeout: NextTimeout) -> Result<(), Error> {
        let Some(origin) = self.origin.take() else { return self.inner.transmit_output(amount, timeout) };
        // `GET /path …` becomes `GET http://host/path …`.
        let mut head = self.buffers().output()[..amount].to_vec();
        let path_at = head.iter().position(|&byte| byte == b'/').unwrap_or_default();
        head.splice(path_at..path_at, origin.into_bytes());
        for chunk in head.chunks(self.buffers().output().len()) {
            self.buffers().output()[..chunk.len()].copy_from_slice(chunk);
            self.inner.transmit_output(chunk.len(), timeout)?;
        }
        Ok(())
    }

    fn await_input(&mut self, timeout: NextTimeout) -> Result<bool, Error> {
        self.inner.await_input(timeout)
    }

    fn is_open(&mut self) -> bool {
        self.inner.is_open()
    }

    fn is_tls(&self) -> bool {
        self.inner.is_tls()
    }
}
