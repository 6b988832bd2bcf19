//! Faults on the wire. Each ends in success or in an error that names its cause.

use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use gdn_tests::bad::gzip;
use gdn_tests::{Outcome, Response, Sandbox, Server, files_in_optional, noise, tgz};

use super::sender::{Sender, on_each_transport};
use super::support::{Package, Setup, assert_faults};

/// Answers a request for the given archive.
type Fault = fn(&mut TcpStream, &[u8]) -> io::Result<()>;

/// Faults that a second try may get past, each with what its error says.
const PASSING: [(&str, Fault); 14] = [
    ("cannot reach", |_, _| Ok(())),
    ("cannot reach", |stream, _| stream.write_all(b"SSH-2.0-not-http\r\n\r\n")),
    ("timed out", |stream, _| stall(stream)),
    ("timed out", |stream, archive| drip(stream, &wire(archive))),
    ("cut off after", |stream, archive| stream.write_all(&wire(archive)[..9000])),
    ("cut off after 0", |stream, _| answer(stream, Response::new(200, ""))),
    ("timed out", |stream, archive| stream.write_all(&wire(archive)[..9000]).and_then(|()| stall(stream))),
    ("too slow", |stream, archive| {
        stream.write_all(&wire(archive)[..100]).and_then(|()| drip(stream, &wire(archive)[100..]))
    }),
    ("408", |stream, _| answer(stream, Response::new(408, ""))),
    ("429", |stream, _| {
        answer(stream, Response::new(429, "").header("retry-after", "Sun, 06 Nov 1994 08:49:37 GMT"))
    }),
    ("500", |stream, _| answer(stream, Response::new(500, ""))),
    ("502", |stream, _| answer(stream, Response::new(502, "<html>"))),
    ("503", |stream, _| answer(stream, Response::new(503, "").header("retry-after", "soon"))),
    ("504", |stream, _| answer(stream, Response::new(504, ""))),
];

/// Passing faults in a body of unknown length. A 200 answer to the `Range` that follows might be only a part, so a third
/// request asks for the whole.
const PASSING_WITH_NO_LENGTH: [(&str, Fault); 2] = [
    ("cut off after", |stream, archive| {
        stream.write_all(
            &[b"HTTP/1.1 200 OK\r\ntransfer-encoding: chunked\r\n\r\nffff\r\n", &archive[..9000]].concat(),
        )
    }),
    ("cut off after 9000", |stream, archive| {
        stream.write_all(&[b"HTTP/1.0 200 OK\r\n\r\n", &archive[..9000]].concat())
    }),
];

/// Faults that no second try would mend, each with its code and what its error says.
const FINAL: [(&str, &str, Fault); 11] = [
    ("PKG_NOT_FOUND", "404", |stream, _| answer(stream, Response::new(404, ""))),
    ("PKG_AUTH_REQUIRED", "gdn login", |stream, _| answer(stream, Response::new(401, ""))),
    ("PKG_AUTH_REQUIRED", "403", |stream, _| answer(stream, Response::new(403, ""))),
    ("PKG_NETWORK", "proxy's user", |stream, _| answer(stream, Response::new(407, ""))),
    ("PKG_NETWORK", "206", |stream, archive| answer(stream, Response::new(206, &archive[..9000]))),
    ("PKG_NETWORK", "302", |stream, _| answer(stream, Response::new(302, ""))),
    ("PKG_NETWORK", "in 3600 seconds", |stream, _| {
        answer(stream, Response::new(429, "").header("retry-after", "3600"))
    }),
    ("PKG_NETWORK", "login page", |stream, _| {
        answer(stream, Response::new(200, "\n<!doctype html><title>Sign in</title>"))
    }),
    ("PKG_NETWORK", "not safe", |stream, _| {
        answer(stream, Response::new(302, "").header("location", "file:a.tgz"))
    }),
    ("PKG_LIMIT_EXCEEDED", "packedSize", |stream, _| {
        stream.write_all(b"HTTP/1.1 200 OK\r\ncontent-length: 99999999999\r\n\r\n")
    }),
    ("PKG_LIMIT_EXCEEDED", "packedSize", |stream, _| {
        stream.write_all(b"HTTP/1.0 200 OK\r\n\r\n")?;
        io::copy(&mut io::repeat(0), stream).map(drop)
    }),
];

fn wire(archive: &[u8]) -> Vec<u8> {
    Response::new(200, archive).to_bytes()
}

fn answer(stream: &mut TcpStream, response: Response) -> io::Result<()> {
    stream.write_all(&response.to_bytes())
}

fn stall(stream: &mut TcpStream) -> io::Result<()> {
    stream.read(&mut [0]).map(drop)
}

fn drip(stream: &mut TcpStream, bytes: &[u8]) -> io::Result<()> {
    bytes.iter().try_for_each(|&byte| {
        thread::sleep(Duration::from_millis(100));
        stream.write_all(&[byte])
    })
}

fn package() -> Package {
    Package::new("a@1.0.0", tgz(&[("a", noise(20_000))]))
}

