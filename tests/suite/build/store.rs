//! The store: verified at every use, repaired, and shared.

use std::fs;
use std::io::{Read, Write};
use std::process::Stdio;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Barrier};
use std::time::Duration;

use gdn_tests::{Outcome, Response, Run, Sandbox, Server, files_in, files_in_optional, noise, sri, tgz};

use super::support::{Package, Setup, after, assert_faults};
use crate::programs::Programs;

fn served(package: &Package, body: Vec<u8>) -> (Sandbox, Server) {
    let (sandbox, server) = (Sandbox::new(), Server::files([("/a.tgz", body)]));
    sandbox.depend_on(&[package.pin(&server.url("/a.tgz"))]);
    (sandbox, server)
}

fn flipped(bytes: &[u8], at: usize) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    bytes[at] ^= 1;
    bytes
}

fn stored(sandbox: &Sandbox) -> Vec<Vec<u8>> {
    files_in_optional(&sandbox.home().join(".goondan/store/v1")).into_values().collect()
}

#[test]
fn a_flipped_byte_on_the_server_fails_with_both_hashes_and_is_not_kept() {
    let package = Package::plain("a@1.0.0");
    // Byte 4 is in gzip's time field, so that archive would still unpack.
    for at in [0, 4, package.archive.len() / 2, package.archive.len() - 1] {
        let body = flipped(&package.archive, at);
        let (sandbox, _server) = served(&package, body.clone());
        assert_faults(
            &sandbox.script(),
            &[&["PKG_INTEGRITY_FAIL", &sri(&package.archive), &sri(&body), "a@1.0.0"]],
        );
        assert!(stored(&sandbox).is_empty() && files_in(&sandbox.path("../out")).is_empty());
    }
}

#[test]
fn a_damaged_store_entry_is_never_used_and_is_repaired() {
    let package = Package::plain("a@1.0.0");
    let (sandbox, server) = served(&package, package.archive.clone());
    sandbox.script().ok();
    sandbox.script().ok();
    assert_eq!(server.take_requests().len(), 1);
    let (entry, whole) = (sandbox.store_entry(&package.archive), files_in(&sandbox.path("../out")));
    for damage in [
        flipped(&package.archive, 4),
        flipped(&package.archive, 40),
        package.archive[..50].to_vec(),
        Vec::new(),
        tgz(&[("id.txt", "b")]),
    ] {
        fs::write(&entry, damage).unwrap();
        sandbox.script_command().env("GDN_OFFLINE", "1").run().fails("PKG_OFFLINE").has("damaged");
        sandbox.script().ok();
        assert_eq!(server.take_requests().len(), 1);
        assert!(fs::read(&entry).unwrap() == package.archive && files_in(&sandbox.path("../out")) == whole);
    }
}

#[test]
fn a_build_that_is_killed_in_a_download_leaves_no_entry() {
    let package = Package::new("a@1.0.0", tgz(&[("a", noise(100_000))]));
    let (wire, is_first) = (Response::new(200, package.archive.clone()).to_bytes(), AtomicBool::new(true));
    let server = Server::raw(move |_, stream| {
        if !is_first.swap(false, Ordering::SeqCst) {
            return stream.write_all(&wire);
        }
        stream.write_all(&wire[..50_000])?;
        stream.read(&mut [0]).map(drop)
    });
    let sandbox = Sandbox::new();
    let mut child = sandbox
        .depend_on(&[package.pin(&server.url("/a.tgz"))])
        .script_command()
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    while files_in_optional(&sandbox.home().join(".goondan/store")).values().all(Vec::is_empty) {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(Duration::from_millis(5));
    }
    child.kill().and_then(|()| child.wait()).unwrap();
    assert!(!sandbox.store_entry(&package.archive).exists());
    sandbox.script().ok();
    assert!(fs::read(sandbox.store_entry(&package.archive)).unwrap() == package.archive);
}

#[test]
fn archives_are_downloaded_side_by_side() {
    let (sandbox, package, all_asked) =
        (Sandbox::new(), Package::plain("any@1.0.0"), Arc::new(Barrier::new(4)));
    let archive = package.archive.clone();
    let server = Server::new(move |_| {
        all_asked.wait();
        Response::new(200, archive.clone())
    });
    let pins = ["a", "b", "c", "d"]
        .map(|name| gdn_tests::Pin::new(&format!("{name}@1.0.0"), &server.url("/a.tgz"), &package.archive));
    sandbox.depend_on(&pins).write(".goondanrc", "network: {retries: 0}").script().ok();
}

#[test]
fn sixteen_racing_builds_share_an_empty_or_damaged_store() {
    let packages: Vec<_> =
        (0..6).map(|n| Package::new(&format!("p{n}@1.0.0"), tgz(&[("a", noise(200_000 + n))]))).collect();
    let server =
        Server::files(packages.iter().map(|package| (format!("/{}", package.id), package.archive.clone())));
    let sandbox = Sandbox::new();
    sandbox.depend_on(
        &packages
            .iter()
            .map(|package| package.pin(&server.url(&format!("/{}", package.id))))
            .collect::<Vec<_>>(),
    );
    sandbox.script().ok();
    let (expected, entries) = (files_in(&sandbox.path("../out")), stored(&sandbox));
    for round in 0..10 {
        if round % 2 == 0 {
            fs::remove_dir_all(sandbox.home().join(".goondan")).unwrap();
        } else {
            packages
                .iter()
                .for_each(|package| fs::write(sandbox.store_entry(&package.archive), "damaged").unwrap());
        }
        let start = |n| {
            let out = sandbox.path(&format!("../out-{n}"));
            fs::create_dir(&out).unwrap();
            (sandbox.script_command().env("OUT_DIR", &out).stdout(Stdio::piped()).spawn().unwrap(), out)
        };
        for (child, out) in (0..16).map(start).collect::<Vec<_>>() {
            Outcome::from(child.wait_with_output().unwrap()).ok();
            assert!(files_in(&out) == expected);
            fs::remove_dir_all(out).unwrap();
        }
        assert!(stored(&sandbox) == entries);
    }
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs unshare and user namespaces"]
fn a_full_disk_is_named_and_a_store_on_another_device_works() {
    let package = Package::new("a@1.0.0", tgz(&[("a", noise(3 << 20))]));
    // The disk fills in the download, in unpacking, in writing the blob, and not at all.
    for (folder, size) in [("$HOME", "1m"), ("$OUT_DIR", "2m"), ("$OUT_DIR", "4m"), ("$HOME", "9m")] {
        let (sandbox, _server) = served(&package, package.archive.clone());
        let prelude = format!(
            "mount -t tmpfs -o size={size} none \"{folder}\"; \"$@\"; find \"$HOME\" \"$OUT_DIR\" -type f; exit"
        );
        let outcome = after("-rm", &prelude, &sandbox.script_command()).run().lacks(".gdn-tmp");
        if size == "9m" {
            outcome.ok().has("/store/v1/sha512/");
        } else {
            assert_faults(
                &outcome.lacks("bundles.rs"),
                &[&["PKG_IO", "No space left", "free some disk space"]],
            );
        }
        sandbox.script().ok();
    }
}
