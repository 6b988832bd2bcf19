//! Builds with no network, no home and nothing writable.

use std::collections::BTreeSet;
use std::fs;
use std::process::Command;

use gdn_tests::{Host, Response, Run, Sandbox, Server, files_in, repository};

use super::support::{Package, Setup, after, assert_faults, column, resource, runner};
use crate::programs::Programs;

/// Makes the project depend on `a`, `b` and `c`, on a server that is never meant to be asked.
fn three_packages(sandbox: &Sandbox) -> (Server, [Package; 3]) {
    let server = Server::new(|_| Response::new(404, ""));
    let packages =
        ["a", "b", "c"].map(|name| Package::bundle(&format!("{name}@1.0.0"), &[], "", &runner(name)));
    sandbox.depend_on(&packages.clone().map(|package| package.pin(&server.url("/x.tgz"))));
    (server, packages)
}

fn vendor(sandbox: &Sandbox, packages: &[Package]) {
    packages.iter().for_each(|package| {
        _ = sandbox.write(&format!("gdn-vendor/any-name-{}", package.id), &package.archive)
    });
}

#[test]
fn offline_every_missing_archive_is_listed_at_once() {
    let sandbox = Sandbox::new();
    let (server, packages) = three_packages(&sandbox);
    vendor(&sandbox, &packages[1..2]);
    for switch in [("GDN_OFFLINE", "1"), ("CARGO_NET_OFFLINE", "true")] {
        let outcome =
            sandbox.script_command().envs([switch, ("GDN_VENDOR", "/misspelt")]).run().lacks("b@1.0.0");
        assert_faults(
            &outcome,
            &[&[
                "PKG_OFFLINE",
                "a@1.0.0 from",
                "c@1.0.0 from",
                "`/misspelt`, which does not exist",
                "gdn fetch",
            ]],
        );
    }
    assert!(server.take_requests().is_empty());
    sandbox.script_command().envs([("GDN_OFFLINE", "0"), ("CARGO_NET_OFFLINE", "false")]).run().fails("404");
}

#[test]
fn vendored_archives_are_found_by_hash_and_nothing_is_written_or_downloaded() {
    let sandbox = Sandbox::new();
    let (server, [a, b, c]) = three_packages(&sandbox);
    sandbox.write("../folder/x", a.archive).write("../folder/junk", "junk").write("../single", b.archive);
    vendor(&sandbox, &[c]);
    let mut script = sandbox.script_command();
    let before = files_in(sandbox.root());
    script
        .env(
            "GDN_VENDOR",
            std::env::join_paths(["../folder", "../single"].map(|path| sandbox.path(path))).unwrap(),
        )
        .run()
        .ok();
    assert_eq!(column(&sandbox.generated()["resources"], "name"), "a b c");
    fs::remove_dir_all(sandbox.path("../out")).unwrap();
    assert!(server.take_requests().is_empty() && files_in(sandbox.root()) == before);
}

#[test]
fn a_changed_vendor_file_is_named() {
    let sandbox = Sandbox::new();
    let (_server, packages) = three_packages(&sandbox);
    vendor(&sandbox, &packages[1..]);
    let name = format!(
        "a-1.0.0-{}.tgz",
        &sandbox.store_entry(&packages[0].archive).file_name().unwrap().to_str().unwrap()[..12]
    );
    sandbox.write(&format!("gdn-vendor/{name}"), &packages[1].archive);
    assert_faults(&sandbox.script_command().env("GDN_OFFLINE", "1").run(), &[&["PKG_INTEGRITY_FAIL", &name]]);
}

#[test]
fn without_a_usable_home_the_store_is_in_out_dir() {
    let package = Package::plain("a@1.0.0");
    let server = Server::files([("/a.tgz", package.archive.clone())]);
    // Not even root can make a folder inside a file.
    for home in [None, Some(""), Some("package.yaml/home")] {
        let sandbox = Sandbox::new();
        let mut script = sandbox.depend_on(&[package.pin(&server.url("/a.tgz"))]).script_command();
        let before = files_in(&sandbox.path(""));
        script.env_remove("HOME").envs(home.map(|home| ("HOME", home))).run().ok();
        script.run().ok();
        assert_eq!(server.take_requests().len(), 1);
        assert!(files_in(&sandbox.path("../out")).into_values().any(|bytes| bytes == package.archive));
        assert!(files_in(&sandbox.path("")) == before);
    }
}

#[test]
fn the_state_root_replaces_the_home() {
    let sandbox = Sandbox::new();
    sandbox.project(&["a"], "").lock(&[Package::plain("a@1.0.0")]);
    sandbox.script_command().env("GDN_STATE_ROOT", sandbox.path("../state")).run().ok();
    assert_eq!((files_in(&sandbox.path("../state/store/v1")).len(), files_in(&sandbox.home()).len()), (1, 0));
}

