//! A download that is cut off goes on from where it stopped.

use std::io::Write;
use std::process::Stdio;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock, mpsc};
use std::thread;
use std::time::Duration;

use gdn_tests::{Request, Response, Sandbox, Server, files_in_optional, noise, sri, tgz};

use super::{add, assert_pins, project};
use crate::build::sender::{Sender, on_each_transport};
use crate::build::support::{Package, Setup};
use crate::cli::LOCKFILE;
use crate::programs::Programs;

pub(super) static FILE: LazyLock<Vec<u8>> = LazyLock::new(|| tgz(&[("a", noise(400_000))]));

/// The answer of a server that honours `Range` and `If-Range`.
pub(crate) fn ranged(request: &Request, file: &[u8], tag: &str) -> Response {
    let is_current = request.headers.get("if-range").is_none_or(|sent| sent == tag);
    let start = request.headers.get("range").filter(|_| is_current);
    let response = match start.map(|range| range["bytes=".len()..range.len() - 1].parse::<usize>().unwrap()) {
        Some(start) if start >= file.len() => Response::new(416, ""),
        Some(start) => Response::new(206, &file[start..])
            .header("content-range", &format!("bytes {start}-{}/{}", file.len() - 1, file.len())),
        None => Response::new(200, file),
    };
    if tag.is_empty() { response } else { response.header("etag", tag) }
}

/// A server that sends at most so many bytes of each answer's body, and counts them. `answer` gets the request's number.
pub(crate) fn cutting(
    answer: impl Fn(&Request, usize) -> (Response, usize) + Send + Sync + 'static,
) -> (Server, Arc<AtomicUsize>) {
    let (sent, count) = (Arc::new(AtomicUsize::new(0)), AtomicUsize::new(0));
    let counter = sent.clone();
    let server = Server::raw(move |request, stream| {
        let (response, most) = answer(request, count.fetch_add(1, Ordering::SeqCst));
        let (bytes, withheld) = (response.to_bytes(), response.body.len().saturating_sub(most));
        counter.fetch_add(response.body.len() - withheld, Ordering::SeqCst);
        stream.write_all(&bytes[..bytes.len() - withheld])
    });
    (server, sent)
}

pub(super) fn locked_to(server: &Server) -> Sandbox {
    let sandbox = project("");
    sandbox.depend_on(&[Package::new("a@1.0.0", FILE.clone()).pin(&server.url("/a.tgz"))]);
    sandbox
}

fn a_cut_at_80_percent_transfers_the_file_once(by: Sender) {
    for tag in ["\"v1\"", ""] {
        let (server, sent) = cutting(move |request, _| (ranged(request, &FILE, tag), FILE.len() * 8 / 10));
        by.run(&locked_to(&server)).ok();
        assert_eq!(sent.load(Ordering::SeqCst), FILE.len());
        assert!(server.take_requests()[1].headers.contains_key("range"));
    }
}

fn progress_renews_the_retries(by: Sender) {
    let (server, sent) = cutting(|request, _| {
        let response = ranged(request, &FILE, "\"v1\"");
        let most = (response.body.len() * 6).div_ceil(10);
        (response, most)
    });
    by.run(&locked_to(&server)).ok();
    assert!(server.take_requests().len() > 10);
    assert_eq!(sent.load(Ordering::SeqCst), FILE.len());
}

fn a_server_that_makes_no_progress_uses_up_the_retries(by: Sender) {
    for honours_range in [true, false] {
        let (server, _) = cutting(move |request, number| match honours_range {
            true => (ranged(request, &FILE, "\"v1\""), if number == 0 { 9000 } else { 0 }),
            false => (Response::new(200, FILE.clone()).header("etag", "\"v1\""), 9000 + number),
        });
        let sandbox = locked_to(&server);
        by.run(&sandbox).fails("PKG_NETWORK").has("tried 2 times");
        assert!(server.take_requests()[1].headers.contains_key("range"));
        assert!(files_in_optional(&sandbox.home().join(".goondan/store/v1")).is_empty());
    }
}

fn the_hash_covers_the_bytes_from_before_the_cut(by: Sender) {
    for wrong_answers in [1, usize::MAX] {
        let (server, _) = cutting(move |request, number| {
            let mut file = FILE.clone();
            file[100] ^= u8::from(number < wrong_answers);
            (ranged(request, &file, "\"v1\""), FILE.len() * 8 / 10)
        });
        let outcome = by.run(&locked_to(&server));
        _ = if wrong_answers == 1 { outcome.ok() } else { outcome.fails("PKG_INTEGRITY_FAIL") };
        // The download starts once more, and only once.
        let requests = server.take_requests();
        assert_eq!(requests.iter().filter(|request| !request.headers.contains_key("range")).count(), 2);
    }
}

