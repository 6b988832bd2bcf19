//! A download whose hash is pinned goes on in a later run, from the part that an earlier one has left.

use std::fs::{self, File, FileTimes};
use std::io::{Read, Write};
use std::path::PathBuf;
use std::process::{Child, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::thread;
use std::time::{Duration, SystemTime};

use gdn_tests::{Request, Response, Sandbox, Server, files_in_optional, manifest};

use super::resuming::{FILE, cutting, locked_to, ranged};
use super::{empty_store, project};
use crate::build::sender::{Sender, on_each_transport};
use crate::build::support::Setup;
use crate::programs::Programs;

/// Where the first answer ends.
const CUT: usize = 300_000;

const FOLDER: &str = "../home/.goondan/store/partial";

fn part_lengths(sandbox: &Sandbox) -> Vec<usize> {
    files_in_optional(&sandbox.path(FOLDER)).values().map(Vec::len).collect()
}

fn only_part(sandbox: &Sandbox) -> PathBuf {
    let parts =
        Vec::from_iter(fs::read_dir(sandbox.path(FOLDER)).unwrap().map(|entry| entry.unwrap().path()));
    assert_eq!(parts.len(), 1);
    parts[0].clone()
}

#[track_caller]
fn assert_stored(sandbox: &Sandbox) {
    assert!(fs::read(sandbox.store_entry(&FILE)).unwrap() == *FILE);
    assert_eq!(part_lengths(sandbox), [0; 0]);
}

/// Returns a project whose first run was cut off, its server, and the bytes sent. `later` gives the later answers.
fn after_a_failed_run(
    by: Sender,
    later: impl Fn(&Request, usize) -> Response + Send + Sync + 'static,
) -> (Sandbox, Server, Arc<AtomicUsize>) {
    let (server, sent) = cutting(move |request, number| match number {
        0 => (ranged(request, &FILE, "\"first\""), CUT),
        1 => (Response::new(503, ""), 0),
        _ => (later(request, number - 2), usize::MAX),
    });
    let sandbox = locked_to(&server);
    by.run(&sandbox).fails("503");
    assert_eq!(part_lengths(&sandbox), [CUT]);
    server.take_requests();
    (sandbox, server, sent)
}

fn honest(request: &Request, _: usize) -> Response {
    ranged(request, &FILE, "\"later\"")
}

fn a_later_run_continues(by: Sender) {
    let (sandbox, _server, sent) = after_a_failed_run(by, honest);
    by.run(&sandbox).ok();
    assert_eq!(sent.load(Ordering::SeqCst), FILE.len());
    assert_stored(&sandbox);
}

fn a_wrong_part_is_thrown_away_and_the_download_starts_once_more(by: Sender) {
    let page = b"<!doctype html><title>Sign in</title>".to_vec();
    for wrong in [vec![7; CUT], page, vec![7; FILE.len()], [&FILE[..], b"more"].concat()] {
        let (sandbox, server, _) = after_a_failed_run(by, honest);
        fs::write(only_part(&sandbox), wrong).unwrap();
        by.run(&sandbox).ok();
        assert_eq!(server.take_requests().len(), 2);
        assert_stored(&sandbox);
    }
}

fn a_login_page_or_a_missing_file_does_not_cost_the_part(by: Sender) {
    for status in [200, 404] {
        let (sandbox, _server, _) = after_a_failed_run(by, move |request, number| match number {
            0 | 1 => Response::new(status, "<!doctype html><title>Sign in</title>"),
            _ => honest(request, number),
        });
        by.run(&sandbox).fails(if status == 200 { "login page" } else { "404" });
        assert_eq!(part_lengths(&sandbox), [CUT]);
    }
}

fn a_server_without_ranges_sends_the_whole_file(by: Sender) {
    let (sandbox, _server, _) = after_a_failed_run(by, |_, _| Response::new(200, FILE.clone()));
    by.run(&sandbox).ok();
    assert_stored(&sandbox);
}

on_each_transport! {
    a_later_run_continues,
    a_wrong_part_is_thrown_away_and_the_download_starts_once_more,
    a_login_page_or_a_missing_file_does_not_cost_the_part,
    a_server_without_ranges_sends_the_whole_file,
}

#[test]
fn a_part_that_is_whole_needs_no_request() {
    let (sandbox, server, _) = after_a_failed_run(Sender::Build, honest);
    fs::write(only_part(&sandbox), &*FILE).unwrap();
    sandbox.script().ok();
    assert!(server.take_requests().is_empty());
    assert_stored(&sandbox);
}

#[test]
fn another_address_continues() {
    let is_failing = Arc::new(AtomicBool::new(false));
    let fails = is_failing.clone();
    let (server, sent) = cutting(move |request, _| {
        let answer = ranged(request, &FILE, &format!("\"{}\"", request.path));
        match (fails.load(Ordering::SeqCst) && request.path == "/1/a.tgz", answer.status) {
            (true, 200) => (answer, CUT),
            (true, _) => (Response::new(503, ""), 0),
            (false, _) => (answer, usize::MAX),
        }
    });
    let (sandbox, base) = (project(""), server.url(""));
    let spec = format!("downloads:\n  a:\n    version: '1'\n    url: ['{base}/1/a.tgz', '{base}/2/a.tgz']");
    sandbox.write("package.yaml", manifest("app@1.0.0", &[], &spec)).gdn("install").ok();
    is_failing.store(true, Ordering::SeqCst);
    sent.store(0, Ordering::SeqCst);
    empty_store(&sandbox).script().ok();
    assert_eq!(sent.load(Ordering::SeqCst), FILE.len());
    assert_stored(&sandbox);
}

/// Starts a build whose download stops after [`CUT`] bytes of `first`, until the flag is set.
fn stalled_build(first: Vec<u8>) -> (Sandbox, Server, Child, Arc<AtomicBool>) {
    let (is_first, may_go_on) = (AtomicBool::new(true), Arc::new(AtomicBool::new(false)));
    let flag = may_go_on.clone();
    let server = Server::raw(move |request, stream| {
        if !is_first.swap(false, Ordering::SeqCst) {
            return stream.write_all(&honest(request, 0).to_bytes());
        }
        let wire = Response::new(200, first.clone()).to_bytes();
        let (before, after) = wire.split_at(wire.len() - first.len() + CUT);
        stream.write_all(before)?;
        stream.set_read_timeout(Some(Duration::from_millis(10)))?;
        while !flag.load(Ordering::SeqCst) && !matches!(stream.read(&mut [0]), Ok(0)) {}
        stream.write_all(after)
    });
    let sandbox = locked_to(&server);
    let mut command = sandbox.script_command();
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    while part_lengths(&sandbox) != [CUT] {
        assert!(child.try_wait().unwrap().is_none());
        thread::sleep(Duration::from_millis(5));
    }
    server.take_requests();
    (sandbox, server, child, may_go_on)
}

#[test]
fn a_killed_build_is_continued_by_racing_ones() {
    let (sandbox, server, mut child, _) = stalled_build(FILE.clone());
    child.kill().and_then(|()| child.wait()).unwrap();
    assert!(!sandbox.store_entry(&FILE).exists());
    thread::scope(|scope| (0..4).for_each(|_| drop(scope.spawn(|| sandbox.gdn("fetch").ok()))));
    let rest = format!("bytes={CUT}-");
    assert!(server.take_requests().iter().any(|request| request.headers.get("range") == Some(&rest)));
    assert_stored(&sandbox);
}

#[test]
fn a_build_that_is_still_writing_cannot_change_what_another_has_continued() {
    for is_right in [true, false] {
        let mut first = FILE.clone();
        first[CUT + 100] ^= u8::from(!is_right);
        let (sandbox, server, mut child, may_go_on) = stalled_build(first);
        sandbox.gdn("fetch").ok();
        assert_eq!(server.take_requests()[0].headers["range"], format!("bytes={CUT}-"));
        may_go_on.store(true, Ordering::SeqCst);
        assert_eq!(child.wait().unwrap().success(), is_right);
        assert_stored(&sandbox);
    }
}

#[test]
fn the_cache_command_lists_and_removes_parts() {
    let with_part = || after_a_failed_run(Sender::Build, honest).0;
    let sandbox = with_part();
    let listed = &sandbox.gdn("cache info --json").ok().json()["partial"];
    assert_eq!((&listed["downloads"], &listed["bytes"]), (&1.into(), &CUT.into()));
    sandbox.gdn("cache clean other").ok().lacks("partial");
    sandbox.gdn("cache verify").ok();
    for arguments in ["cache clean a", "cache clean"] {
        let sandbox = with_part();
        sandbox.gdn(arguments).ok().has("1 partial download");
        assert_eq!(part_lengths(&sandbox), [0; 0]);
    }

    // By age, a part stays while it is recent, and while the project locks its file.
    let set_age = |days: u64| {
        let part = File::options().write(true).open(only_part(&sandbox)).unwrap();
        let then = SystemTime::now() - Duration::from_secs(days * 86_400);
        part.set_times(FileTimes::new().set_accessed(then).set_modified(then)).unwrap();
    };
    set_age(40);
    sandbox.gdn("cache clean --older-than 30d").ok().lacks("partial");
    fs::remove_file(sandbox.path(crate::cli::LOCKFILE)).unwrap();
    sandbox.gdn("cache clean --older-than 50d").ok().lacks("partial");
    sandbox.gdn("cache clean --older-than 30d").ok().has("1 partial download");
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs unshare and user namespaces"]
fn a_full_disk_in_a_continued_download_keeps_the_part_and_nothing_more() {
    use gdn_tests::Run;

    // The part of a killed build is copied, and this disk cannot hold it twice.
    for (state, size, fits) in [("kept", "340k", false), ("open", "340k", false), ("open", "500k", true)] {
        let (sandbox, _server, _) = after_a_failed_run(Sender::Build, honest);
        let part = only_part(&sandbox);
        let saved = sandbox.path("../saved").join(part.with_extension(state).file_name().unwrap());
        fs::create_dir(sandbox.path("../saved")).and_then(|()| fs::rename(&part, saved)).unwrap();
        let prelude = format!(
            "store=\"$HOME/.goondan/store\"; mount -t tmpfs -o size={size} none \"$store\"
             cp -r ../saved \"$store/partial\"; \"$@\" || true
             find \"$store\" -type f -printf 'left %s\\n'; mount -o remount,size=2m \"$store\""
        );
        let outcome = crate::build::support::after("-rm", &prelude, &sandbox.script_command()).run().ok();
        let left = outcome.stdout.lines().filter_map(|line| line.strip_prefix("left ")?.parse().ok());
        let left: Vec<usize> = left.collect();
        assert_eq!(outcome.text().contains("free some disk space"), !fits, "{}", outcome.text());
        match (state, fits) {
            (_, true) => assert_eq!(left, [FILE.len()]),
            ("kept", _) => assert_eq!(left, [CUT]),
            _ => assert!(matches!(left[..], [1..=CUT]), "{left:?}"),
        }
    }
}
