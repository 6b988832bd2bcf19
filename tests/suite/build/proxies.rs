//! Proxies and private certificate authorities.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::process::Command;
use std::thread;

use gdn_tests::tools::Daemon;
use gdn_tests::{Response, Run, Sandbox, Server, free_port};

use super::sender::{Sender, on_each_transport};
use super::support::{Package, Setup, assert_faults};

pub(crate) fn package() -> Package {
    Package::plain("a@1.0.0")
}

/// A build of `url` with an empty store and no proxy variable.
pub(crate) fn build(by: Sender, sandbox: &Sandbox, url: &str) -> Command {
    _ = std::fs::remove_dir_all(sandbox.home().join(".goondan"));
    sandbox.depend_on(&[package().pin(url)]).write(".goondanrc", "network: {retries: 0}");
    let mut command = by.command(sandbox);
    command.env_remove("no_proxy").env_remove("http_proxy").env_remove("https_proxy");
    // Whoever runs the tests may have a proxy in Cargo's home.
    command.env("CARGO_HTTP_PROXY", "");
    command
}

/// Joins `client` to a loopback `port`.
pub(crate) fn relay(client: &mut TcpStream, port: u16) -> io::Result<()> {
    let mut server = TcpStream::connect(("127.0.0.1", port))?;
    let (mut from, mut to) = (client.try_clone()?, server.try_clone()?);
    thread::spawn(move || io::copy(&mut from, &mut to));
    io::copy(&mut server, client)?;
    client.shutdown(Shutdown::Both)
}

fn the_proxy_variables_and_no_proxy_are_honoured(by: Sender) {
    let (sandbox, origin) = (Sandbox::new(), Server::files([("/a.tgz", package().archive)]));
    let (url, proxy) = (origin.url("/a.tgz"), Server::new(|_| Response::new(200, package().archive)));
    for variable in ["http_proxy", "HTTP_PROXY", "ALL_PROXY"] {
        build(by, &sandbox, &url).env(variable, proxy.url("").replace("://", "://me:pw@")).run().ok();
        let request = &proxy.take_requests()[0];
        assert_eq!((&request.path, &*request.headers["proxy-authorization"]), (&url, "Basic bWU6cHc="));
        assert!(origin.take_requests().is_empty());
    }
    for exception in ["127.0.0.1", "*", "127.0.0.0/8", origin.url("").trim_start_matches("http://")] {
        build(by, &sandbox, &url).env("http_proxy", proxy.url("")).env("NO_PROXY", exception).run().ok();
        assert_eq!((proxy.take_requests().len(), origin.take_requests().len()), (0, 1), "{exception}");
    }

    let gone = proxy.url("").replace("://", "://me:hunter2@");
    drop(proxy);
    build(by, &sandbox, &url)
        .env("http_proxy", gone)
        .run()
        .fails("PKG_NETWORK")
        .has("proxy variables")
        .lacks("hunter2");
}

fn a_proxy_variable_that_cannot_be_read_stops_the_request(by: Sender) {
    let (sandbox, origin) = (Sandbox::new(), Server::files([("/a.tgz", package().archive)]));
    let url = origin.url("/a.tgz");
    for (variable, value) in [
        ("http_proxy", "\"http://me:hunter2@127.0.0.1:1\""),
        ("HTTP_PROXY", "'127.0.0.1'"),
        ("HTTP_PROXY", "http://me:hunter2@127.0.0.1:99999"),
        ("ALL_PROXY", "ftp://127.0.0.1:1"),
    ] {
        let outcome = build(by, &sandbox, &url).env(variable, value).run();
        outcome.fails("PKG_CONFIG_INVALID").has(&format!("`{variable}`")).lacks("hunter2");
    }
    build(by, &sandbox, &url).env("ALL_PROXY", "socks://127.0.0.1:1").run().fails("PKG_NETWORK");
    assert!(origin.take_requests().is_empty());
    build(by, &sandbox, &url).env("HTTPS_PROXY", "ftp://127.0.0.1:1").run().ok();
    build(by, &sandbox, &url).env("ALL_PROXY", "ftp://127.0.0.1:1").env("NO_PROXY", "127.0.0.1").run().ok();
}

