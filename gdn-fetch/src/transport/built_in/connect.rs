//! Connects to a server: TCP, then any proxy, then TLS.

use std::io::{self, BufReader, Read, Write};
use std::sync::Arc;

use gdn_base::model::url::Url;
use gdn_base::supply::transport::RawRequest;
use rustls::pki_types::ServerName;
use rustls::{ClientConfig, ClientConnection, StreamOwned};

use super::socket::{Socket, bare_host};
use super::{request, socks};
use crate::transport::message::Head;

/// A socket, under any number of layers of TLS.
pub(super) trait Stream: Read + Write + Send {
    fn socket(&mut self) -> &mut Socket;
}

impl Stream for Socket {
    fn socket(&mut self) -> &mut Socket {
        self
    }
}

impl Stream for StreamOwned<ClientConnection, Box<dyn Stream>> {
    fn socket(&mut self) -> &mut Socket {
        self.sock.socket()
    }
}

/// Returns a stream on which `request` can be sent. All steps after the DNS lookup share one timeout.
pub(super) fn open(request: &RawRequest<'_>, tls: &Arc<ClientConfig>) -> io::Result<Box<dyn Stream>> {
    let RawRequest { url, route, timeout, .. } = request;
    let first_hop = route.proxy.as_ref().map_or(*url, |proxy| &proxy.url);
    let mut stream = secured(Box::new(Socket::connect(first_hop, *timeout)?), first_hop, tls)?;
    let Some(proxy) = &route.proxy else { return Ok(stream) };
    match proxy.socks {
        Some(scheme) => socks::connect(stream.socket(), scheme, &proxy.url, url, *timeout)?,
        None if url.is_secure() => open_tunnel(&mut stream, &proxy.url, url)?,
        None => {}
    }
    secured(stream, url, tls)
}

/// Adds TLS to `stream` if `peer` speaks it.
fn secured(mut stream: Box<dyn Stream>, peer: &Url, tls: &Arc<ClientConfig>) -> io::Result<Box<dyn Stream>> {
    if !peer.is_secure() {
        return Ok(stream);
    }
    let name = ServerName::try_from(bare_host(peer).to_owned()).map_err(io::Error::other)?;
    let mut connection = ClientConnection::new(tls.clone(), name).map_err(io::Error::other)?;
    connection.complete_io(&mut stream)?;
    Ok(Box::new(StreamOwned::new(connection, stream)))
}

fn open_tunnel(stream: &mut Box<dyn Stream>, proxy: &Url, target: &Url) -> io::Result<()> {
    stream.write_all(request::connect(proxy, target).as_bytes())?;
    stream.flush()?;
    // In TLS the client sends first, so this temporary buffer cannot consume any bytes from the server.
    let status = Head::read(&mut BufReader::new(stream))?.status;
    if !status.is_success() {
        return Err(io::Error::other(format!("the proxy answered {status} to `CONNECT`")));
    }
    Ok(())
}
