//! Asks a SOCKS proxy for a connection: versions 4 and 4a, and version 5 by RFC 1928 and RFC 1929.

use std::io::{self, Read, Write};
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use gdn_base::model::url::Url;

use super::socket::{Socket, bare_host, resolve};

const CONNECT: u8 = 1;

const NO_LOGIN: u8 = 0;
const PASSWORD_LOGIN: u8 = 2;

const IPV4: u8 = 1;
const NAME: u8 = 3;
const IPV6: u8 = 4;

/// Asks the `proxy` at the other end of `socket` to connect it to `target`.
pub(super) fn connect(
    socket: &mut Socket,
    scheme: &str,
    proxy: &Url,
    target: &Url,
    timeout: Duration,
) -> io::Result<()> {
    // Under `socks4a` and `socks5h`, the proxy looks the name up.
    let address = if matches!(scheme, "socks4" | "socks5") {
        // IPv4 is preferred: SOCKS4 supports nothing else, and a SOCKS5 proxy is more likely to reach it.
        let addresses = resolve(target, timeout)?;
        addresses.iter().find(|it| it.is_ipv4()).or(addresses.first()).map(SocketAddr::ip)
    } else {
        bare_host(target).parse().ok()
    };
    if scheme.starts_with("socks4") {
        connect_4(socket, address, target)
    } else {
        log_in_5(socket, proxy)?;
        connect_5(socket, address, target)
    }
}

fn connect_4(socket: &mut Socket, address: Option<IpAddr>, target: &Url) -> io::Result<()> {
    // The zero after the address ends an empty user name. The address 0.0.0.1 says that a host's name follows.
    let destination = match address {
        Some(IpAddr::V4(address)) => [&address.octets()[..], &[0]].concat(),
        Some(IpAddr::V6(_)) => return Err(failure("cannot reach an IPv6 address with version 4")),
        None => [&[0, 0, 0, 1, 0], target.host().as_bytes(), &[0]].concat(),
    };
    match exchange(socket, &[&[4, CONNECT], &target.port().to_be_bytes(), &destination], 8)?[..2] {
        [0, 90] => Ok(()),
        [0, _] => Err(failure("refused the request, or could not connect")),
        _ => Err(failure("does not speak version 4")),
    }
}

fn log_in_5(socket: &mut Socket, proxy: &Url) -> io::Result<()> {
    let login = proxy.user_and_password();
    let methods: &[u8] = if login.is_some() { &[NO_LOGIN, PASSWORD_LOGIN] } else { &[NO_LOGIN] };
    match (&exchange(socket, &[&[5], &with_length(methods)?], 2)?[..], login) {
        ([5, NO_LOGIN], _) => Ok(()),
        ([5, PASSWORD_LOGIN], Some((user, password))) => {
            let (user, password) = (with_length(user.as_bytes())?, with_length(password.as_bytes())?);
            match exchange(socket, &[&[1], &user, &password], 2)?[1] {
                0 => Ok(()),
                _ => Err(failure("refused the user and the password")),
            }
        }
        ([5, _], _) => Err(failure("wants a user and a password, or another kind of login")),
        _ => Err(failure("does not speak version 5")),
    }
}

fn connect_5(socket: &mut Socket, address: Option<IpAddr>, target: &Url) -> io::Result<()> {
    let (kind, destination) = match address {
        Some(IpAddr::V4(address)) => (IPV4, address.octets().to_vec()),
        Some(IpAddr::V6(address)) => (IPV6, address.octets().to_vec()),
        None => (NAME, with_length(target.host().as_bytes())?),
    };
    let request: [&[u8]; 3] = [&[5, CONNECT, 0, kind], &destination, &target.port().to_be_bytes()];
    // The reply ends with the proxy's own address and port, which are read and discarded.
    let address_len = match exchange(socket, &request, 4)?[..] {
        [5, 0, _, IPV4] => 4,
        [5, 0, _, IPV6] => 16,
        [5, 0, _, NAME] => usize::from(exchange(socket, &[], 1)?[0]),
        [5, 2, ..] => return Err(failure("does not allow this connection")),
        [5, 3 | 4 | 6, ..] => return Err(failure("cannot reach the host")),
        [5, 5, ..] => return Err(failure("was refused by the host")),
        [5, code @ 1..=u8::MAX, ..] => {
            return Err(failure(&format!("could not connect, with the code {code}")));
        }
        _ => return Err(failure("does not speak version 5")),
    };
    exchange(socket, &[], address_len + 2).map(drop)
}

/// Sends `parts` as one message, and reads a reply of `reply_len` bytes.
fn exchange(socket: &mut Socket, parts: &[&[u8]], reply_len: usize) -> io::Result<Vec<u8>> {
    socket.write_all(&parts.concat())?;
    let mut reply = vec![0; reply_len];
    match socket.read_exact(&mut reply) {
        Err(cause) if cause.kind() == io::ErrorKind::UnexpectedEof => Err(failure("closed the connection")),
        outcome => outcome.map(|()| reply),
    }
}

fn with_length(field: &[u8]) -> io::Result<Vec<u8>> {
    let len =
        u8::try_from(field.len()).map_err(|_| failure("takes no host, user or password over 255 bytes"))?;
    Ok([&[len], field].concat())
}

fn failure(what: &str) -> io::Error {
    io::Error::other(format!("the SOCKS proxy {what}"))
}
