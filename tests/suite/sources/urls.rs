//! `NAME@https://…`.

use std::sync::{Arc, Mutex};

use gdn_tests::bad::{Tar, ZipEntry, gzip, malformed_archives, zip};
use gdn_tests::{MockRegistry, Response, Run, Server, files_in, manifest, sha256_hex, sri, tgz};

use super::{cold_build, empty_crate, files};
use crate::cli::{LOCKFILE, locked};
use crate::programs::Programs;

#[test]
fn each_kind_of_download_is_pinned_and_built() {
    let source = zip(&[
        ZipEntry { mode: 0o100_755, ..ZipEntry::new("repo-main/run", "#") },
        ZipEntry { mode: 0o120_777, ..ZipEntry::new("repo-main/link", "run") },
        ZipEntry::new(
            "repo-main/package.json",
            r#"{"name": "Not A Name", "version": "2.0.0", "dependencies": {"x": "1"}}"#,
        ),
    ]);
    let wheel = zip(&[ZipEntry::new("x/__init__.py", ""), ZipEntry::new("x-1.dist-info/LICENSE", "")]);
    let tar = Tar::default().file("top/a", "a").file("top/package.json", "{ broken");
    let cases: [(&str, Vec<u8>, &str, &str); 9] = [
        ("/main.zip", source, "2.0.0", "link* package.json run*"),
        ("/x.whl", wheel, "0.0.0", "x-1.dist-info/LICENSE x/__init__.py"),
        ("/a.tar", tar.0.clone(), "0.0.0", "a package.json"),
        ("/download?id=1", tar.gz(), "0.0.0", "a package.json"),
        ("/My%20Model.onnx?raw=true", b"PK but no ZIP".to_vec(), "0.0.0", "My Model.onnx"),
        ("/data.csv.gz", gzip(b"a,b"), "0.0.0", "data.csv.gz"),
        ("/logo.svg", b"<svg><title>x</title></svg>".to_vec(), "0.0.0", "logo.svg"),
        ("/page.html", b"<!doctype html>".to_vec(), "0.0.0", "page.html"),
        ("/", b"#!/bin/sh".to_vec(), "0.0.0", "it*"),
    ];
    for (path, bytes, version, expected) in cases {
        let (server, sandbox) = (Server::files([(path, bytes.clone())]), empty_crate());
        sandbox.gdn(&format!("add it@{}", server.url(path))).ok().has("Embedding 1 package");
        assert_eq!(server.take_requests().len(), 1, "{path}");
        assert_eq!((locked(&sandbox), files(&sandbox, "it")), (format!("it@{version}"), expected.to_owned()));
        assert!(sandbox.read(LOCKFILE).contains(&sri(&bytes)));
        sandbox.gdn("package cache verify").ok();
        cold_build(&sandbox).ok();
        assert_eq!(
            sandbox.generated()["packages"][0]["files"],
            expected.split(' ').count() - usize::from(path.contains("%20"))
        );
    }
}

