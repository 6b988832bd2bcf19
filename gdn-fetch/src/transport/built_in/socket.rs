//! A TCP connection whose reads and writes have a deadline.

use std::io::{self, BufReader, ErrorKind, Read, Write};
use std::net::{IpAddr, SocketAddr, TcpStream, ToSocketAddrs};
use std::thread;
use std::time::{Duration, Instant};

use gdn_base::model::url::Url;

use crate::transport::message::BUFFER_LEN;

pub(super) struct Socket {
    /// Buffered, since rustls reads only a few kilobytes at a time.
    tcp: BufReader<TcpStream>,
    deadline: Deadline,
}

impl Socket {
    /// Connects to the host of `url`. The DNS lookup may take `timeout`. Connecting and the I/O after it share a second
    /// `timeout`.
    pub(super) fn connect(url: &Url, timeout: Duration) -> io::Result<Self> {
        Self::connect_to_any(&resolve(url, timeout)?, Deadline::after(timeout))
    }

    /// Moves the deadline for all later reads and writes to `timeout` from now.
    pub(super) fn allow(&mut self, timeout: Duration) {
        self.deadline = Deadline::after(timeout);
    }

    /// Makes a read that would have to wait fail at once, with the kind `TimedOut`.
    pub(super) fn set_nonblocking(&self, is_nonblocking: bool) -> io::Result<()> {
        self.tcp.get_ref().set_nonblocking(is_nonblocking)
    }

    /// Tries the addresses in order. Each but the last gets half of the remaining time, so an address that never
    /// answers leaves time for the others.
    fn connect_to_any(addresses: &[SocketAddr], deadline: Deadline) -> io::Result<Self> {
        let mut failure = io::Error::other("the host has no address");
        for (index, address) in addresses.iter().enumerate() {
            let shares = if index + 1 == addresses.len() { 1 } else { 2 };
            match TcpStream::connect_timeout(address, deadline.left()? / shares) {
                Ok(tcp) => {
                    // Some systems refuse this once the peer has reset the connection, which the first read reports.
                    _ = tcp.set_nodelay(true);
                    return Ok(Self { tcp: BufReader::with_capacity(BUFFER_LEN, tcp), deadline });
                }
                Err(cause) => failure = cause,
            }
        }
        Err(failure)
    }
}

impl Read for Socket {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            if self.tcp.buffer().is_empty() {
                // macOS refuses this once the connection is closed. A read then does not wait.
                _ = self.tcp.get_ref().set_read_timeout(Some(self.deadline.left()?));
            }
            match self.tcp.read(buffer) {
                Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
                outcome => return outcome.map_err(as_timeout),
            }
        }
    }
}

impl Write for Socket {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let tcp = self.tcp.get_mut();
        _ = tcp.set_write_timeout(Some(self.deadline.left()?));
        tcp.write(bytes).map_err(as_timeout)
    }

    /// rustls passes several records at once, and std's default would write only the first.
    fn write_vectored(&mut self, slices: &[io::IoSlice<'_>]) -> io::Result<usize> {
        let mut bytes = Vec::new();
        for slice in slices {
            bytes.extend_from_slice(slice);
        }
        self.write(&bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Returns the addresses of the host of `url`. The system's lookup has no timeout, so it runs on a thread.
pub(super) fn resolve(url: &Url, timeout: Duration) -> io::Result<Vec<SocketAddr>> {
    let (host, port) = (bare_host(url).to_owned(), url.port());
    if let Ok(address) = host.parse::<IpAddr>() {
        return Ok(vec![SocketAddr::new(address, port)]);
    }
    let deadline = Deadline::after(timeout);
    let lookup = thread::Builder::new().spawn(move || (host, port).to_socket_addrs())?;
    while !lookup.is_finished() {
        thread::sleep(deadline.left()?.min(Duration::from_millis(1)));
    }
    Ok(lookup.join().map_err(|_| io::Error::other("the lookup of the host failed"))??.collect())
}

/// Returns the host of `url`, without the brackets of an IPv6 address.
pub(super) fn bare_host(url: &Url) -> &str {
    url.host().trim_start_matches('[').trim_end_matches(']')
}

/// Unix reports a socket's timeout as `WouldBlock`.
fn as_timeout(cause: io::Error) -> io::Error {
    if cause.kind() == ErrorKind::WouldBlock { ErrorKind::TimedOut.into() } else { cause }
}

/// A start time and a timeout. They are kept apart because their sum could overflow.
struct Deadline(Instant, Duration);

impl Deadline {
    fn after(timeout: Duration) -> Self {
        Self(Instant::now(), timeout)
    }

    /// Returns the time that is left, and fails if there is none.
    fn left(&self) -> io::Result<Duration> {
        let left = self.1.saturating_sub(self.0.elapsed());
        if left.is_zero() { Err(ErrorKind::TimedOut.into()) } else { Ok(left) }
    }
}

#[cfg(test)]
mod tests {
    use std::net::TcpListener;

    use super::*;

    #[test]
    fn an_address_that_refuses_is_followed_by_the_next() {
        let [closed, open] = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
        let addresses = [closed.local_addr().unwrap(), open.local_addr().unwrap()];
        drop(closed);
        let connect = |addresses| Socket::connect_to_any(addresses, Deadline::after(Duration::from_secs(30)));
        assert_eq!(connect(&addresses).unwrap().tcp.get_ref().peer_addr().unwrap(), addresses[1]);
        assert_eq!(connect(&addresses[..1]).err().unwrap().kind(), ErrorKind::ConnectionRefused);
    }
}
