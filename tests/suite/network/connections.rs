//! The forms that an answer may take on the wire, and what becomes of its connection.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use gdn_tests::{Response, Run, Server};

use crate::build::proxies::{build, package};
use crate::build::sender::{Sender, on_each_transport};
use crate::network::project;

const REDIRECT: &str = "HTTP/1.1 302 Found\r\nlocation: /a.tgz\r\ncontent-length: 0\r\n\r\n";

fn every_framing_gives_the_same_bytes(by: Sender) {
    let archive = package().archive;
    let chunk = |bytes: &[u8]| [format!("{:X};a=b\r\n", bytes.len()).as_bytes(), bytes, b"\r\n"].concat();
    let chunks: Vec<u8> = archive.chunks(27).flat_map(chunk).collect();
    let (chunked, length) = ("transfer-encoding: chunked", format!("content-length: {}", archive.len()));
    let interim = "HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 103 Early Hints\r\nlink: </a>\r\n\r\n";
    for (head, body, end, stays_open) in [
        (format!("HTTP/1.1 200 OK\r\n{chunked}\r\n\r\n"), &chunks, "0\r\n\r\n", true),
        (format!("HTTP/1.1 200 OK\r\n{chunked}\r\n\r\n"), &chunks, "0\r\nx-sum: 1\r\n\r\n", true),
        (format!("{interim}HTTP/1.1 200 OK\r\n{length}\r\n\r\n"), &archive, "", true),
        (format!("HTTP/1.1 200 OK\n{length}\n\n"), &archive, "", true),
        ("HTTP/1.0 200 OK\r\n\r\n".to_owned(), &archive, "", false),
    ] {
        let wire = [head.as_bytes(), body, end.as_bytes()].concat();
        let server = Server::raw(move |_, stream| {
            stream.write_all(&wire)?;
            if stays_open { stream.read(&mut [0]).map(drop) } else { Ok(()) }
        });
        let url = server.url("/a.tgz").replace("127.0.0.1", "localhost");
        let outcome = build(by, &project(""), &url).run();
        assert!(outcome.is_ok(), "{head}{}", outcome.stderr);
    }
}

fn an_address_and_a_header_are_sent_as_they_are_written(by: Sender) {
    let (sandbox, server) = (project(""), Server::new(|_| Response::new(200, package().archive)));
    let (target, value) = ("/a[1-2]//a.tgz?b={c,d}&e=%2F", r#"a "b" \n # c\"#);
    let mut command = build(by, &sandbox, &server.url(target));
    sandbox.write(
        ".goondanrc",
        format!("registries: {{'{}': {{headers: {{X-Key: '{value}'}}}}}}", server.url("/")),
    );
    command.run().ok();
    let [request] = &server.take_requests()[..] else { panic!("the server should get one request") };
    assert_eq!((&*request.path, &*request.headers["x-key"]), (target, value));
    let names: Vec<_> = request.headers.keys().collect();
    assert_eq!(names, ["accept", "accept-encoding", "host", "user-agent", "x-key"]);
}

fn a_refused_tunnel_is_named_and_gets_no_token(by: Sender) {
    let (sandbox, proxy) = (project(""), Server::new(|_| Response::new(403, "no")));
    let mut command = build(by, &sandbox, "https://127.0.0.1:1/a.tgz");
    sandbox
        .write(".goondanrc", "network: {retries: 0}\nregistries: {'https://127.0.0.1:1/': {token: s3cret}}");
    let says = if by == Sender::Gdn { "tunnel" } else { "403" };
    command.env("https_proxy", proxy.url("")).run().fails("PKG_NETWORK").has(says).has("the proxy is");
    let request = &proxy.take_requests()[0];
    assert_eq!((&*request.path, request.headers.get("authorization")), ("127.0.0.1:1", None));
}

on_each_transport! {
    every_framing_gives_the_same_bytes,
    an_address_and_a_header_are_sent_as_they_are_written,
    #[ignore = "needs the system's certificates"]
    a_refused_tunnel_is_named_and_gets_no_token,
}

/// Builds with no retry, from a server that sends `first` and then leaves a second request on that connection to
/// `second`. Returns the number of connections, and that of second requests.
fn reuse(first: String, second: fn(&mut TcpStream) -> io::Result<()>) -> (usize, usize) {
    let reuses = Arc::new(AtomicUsize::new(0));
    let counter = reuses.clone();
    let server = Server::raw(move |request, stream| {
        if request.path == "/a.tgz" {
            return serve(stream);
        }
        stream.write_all(first.as_bytes())?;
        let lines = BufReader::new(&*stream).lines().map_while(Result::ok);
        if lines.take_while(|line| !line.is_empty()).count() > 0 {
            counter.fetch_add(1, Ordering::SeqCst);
        }
        second(stream)
    });
    build(Sender::Build, &project(""), &server.url("/old.tgz")).run().ok();
    (server.take_requests().len(), reuses.load(Ordering::SeqCst))
}

fn serve(stream: &mut TcpStream) -> io::Result<()> {
    stream.write_all(&Response::new(200, package().archive).to_bytes())
}

#[test]
fn a_build_reuses_a_connection_and_replaces_one_that_has_gone_stale() {
    assert_eq!(reuse(REDIRECT.to_owned(), serve), (1, 1));
    assert_eq!(reuse(REDIRECT.to_owned(), |_| Ok(())), (2, 1));
}

#[test]
fn a_build_reuses_no_connection_that_is_closing_or_has_bytes_left() {
    for first in [
        REDIRECT.replace("location", "connection: close\r\nlocation"),
        REDIRECT.replace("1.1", "1.0"),
        REDIRECT.replace("length: 0", "length: 5"),
        format!("{REDIRECT}HTTP/1.1 408 Request Timeout\r\n\r\n"),
    ] {
        assert_eq!(reuse(first.clone(), serve), (2, 0), "{first}");
    }
}
