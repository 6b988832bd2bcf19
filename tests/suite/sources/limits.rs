//! The limits of a download, and what pinning one writes.

use std::io::Write;
use std::process::Command;

use gdn_tests::bad::{Tar, gzip};
use gdn_tests::{Outcome, Response, Run, Sandbox, Server, manifest, noise, tgz, tool};

use super::{empty_crate, files};
use crate::build::support::{Package, Setup, after};
use crate::cli::LOCKFILE;
use crate::programs::Programs;

/// Runs `command`, which the system stops if it writes a file of more than 4 MB.
fn writing_little(command: &Command) -> Outcome {
    after("", "ulimit -f 4000", command).run()
}

/// A .tgz of one file with so many mebibytes of zeros.
fn zeros_tgz(mebibytes: usize) -> Vec<u8> {
    let header = gzip(&Tar::header(b'0', "sdk/zeros", "", (mebibytes as u64) << 20));
    [header, gzip(&vec![0; 1 << 20]).repeat(mebibytes), gzip(&[0; 1024])].concat()
}

/// A server that announces `len` bytes, and sends none.
fn announcing(len: u64) -> Server {
    Server::raw(move |_, stream| write!(stream, "HTTP/1.1 200 OK\r\ncontent-length: {len}\r\n\r\n"))
}

#[test]
fn a_url_may_announce_16_gb_and_a_registrys_package_may_not() {
    let add = |len| {
        let server = announcing(len);
        empty_crate().gdn(&format!("add model@{}", server.url("/model.bin")))
    };
    add(16_000_000_000).fails("cut off after 0");
    add(18_000_000_000).fails("PKG_LIMIT_EXCEEDED").has("limits.packedSize");
    let (sandbox, server) = (Sandbox::new(), announcing(1_100_000_000));
    sandbox.depend_on(&[Package::plain("a@1.0.0").pin(&server.url("/a.tgz"))]);
    sandbox.script().fails("PKG_LIMIT_EXCEEDED").has("`limits.packedSize` is 1073741824");
}

#[test]
fn an_archive_may_declare_20_gb_and_more_is_refused_at_once() {
    let add = |len| {
        let sandbox = empty_crate();
        sandbox.write("a.tgz", gzip(&Tar::header(b'0', "sdk/zeros", "", len))).gdn("add a@file:a.tgz")
    };
    add(20_000_000_000).fails("PKG_SCHEMA_INVALID");
    add(22_000_000_000).fails("PKG_LIMIT_EXCEEDED").has("limits.unpackedSize");
}

#[test]
fn what_only_expands_past_the_limit_is_not_written() {
    let zeros = gzip(&vec![0; 1 << 20]);
    let member = [gzip(&Tar::header(b'0', "sdk/zeros", "", 8 << 20)), zeros.repeat(8)].concat();
    let server = Server::new(move |request| match &*request.path {
        "/repeated.tgz" => Response::new(200, member.repeat(5)),
        "/lone.gz" => Response::new(200, zeros.repeat(40)),
        _ => Response::new(200, zeros.repeat(40)).header("content-encoding", "gzip"),
    });
    for (path, limit) in [
        ("/repeated.tgz", "unpackedSize"),
        ("/lone.gz --decompress", "unpackedSize"),
        ("/encoded.bin", "packedSize"),
    ] {
        let sandbox = empty_crate();
        sandbox.write(".goondanrc", "limits: {packedSize: 32MiB, unpackedSize: 32MiB}");
        let outcome = writing_little(&sandbox.gdn_command(&format!("add a@{}", server.url(path))));
        outcome.fails("PKG_LIMIT_EXCEEDED").has(&format!("limits.{limit}"));
    }
}

#[test]
fn the_commands_write_only_the_download() {
    let (sandbox, server) = (empty_crate(), Server::files([("/sdk.tgz", zeros_tgz(64))]));
    let add = format!("add sdk@{} --include zeros", server.url("/sdk.tgz"));
    for arguments in [&add, "validate", "files sdk", "licenses", "sbom", "vendor"] {
        writing_little(&sandbox.gdn_command(arguments)).ok();
    }
    assert!(sandbox.read(LOCKFILE).contains("unpackedSize: 67108864"));
}

#[test]
fn a_file_that_was_passed_over_can_still_be_read() {
    let resources = format!("{}# {}\n", tool("run", "./run.js"), "-".repeat(2000));
    let archive = tgz(&[
        ("dist/weights", noise((1 << 20) - 100)),
        ("dist/a/b/tools.yaml", resources.into()),
        ("dist/a/b/run.js", "run".into()),
        ("dist/run.js", "run".into()),
        ("package.yaml", manifest("agent@1.0.0", &[], "resources: [a/b/tools.yaml]").into()),
    ]);
    let sandbox = empty_crate();
    sandbox.write("a.tgz", archive).gdn("add agent@file:a.tgz").ok();
    sandbox.gdn("validate").ok().has("1 resource");
}

#[test]
fn large_files_that_come_twice_are_still_compared() {
    for (second, is_same) in [(noise(2 << 20), true), (vec![0; 2 << 20], false)] {
        let sandbox = empty_crate();
        let outcome =
            sandbox.write("a.tgz", tgz(&[("a", noise(2 << 20)), ("a", second)])).gdn("add a@file:a.tgz").ok();
        assert_eq!(outcome.stderr.contains("twice, with different content"), !is_same);
        assert_eq!(files(&sandbox, "a"), "a");
    }
}

#[test]
#[ignore = "writes 2 GB"]
fn what_an_author_pins_with_raised_limits_needs_no_setting_from_a_user() {
    let server = Server::raw(|_, stream| {
        write!(stream, "HTTP/1.1 200 OK\r\ncontent-length: 1100000000\r\n\r\n")?;
        let piece = noise(1_000_000);
        (0..1100).try_for_each(|_| stream.write_all(&piece))
    });
    let sandbox = empty_crate();
    sandbox.write("../home/.goondanrc", "limits: {packedSize: 2GB, unpackedSize: 2GB}");
    sandbox.gdn(&format!("add model@{} --lockfile-only", server.url("/model.bin"))).ok();
    std::fs::remove_dir_all(sandbox.home()).unwrap();
    sandbox.script_command().args(["--request", "new=model", "archive"]).run().ok().has("outcome=");
}