fn a_redirect_to_a_mirror_with_another_etag_continues(by: Sender) {
    let (mirrors, sent) = cutting(|request, _| {
        let answer = ranged(request, &FILE, &format!("\"{}\"", request.path));
        (answer.header("last-modified", &request.path), FILE.len() * 6 / 10)
    });
    let (base, count) = (mirrors.url(""), AtomicUsize::new(0));
    let redirector = Server::new(move |_| {
        Response::new(302, "").header("location", &format!("{base}/{}", count.fetch_add(1, Ordering::SeqCst)))
    });
    by.run(&locked_to(&redirector)).ok();
    assert_eq!(sent.load(Ordering::SeqCst), FILE.len());
}

on_each_transport! {
    a_cut_at_80_percent_transfers_the_file_once,
    progress_renews_the_retries,
    a_server_that_makes_no_progress_uses_up_the_retries,
    the_hash_covers_the_bytes_from_before_the_cut,
    a_redirect_to_a_mirror_with_another_etag_continues,
}

#[test]
fn two_versions_of_a_file_are_never_joined_into_one_pin() {
    type Second = fn(&Request, &[u8]) -> Response;
    fn without(request: &Request, header: &str) -> Request {
        let mut request = request.clone();
        request.headers.remove(header);
        request
    }
    let cases: [(&str, Second); 7] = [
        ("\"v1\"", |request, file| ranged(request, file, "\"v2\"")),
        ("\"v1\"", |request, file| ranged(&without(request, "if-range"), file, "\"v2\"")),
        ("\"v1\"", |request, file| ranged(&without(request, "range"), file, "\"v1\"")),
        ("\"v1\"", |request, file| match request.headers.contains_key("range") {
            true => Response::new(416, ""),
            false => Response::new(200, file),
        }),
        ("\"v1\"", |request, file| {
            ranged(request, file, "\"v1\"").header("content-range", "bytes 1-8999/9000")
        }),
        ("W/\"v1\"", |request, file| ranged(request, file, "W/\"v1\"")),
        ("", |request, file| ranged(request, file, "")),
    ];
    for (index, (tag, second)) in cases.into_iter().enumerate() {
        let (server, _) = cutting(move |request, number| match number {
            0 => (ranged(request, &[b'1'; 9000], tag), 5000),
            _ => (second(request, &[b'2'; 9000]), usize::MAX),
        });
        let sandbox = project("");
        add(&sandbox, &server.url("/m.onnx")).ok();
        assert!(sandbox.read(LOCKFILE).contains(&sri(&[b'2'; 9000])), "case {index}");
        assert_eq!(
            server.take_requests()[1].headers.contains_key("range"),
            tag.starts_with('"'),
            "case {index}"
        );
    }
}

#[test]
fn racing_downloads_all_resume_and_none_trusts_what_a_killed_one_left() {
    let (stalled, has_stalled) = mpsc::channel();
    let (server, _) = cutting(move |request, number| match number {
        0 => (ranged(request, &vec![0; FILE.len()], "\"v1\""), 9000),
        1 => {
            stalled.send(()).unwrap();
            thread::sleep(Duration::from_secs(600));
            (Response::new(500, ""), 0)
        }
        _ => (ranged(request, &FILE, "\"v1\""), FILE.len() / 3),
    });
    let sandbox = locked_to(&server);
    let mut killed = sandbox.script_command().stdout(Stdio::null()).spawn().unwrap();
    has_stalled.recv_timeout(Duration::from_secs(60)).unwrap();
    killed.kill().unwrap();
    killed.wait().unwrap();
    thread::scope(|scope| (0..4).for_each(|_| drop(scope.spawn(|| sandbox.gdn("package fetch").ok()))));
    assert!(std::fs::read(sandbox.store_entry(&FILE)).unwrap() == *FILE);
}

#[test]
#[ignore = "takes long"]
fn a_build_reports_a_long_download_and_no_other() {
    let (server, _) = cutting(|request, number| {
        thread::sleep(Duration::from_secs(if number == 0 { 10 } else { 0 }));
        (ranged(request, &FILE, ""), usize::MAX)
    });
    let sandbox = locked_to(&server);
    sandbox.script().ok().has("cargo:warning=downloaded a@1.0.0 (0.4 MB) in ");
    sandbox.script().ok().lacks("cargo:warning");
}

#[test]
fn a_part_that_comes_with_status_200_is_never_pinned_as_the_whole() {
    for keeps_content_range in [true, false] {
        let (server, _) = cutting(move |request, number| {
            let mut response = Response { status: 200, ..ranged(request, &noise(9000), "\"v1\"") };
            response.headers.retain(|name, _| keeps_content_range || name != "content-range");
            (response, if number == 0 { 5000 } else { usize::MAX })
        });
        assert_pins(&project(""), &server.url("/m.onnx"), &noise(9000));
    }
    let server = Server::new(|_| Response::new(200, noise(500)).header("content-range", "bytes 0-499/9000"));
    add(&project(""), &server.url("/m.onnx")).fails("cut off after 500 bytes");
}
