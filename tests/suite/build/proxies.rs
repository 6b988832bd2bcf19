//! Proxies and private certificate authorities.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::process::Command;
use std::thread;

use gdn_tests::tools::Daemon;
use gdn_tests::{Response, Run, Sandbox, Server, free_port};

use super::sender::{Sender, on_both_transports};
use super::support::{Package, Setup, assert_faults};

fn package() -> Package {
    Package::plain("a@1.0.0")
}

/// A build of `url` with an empty store and no proxy variable.
fn build(by: Sender, sandbox: &Sandbox, url: &str) -> Command {
    _ = std::fs::remove_dir_all(sandbox.home().join(".goondan"));
    sandbox.depend_on(&[package().pin(url)]).write(".goondanrc", "network: {retries: 0}");
    let mut command = by.command(sandbox);
    command.env_remove("no_proxy").env_remove("http_proxy").env_remove("https_proxy");
    // Whoever runs the tests may have a proxy in Cargo's home.
    command.env("CARGO_HTTP_PROXY", "");
    command
}

/// Joins `client` to a loopback `port`.
fn relay(client: &mut TcpStream, port: u16) -> io::Result<()> {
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

fn a_socks_proxy_is_used(by: Sender) {
    let (sandbox, origin) = (Sandbox::new(), Server::files([("/a.tgz", package().archive)]));
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = format!("socks5://{}", listener.local_addr().unwrap());
    let (used, was_used) = std::sync::mpsc::channel();
    thread::spawn(move || -> io::Result<()> {
        let (mut client, mut request) = (listener.accept()?.0, [0; 10]);
        client.read_exact(&mut request[..3])?;
        client.write_all(&[5, 0])?;
        client.read_exact(&mut request)?;
        client.write_all(&[5, 0, 0, 1, 0, 0, 0, 0, 0, 0])?;
        used.send(()).unwrap();
        relay(&mut client, u16::from_be_bytes([request[8], request[9]]))
    });
    build(by, &sandbox, &origin.url("/a.tgz")).env("ALL_PROXY", address).run().ok();
    was_used.try_recv().unwrap();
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
    trusting(&url.replace("127.0.0.1", "localhost")).run().fails("not valid for name");
    trusting(&url.replace("a.tgz", "down")).run().fails("not safe");
    assert!(plain.take_requests().is_empty());

    let tunnel = Server::raw(move |_, client| {
        client.write_all(b"HTTP/1.1 200 OK\r\n\r\n").and_then(|()| relay(client, port))
    });
    trusting(&url).env("HTTPS_PROXY", tunnel.url("")).run().ok();
    assert_eq!(tunnel.take_requests()[0].method, "CONNECT");
}

on_both_transports! {
    the_proxy_variables_and_no_proxy_are_honoured,
    a_proxy_variable_that_cannot_be_read_stops_the_request,
    a_socks_proxy_is_used,
    #[ignore = "needs openssl"]
    a_private_authority_is_trusted_only_when_it_is_named,
}