/// Plays a SOCKS proxy up to the relay. Returns the login, the host and the port that `client` has sent.
fn accept_socks(client: &mut TcpStream) -> io::Result<(String, String, u16)> {
    fn take(client: &mut TcpStream, len: u8) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; len.into()];
        client.read_exact(&mut bytes).map(|()| bytes)
    }
    let counted = |client: &mut TcpStream| take(client, 1).and_then(|len| take(client, len[0]));
    let text = |bytes| String::from_utf8(bytes).unwrap();
    let terminated = |client: &mut TcpStream| {
        text(std::iter::from_fn(|| Some(take(client, 1).unwrap()[0])).take_while(|&it| it != 0).collect())
    };
    let dotted = |bytes: &[u8]| bytes.iter().map(u8::to_string).collect::<Vec<_>>().join(".");
    if take(client, 1)? == [4] {
        let (request, user) = (take(client, 7)?, terminated(client));
        let host = if request[3..6] == [0; 3] { terminated(client) } else { dotted(&request[3..]) };
        client.write_all(&[0, 90, 0, 0, 0, 0, 0, 0])?;
        return Ok((user, host, u16::from_be_bytes([request[1], request[2]])));
    }
    let mut login = String::new();
    if counted(client)?.contains(&2) {
        client.write_all(&[5, 2])?;
        take(client, 1)?;
        login = format!("{}:{}", text(counted(client)?), text(counted(client)?));
        client.write_all(&[1, u8::from(login.ends_with("wrong"))])?;
    } else {
        client.write_all(&[5, 0])?;
    }
    let host = if take(client, 4)?[3] == 3 { text(counted(client)?) } else { dotted(&take(client, 4)?) };
    let port = take(client, 2)?;
    client.write_all(&[5, 0, 0, 1, 0, 0, 0, 0, 0, 0])?;
    Ok((login, host, u16::from_be_bytes([port[0], port[1]])))
}

fn a_socks_proxy_is_used(by: Sender) {
    let (sandbox, origin) = (Sandbox::new(), Server::files([("/a.tgz", package().archive)]));
    let through = |start: &str, host: &str| {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = format!("{start}{}", listener.local_addr().unwrap());
        let (seen, was_seen) = std::sync::mpsc::channel();
        thread::spawn(move || -> io::Result<()> {
            let mut client = listener.accept()?.0;
            let (login, host, port) = accept_socks(&mut client)?;
            seen.send((login, host)).unwrap();
            relay(&mut client, port)
        });
        let url = origin.url("/a.tgz").replace("127.0.0.1", host);
        (build(by, &sandbox, &url).env("ALL_PROXY", address).run(), was_seen.try_recv().ok())
    };
    for (start, host, login, asked) in [
        ("socks5://", "127.0.0.1", "", "127.0.0.1"),
        ("socks5h://me:p%40ss@", "localhost", "me:p@ss", "localhost"),
        ("socks4://", "127.0.0.1", "", "127.0.0.1"),
        ("socks4a://", "localhost", "", "localhost"),
    ] {
        let (outcome, seen) = through(start, host);
        outcome.ok();
        assert_eq!(seen, Some((login.to_owned(), asked.to_owned())), "{start}");
    }
    through("socks5://me:wrong@", "127.0.0.1").0.fails("PKG_NETWORK").lacks("me:wrong");
}

fn a_private_authority_is_trusted_only_when_it_is_named(by: Sender) {
    let (sandbox, port, plain) =
        (Sandbox::new(), free_port(), Server::files([("/a.tgz", package().archive)]));
    let openssl = |arguments: &str| {
        let mut command = sandbox.command("openssl");
        command.args(arguments.split_whitespace());
        command
    };
    let new = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";
    let leaf = "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";
    openssl(&format!("{new} -subj /CN=authority -keyout ca.key -out ca.pem")).run().ok();
    openssl(&format!(
        "{new} -subj /CN=server -keyout server.key -out server.pem -CA ca.pem -CAkey ca.key {leaf}"
    ))
    .run()
    .ok();
    sandbox.write("a.tgz", Response::new(200, package().archive).to_bytes());
    sandbox.write("down", Response::new(302, "").header("location", &plain.url("/a.tgz")).to_bytes());
    let _server = Daemon::start(
        &mut openssl(&format!(
            "s_server -quiet -HTTP -accept 127.0.0.1:{port} -cert server.pem -key server.key"
        )),
        port,
    );
    let url = format!("https://127.0.0.1:{port}/a.tgz");
    let trusting = |url: &str| {
        let mut command = build(by, &sandbox, url);
        command.env("SSL_CERT_FILE", sandbox.path("ca.pem"));
        command
    };

    assert_faults(&build(by, &sandbox, &url).run(), &[&["PKG_NETWORK", "certificate", "SSL_CERT_FILE"]]);
    assert_faults(
        &trusting(&url).env("SSL_CERT_FILE", "absent.pem").run(),
        &[&["PKG_NETWORK", "SSL_CERT_FILE"]],
    );
    trusting(&url).run().ok();
    let wrong_name = if by == Sender::Curl { "subject name" } else { "not valid for name" };
    trusting(&url.replace("127.0.0.1", "localhost")).run().fails(wrong_name);
    trusting(&url.replace("a.tgz", "down")).run().fails("not safe");
    assert!(plain.take_requests().is_empty());

    let tunnel = Server::raw(move |_, client| {
        client.write_all(b"HTTP/1.1 200 OK\r\n\r\n").and_then(|()| relay(client, port))
    });
    trusting(&url).env("HTTPS_PROXY", tunnel.url("")).run().ok();
    assert_eq!(tunnel.take_requests()[0].method, "CONNECT");
}

on_each_transport! {
    the_proxy_variables_and_no_proxy_are_honoured,
    a_proxy_variable_that_cannot_be_read_stops_the_request,
    a_socks_proxy_is_used,
    #[ignore = "needs openssl"]
    a_private_authority_is_trusted_only_when_it_is_named,
}