/// Builds with one retry. A failed download must leave nothing in the store.
fn build_from(by: Sender, url: &str) -> Outcome {
    let sandbox = Sandbox::new();
    sandbox
        .depend_on(&[package().pin(url)])
        .write(".goondanrc", "network: {timeout: 2, retries: 1}\nlimits: {packedSize: 1MiB}");
    let outcome = by.run(&sandbox);
    assert_eq!(
        files_in_optional(&sandbox.home().join(".goondan/store/v1")).len(),
        usize::from(outcome.is_ok())
    );
    outcome
}

/// Builds against a server whose first `times` answers have `fault`, and counts its requests.
fn build(by: Sender, fault: Fault, times: usize) -> (Outcome, usize) {
    let (archive, count) = (package().archive, AtomicUsize::new(0));
    let server = Server::raw(move |_, stream| {
        if count.fetch_add(1, Ordering::SeqCst) < times {
            fault(stream, &archive)
        } else {
            stream.write_all(&wire(&archive))
        }
    });
    (build_from(by, &server.url("/a.tgz")), server.take_requests().len())
}

fn a_passing_fault_is_retried_and_named_if_it_lasts(by: Sender) {
    thread::scope(|scope| {
        let cases =
            PASSING.map(|case| (case, 2)).into_iter().chain(PASSING_WITH_NO_LENGTH.map(|case| (case, 3)));
        for ((says, fault), expected) in cases {
            scope.spawn(move || {
                let (outcome, requests) = build(by, fault, 1);
                outcome.ok();
                assert_eq!(requests, expected, "{says}");
                let (outcome, requests) = build(by, fault, usize::MAX);
                assert_faults(&outcome, &[&["PKG_NETWORK", says, "tried 2 times", "/a.tgz", "a@1.0.0"]]);
                assert_eq!(requests, expected, "{says} lasting");
            });
        }
    });
}

fn a_final_fault_is_named_and_not_retried(by: Sender) {
    for (code, says, fault) in FINAL {
        let (outcome, requests) = build(by, fault, usize::MAX);
        assert_faults(&outcome, &[&[code, says, "a@1.0.0"]]);
        assert_eq!(requests, 1, "{says}");
    }
}

fn a_reset_or_refused_connection_is_named(by: Sender) {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/a.tgz", listener.local_addr().unwrap());
    // Closing with the request unread resets the connection.
    let server = thread::spawn(move || {
        listener.incoming().take(2).for_each(|stream| _ = stream.unwrap().peek(&mut [0]))
    });
    build_from(by, &url).fails("PKG_NETWORK").has("reset").has("tried 2 times");
    server.join().unwrap();
    build_from(by, &url).fails("PKG_NETWORK").has("refused");
}

fn retry_after_is_waited_for(by: Sender) {
    let times = Arc::new(Mutex::new(Vec::new()));
    let log = times.clone();
    let server = Server::new(move |_| {
        log.lock().unwrap().push(Instant::now());
        Response::new(429, "").header("retry-after", "1")
    });
    build_from(by, &server.url("/a.tgz")).fails("429");
    let times = times.lock().unwrap();
    assert!(times[1] - times[0] >= Duration::from_secs(1));
}

fn redirects_are_followed_but_not_in_a_loop(by: Sender) {
    for status in [301, 302, 303, 307, 308] {
        let server = Server::new(move |request| match &*request.path {
            "/real/a.tgz?signature=x" => Response::new(200, package().archive),
            "/old/a.tgz" => Response::new(status, "").header("location", "../real/a.tgz?signature=x"),
            _ => Response::new(status, "").header("location", "/loop"),
        });
        build_from(by, &server.url("/old/a.tgz")).ok();
        build_from(by, &server.url("/loop")).fails("PKG_NETWORK").has("redirects in a loop");
    }
}

fn an_archive_that_is_gzipped_twice_or_only_labelled_so_is_accepted(by: Sender) {
    for body in [package().archive, gzip(&package().archive)] {
        let server =
            Server::new(move |_| Response::new(200, body.clone()).header("content-encoding", "gzip"));
        build_from(by, &server.url("/a.tgz")).ok();
        assert_eq!(server.take_requests()[0].headers["accept-encoding"], "identity");
    }
    let server =
        Server::new(|_| Response::new(200, gzip(&tgz(&[("a", "other")]))).header("content-encoding", "gzip"));
    build_from(by, &server.url("/a.tgz")).fails("PKG_INTEGRITY_FAIL");
}

fn a_dead_server_is_not_waited_out_for_every_package(by: Sender) {
    let (sandbox, server) = (Sandbox::new(), Server::new(|_| Response::new(503, "")));
    let pins: Vec<_> =
        (0..100).map(|n| Package::plain(&format!("p{n}@1.0.0")).pin(&server.url("/a.tgz"))).collect();
    by.run(sandbox.depend_on(&pins).write(".goondanrc", "network: {retries: 0}")).fails("503");
    // Eight downloads may have begun before the first fails. How many have depends on the threads.
    assert!((1..=8).contains(&server.take_requests().len()));
}

on_each_transport! {
    a_passing_fault_is_retried_and_named_if_it_lasts,
    a_final_fault_is_named_and_not_retried,
    a_reset_or_refused_connection_is_named,
    retry_after_is_waited_for,
    redirects_are_followed_but_not_in_a_loop,
    an_archive_that_is_gzipped_twice_or_only_labelled_so_is_accepted,
    a_dead_server_is_not_waited_out_for_every_package,
}