#[test]
#[ignore = "needs tar, xz, zstd and python3"]
fn archives_from_real_tools_are_read_and_get_their_features() {
    let sandbox = empty_crate();
    sandbox.write("top/a.txt", "a".repeat(5000));
    let zip64 = "import zipfile as z; f = z.ZipFile('d.zip', 'w', 8); z.ZIP64_LIMIT = 1; f.write('top/a.txt'); f.close()";
    let script = format!(
        "tar cJf b.tar.xz top; tar --zstd -cf c.tar.zst top; tar --format=v7 -cf a.tar top; python3 -c \"{zip64}\""
    );
    sandbox.command("sh").args(["-ec", &script]).run().ok();
    sandbox.gdn("add a@file:a.tar b@file:b.tar.xz c@file:c.tar.zst d@file:d.zip").ok().has("4 files");
    assert!(
        sandbox.read("Cargo.toml").contains(r#"gdn-build = { version = "0.1", features = ["xz", "zstd"] }"#)
    );
    cold_build(&sandbox).ok();
    assert_eq!(crate::build::support::column(&sandbox.generated()["packages"], "files"), "1 1 1 1 0");
}

#[test]
fn the_address_is_locked_as_written_and_changed_bytes_need_an_update_by_name() {
    let content = Arc::new(Mutex::new("first"));
    let current = content.clone();
    let server = Server::new(move |request| match &*request.path {
        "/latest/a.js" => Response::new(302, "").header("location", "/signed?expires=1"),
        _ => Response::new(200, *current.lock().unwrap()),
    });
    let (sandbox, add) = (empty_crate(), format!("add a@{}", server.url("/latest/a.js")));
    sandbox.gdn(&add).ok();
    let pinned = sandbox.read(LOCKFILE);
    assert!(pinned.contains("/latest/a.js") && !pinned.contains("signed") && files(&sandbox, "a") == "a.js");

    *content.lock().unwrap() = "second";
    [&add, "update", "install", "package outdated"]
        .into_iter()
        .for_each(|command| _ = sandbox.gdn(command).ok());
    cold_build(&sandbox).fails("PKG_INTEGRITY_FAIL").has("gdn update a");
    [&add, "install"].into_iter().for_each(|command| _ = sandbox.gdn(command).fails("PKG_INTEGRITY_FAIL"));
    assert_eq!(sandbox.read(LOCKFILE), pinned);
    sandbox.gdn("update a").ok().has(&sri(b"first")).has(&sri(b"second"));
    cold_build(&sandbox).ok();

    sandbox
        .write("package.yaml", sandbox.read("package.yaml").replace("latest", "v2"))
        .script()
        .fails("PKG_LOCK_OUTDATED");
    sandbox.write("package.yaml", manifest("app@1.0.0", &["a"], "")).script().fails("PKG_LOCK_OUTDATED");
}

#[test]
fn what_is_not_the_file_is_not_pinned() {
    let page = "<!DOCTYPE html><html><body>Sign in</body></html>";
    let server = Server::new(move |request| match &*request.path {
        "/moved.html" | "/moved.bin" => Response::new(302, "").header("location", "/login"),
        "/login" => Response::new(200, "Please sign in").header("content-type", "text/html"),
        "/error.zip" => Response::new(200, r#"{"error": "quota"}"#),
        "/gone.bin" => Response::new(404, ""),
        "/real.bin" => Response::new(200, "real"),
        _ => Response::new(200, page),
    });
    let sandbox = empty_crate();
    let before = files_in(&sandbox.path(""));
    for (rest, says) in [
        ("/model.onnx", "login page"),
        ("/a.zip --no-unpack", "login page"),
        ("/moved.html", "login page"),
        ("/moved.bin", "login page"),
        ("/error.zip", "is not one"),
        ("/gone.bin", "404"),
        (&format!("/real.bin --sha256 {}", sha256_hex(b"other")), &sha256_hex(b"real")),
        ("/real.bin --sha256 abc", "64 hexadecimal"),
        ("/real.bin --offline", "PKG_OFFLINE"),
        ("/real.bin --include absent", "matches no file"),
    ] {
        sandbox.gdn(&format!("add a@{}{rest}", server.url(""))).fails(says);
    }
    sandbox.gdn(&format!("add {}", server.url("/real.bin"))).fails("write `NAME@`");
    sandbox.gdn("add a@http://me:hunter2@127.0.0.1:1/a").fails("under `registries`").lacks("hunter2");
    sandbox.gdn("add a --no-unpack").fails("PKG_USAGE");
    assert_eq!(files_in(&sandbox.path("")), before);
    sandbox.gdn(&format!("add a@{} --sha256 {}", server.url("/real.bin"), sha256_hex(b"real"))).ok();
}

#[test]
fn a_file_that_is_compressed_on_the_way_is_pinned_as_it_is_meant() {
    let archive = tgz(&[("a", "a")]);
    for (path, sent, meant) in [
        ("/a.js", gzip(b"js"), b"js".to_vec()),
        ("/a.tgz", archive.clone(), archive.clone()),
        ("/a.tgz", gzip(&archive), archive),
    ] {
        let server =
            Server::new(move |_| Response::new(200, sent.clone()).header("content-encoding", "gzip"));
        let sandbox = empty_crate();
        sandbox.gdn(&format!("add a@{}", server.url(path))).ok();
        assert!(sandbox.read(LOCKFILE).contains(&sri(&meant)), "{path}");
        cold_build(&sandbox).ok();
    }
}

#[test]
fn no_unpack_outlasts_the_lockfile_and_goes_with_the_package() {
    let (server, sandbox) =
        (Server::files([("/app.jar", zip(&[ZipEntry::new("A.class", "")]))]), empty_crate());
    let add = format!("add a@{}", server.url("/app.jar"));
    sandbox.gdn(&format!("{add} --no-unpack")).ok();
    std::fs::remove_file(sandbox.path(LOCKFILE)).unwrap();
    sandbox.gdn("install").ok();
    assert_eq!(files(&sandbox, "a"), "app.jar");
    sandbox.gdn(&format!("{add} --unpack")).ok();
    assert!(
        files(&sandbox, "a") == "A.class"
            && sandbox.path("../home/.goondan/bundles/a/0.0.0/A.class").exists()
    );
    sandbox.gdn(&format!("{add} --no-unpack --include *.jar")).ok();
    sandbox.gdn("remove a").ok().has("the embed options of a");
    assert!(!sandbox.read("package.yaml").contains("noUnpack"));
    sandbox.script().ok();
}

#[test]
fn credentials_and_mirrors_apply_by_prefix_alone() {
    let (server, sandbox) = (Server::new(|_| Response::new(200, "x")), empty_crate());
    let url = server.url("");
    let settings = format!(
        "registry: {url}/npm\ntoken: npm\nregistries: {{'{url}/own': {{token: own}}}}\nmirrors: {{'http://127.0.0.1:1/far': '{url}/own'}}"
    );
    sandbox.write(".goondanrc", settings).gdn(&format!("add a@{url}/open/a b@http://127.0.0.1:1/far/b")).ok();
    let mut sent: Vec<_> = server
        .take_requests()
        .into_iter()
        .map(|it| (it.path, it.headers.get("authorization").cloned()))
        .collect();
    sent.sort();
    assert_eq!(sent, [("/open/a".into(), None), ("/own/b".into(), Some("Bearer own".into()))]);
    assert!(sandbox.read(LOCKFILE).contains("http://127.0.0.1:1/far/b"));
}

#[test]
fn a_bundle_at_an_address_brings_its_requirements_but_no_address() {
    let (registry, bundle) = (MockRegistry::new(), |needs: &[&str]| {
        tgz(&[("package.yaml", manifest("own@3.0.0", needs, "resources: []"))])
    });
    let sneaky = format!("x@{}", registry.url("/x.zip"));
    registry.bundle("base@1.0.0", &[]).archive("own@3.0.0", &[], bundle(&[&sneaky]));
    let (server, sandbox) =
        (Server::files([("/good.tgz", bundle(&["base@^1.0.0"]))]), crate::cli::project(&registry, &[]));
    sandbox.gdn("add own").fails("neither a version range nor a tag");
    sandbox
        .gdn(&format!("add other@{}", registry.url("/own/-/own-3.0.0.tgz")))
        .fails("neither a version range");
    assert!(registry.take_requests().iter().all(|request| request.path != "/x.zip"));
    sandbox.gdn(&format!("add tools@{}", server.url("/good.tgz"))).ok();
    assert_eq!(locked(&sandbox), "base@1.0.0 tools@3.0.0");
    cold_build(&sandbox).ok();

    for reference in [&*sneaky, "x@file:package.yaml"] {
        sandbox.write("package.yaml", manifest("app@1.0.0", &[reference], "resources: []"));
        sandbox.gdn("package pack").fails("no registry can supply");
    }
}

#[test]
fn hostile_archives_are_refused_at_an_address_too() {
    // A device is only left out here. So is a link, unless a file was meant to be written through it.
    let is_hostile = |bad: &gdn_tests::bad::Bad| {
        let is_left_out = ["link", "device", "pipe"].iter().any(|kind| bad.name.contains(kind));
        bad.code == "PKG_PATH_TRAVERSAL" && (!is_left_out || bad.name == "file through a link")
    };
    for bad in
        malformed_archives().into_iter().filter(is_hostile).filter(|bad| !bad.name.contains("resource"))
    {
        let mut plain = Vec::new();
        let is_tgz =
            std::io::Read::read_to_end(&mut flate2::read::GzDecoder::new(&*bad.bytes), &mut plain).is_ok();
        let sandbox = empty_crate();
        sandbox
            .write("bad", if is_tgz { plain } else { bad.bytes })
            .gdn("add bad@file:bad")
            .fails(bad.code)
            .has(bad.says);
        assert!(
            !files_in(sandbox.root()).keys().any(|path| path.contains("escaped") || path.ends_with(LOCKFILE)),
            "{}",
            bad.name
        );
    }
    let sandbox = empty_crate();
    sandbox.write("big", gdn_tests::noise(5000)).write(".goondanrc", "limits: {unpackedSize: 4000}");
    sandbox.gdn("add big@file:big").fails("PKG_LIMIT_EXCEEDED");
}

#[test]
fn an_address_works_under_every_command() {
    let (server, sandbox) = (Server::files([("/a.txt", b"text\n".to_vec())]), empty_crate());
    let url = server.url("/a.txt");
    sandbox.gdn(&format!("add a@{url} --lockfile-only")).ok();
    sandbox.gdn("list").ok().has(&format!("a@0.0.0 ({url})"));
    sandbox.gdn("package outdated").ok().has("Not checked: a@0.0.0").lacks("up to date");
    sandbox.gdn("update a@1.0.0").fails("pinned by its address");
    let purl = sandbox.gdn("package sbom").ok().json()["components"][0]["purl"].clone();
    assert_eq!(purl, format!("pkg:generic/a@0.0.0?download_url={}", url.replace('/', "%2F")));
    ["package fetch", "package vendor", "install --frozen-lockfile"]
        .into_iter()
        .for_each(|it| _ = sandbox.gdn(it).ok());
    assert_eq!(sandbox.read("gdn-vendor/.gitattributes"), "*.bin -text\n");
    drop(server);
    cold_build(&sandbox).ok();
    ["remove a", "package vendor"].into_iter().for_each(|command| _ = sandbox.gdn(command).ok());
    assert!(!files_in(&sandbox.path("gdn-vendor")).keys().any(|name| name.ends_with(".bin")));
}
