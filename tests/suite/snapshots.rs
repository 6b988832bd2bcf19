//! Each error code and each warning has a snapshot. Most are taken by the test of their feature, and the rest here.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader};
use std::process::Stdio;
use std::time::Duration;

use gdn_core::Code;
use gdn_core::support::warning::Warning;
use gdn_tests::{Outcome, Response, Run, Sandbox, Server, files_in, repository};

use crate::build::support::{Package, Setup};
use crate::programs::Programs;

#[test]
fn each_code_and_warning_has_a_snapshot_that_a_test_compares() {
    let codes = Code::ALL.iter().map(|code| code.as_str());
    // It takes a build with zlib-ng, which the workspace does not lock.
    let warnings = Warning::ALL.iter().filter(|&&it| it != Warning::ForeignZlib).map(|it| it.name());
    let names: BTreeSet<&str> = codes.chain(warnings).collect();
    let files = files_in(&repository().join("tests/snapshots"));
    assert_eq!(names, files.keys().map(|file| file.trim_end_matches(".txt")).collect());

    let tests = files_in(&repository().join("tests/suite")).into_values().flatten().collect();
    let tests = String::from_utf8(tests).unwrap();
    for name in names {
        assert!(tests.contains(&format!(".snapshot(\"{name}\")")), "no test compares {name}");
    }
}

#[test]
fn a_relative_home_gets_a_warning_in_a_build() {
    let sandbox = Sandbox::new();
    let mut script = sandbox.project(&[], "dist: []").script_command();
    script.env("GDN_STATE_ROOT", "state").run().ok().snapshot("relative-home");
}

#[test]
fn a_server_that_no_one_can_write_to_says_so() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.gdn_command("registry serve ../registry --listen 0");
    let mut server = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut stderr = String::new();
    BufReader::new(server.stderr.take().unwrap()).read_line(&mut stderr).unwrap();
    server.kill().and_then(|()| server.wait()).unwrap();
    Outcome { status: None, stdout: String::new(), stderr }.snapshot("registry-folder");
}

#[test]
#[ignore = "waits for ten seconds"]
fn a_slow_download_gets_a_warning_in_a_build() {
    let (sandbox, package) = (Sandbox::new(), Package::plain("a@1.0.0"));
    let archive = package.archive.clone();
    let server = Server::new(move |_| {
        std::thread::sleep(Duration::from_secs(10));
        Response::new(200, &archive[..])
    });
    let outcome = sandbox.depend_on(&[package.pin(&server.url("/a.tgz"))]).script().ok();
    // A busy machine takes longer.
    let (start, rest) = outcome.stdout.split_once("MB) in ").unwrap();
    let stdout = format!("{start}MB) in 10{}", rest.trim_start_matches(|c: char| c.is_ascii_digit()));
    Outcome { stdout, ..outcome }.snapshot("slow-download");
}