#[test]
#[cfg(unix)]
fn read_only_modes_are_not_copied() {
    let sandbox = Sandbox::new();
    sandbox.project(&["a"], "").lock(&[Package::plain("a@1.0.0")]).write("dist/a", "");
    sandbox.command("chmod").args(["444", "dist/a", "../registry/0.tgz"]).run().ok();
    sandbox.script().ok();
    assert_eq!(
        sandbox.command("find").args(["../out", "../home", "!", "-perm", "-200"]).run().ok().stdout,
        ""
    );
    sandbox.script().ok();
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs unshare and user namespaces"]
fn a_host_builds_with_no_network_and_read_only_sources_vendor_folder_and_home() {
    let host = Host::new("unshared");
    let (_server, packages) = three_packages(&host);
    host.cargo("metadata --format-version 1").run().ok();
    // A mount stops root too, which modes would not.
    let read_only = "root=$(dirname \"$PWD\"); mount --bind \"$root\" \"$root\"; mount -o remount,bind,ro \"$root\"; \
                     cd \"$root/project\"; if touch probe; then exit 9; fi";
    let build = || after("-rnm", read_only, &host.cargo("run")).run();
    build().fails("PKG_NETWORK");

    vendor(&host, &packages);
    let vendored = build().ok().has("resource Tool/c c");

    fs::remove_dir_all(host.path("gdn-vendor")).unwrap();
    let lockfile = host.read("packages.lock.yaml");
    host.lock(&packages).script().ok();
    host.write("packages.lock.yaml", lockfile);
    assert_eq!(build().ok().has("Compiling unshared").stdout, vendored.stdout);
}

#[test]
fn docs_rs_builds_with_what_needs_no_download() {
    let host = Host::new("docs-rs");
    let (server, packages) = three_packages(&host);
    host.write("goondan.yaml", resource("Agent/x", "tools: [Tool/a]"));
    host.cargo_toml("", "[package.metadata.gdn.packages.a]\ninclude = ['dist']");
    host.write(
        "src/main.rs",
        format!(
            "{}\npub fn _run() -> gdn_embed::File {{ gdn_embed::file!(BUNDLES, \"a\", \"dist/run.js\") }}",
            Host::MAIN
        ),
    );
    host.cargo("run")
        .env("DOCS_RS", "1")
        .run()
        .ok()
        .snapshot("placeholder")
        .has("package host@")
        .lacks("package a@");
    vendor(&host, &packages[1..2]);
    host.script_command().env("DOCS_RS", "1").run().ok().has("warning=a@1.0.0 is not embedded");
    assert_eq!(column(&host.generated()["packages"], "name"), "b host");
    assert!(server.take_requests().is_empty());
    host.cargo("build").env("DOCS_RS", "0").run().fails("PKG_NOT_FOUND");
}

fn graph(features: &[&str]) -> BTreeSet<String> {
    let arguments = "tree --offline --package gdn-build --edges normal,build --prefix none";
    let tree =
        Command::new("cargo").args(arguments.split(' ')).args(features).current_dir(repository()).run().ok();
    tree.stdout.lines().map(|line| line.split(' ').take(2).collect::<Vec<_>>().join(" ")).collect()
}

#[test]
fn without_fetch_the_graph_is_small_and_has_no_network_crate() {
    let is_for_network = |name: &&String| {
        ["reqwest", "http", "hyper", "tls", "ssl", "tokio", "futures", "async", "mio ", "socket"]
            .iter()
            .any(|word| name.contains(word))
    };
    let (lean, full) = (graph(&["--no-default-features"]), graph(&[]));
    println!("{} crates without fetch, {} with", lean.len(), full.len());
    assert!(lean.len() <= 70 && !lean.iter().any(|name| is_for_network(&name)), "{lean:?}");
    assert!(full.iter().any(|name| is_for_network(&name)));
    assert!(
        !full.iter().any(|name| ["pubgrub", "gdn-cli", "aws-lc", "openssl-sys"]
            .iter()
            .any(|word| name.contains(word))),
        "{full:?}"
    );
}

#[test]
#[ignore = "compiles gdn-build a second time"]
fn without_fetch_a_host_builds_from_its_vendor_folder() {
    let host = Host::new("without-fetch");
    let (_server, packages) = three_packages(&host);
    host.write(
        "Cargo.toml",
        host.read("Cargo.toml").replace("gdn-build = {", "gdn-build = { default-features = false,"),
    );
    host.build().fails("PKG_OFFLINE").has("no feature that downloads: `fetch` of gdn-build");
    vendor(&host, &packages);
    host.build_and_run().has("resource Tool/c c");
}
