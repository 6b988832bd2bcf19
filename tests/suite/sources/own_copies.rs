//! The options that bring files of one's own into a package: `override-env`, `overlay` and `follow-links`.

use std::process::Command;

use gdn_tests::{Host, Run, Sandbox, Server, tgz};
use serde_json::json;

use super::{CARGO_TOML, empty_crate, files, unpacked};
use crate::programs::Programs;

const TABLE: &str = "[package.metadata.gdn.packages.sdk]\n";

/// Pins `sdk`, and leaves the store empty.
fn pin(sandbox: &Sandbox) -> Server {
    let server = Server::files([
        ("/sdk.tgz", tgz(&[("a.txt", "pinned a"), ("b.txt", "pinned b"), ("LICENSE", "terms")])),
        ("/other.tgz", tgz(&[("a.txt", "other a")])),
    ]);
    sandbox.gdn(&format!("add sdk@{}", server.url("/sdk.tgz"))).ok();
    std::fs::remove_dir_all(sandbox.home().join(".goondan")).unwrap();
    server.take_requests();
    server
}

fn crate_with(options: &str) -> (Sandbox, Server) {
    let sandbox = empty_crate();
    let server = pin(&sandbox);
    sandbox.write("Cargo.toml", format!("{CARGO_TOML}{TABLE}{options}\n"));
    (sandbox, server)
}

fn script_with(sandbox: &Sandbox, value: impl AsRef<std::ffi::OsStr>) -> Command {
    let mut script = sandbox.warm_script_command();
    script.env("SDK_DIR", value);
    script
}

#[test]
fn an_override_takes_a_folder_or_an_archive_and_fetches_nothing() {
    // An override need not have what is to be left out.
    let (sandbox, server) = crate_with("override-env = 'SDK_DIR'\nexclude = ['b.txt']");
    sandbox.write("../own/a.txt", "folder a").write("../own.tgz", tgz(&[("a.txt", "archive a")]));
    let as_url = format!("file://{}", sandbox.path("../own.tgz").display());
    for (value, text) in [
        (sandbox.path("../own"), "folder a"),
        (sandbox.path("../own.tgz"), "archive a"),
        (as_url.into(), "archive a"),
    ] {
        let files = unpacked(&mut script_with(&sandbox, &value), "sdk");
        assert_eq!(Vec::from_iter(files), [("a.txt".to_owned(), text.to_owned())]);
        script_with(&sandbox, &value).run().ok().has("warning=`SDK_DIR` is set");
        assert_eq!(sandbox.generated()["overridden"], json!([{ "name": "sdk", "variable": "SDK_DIR" }]));
    }
    assert_eq!(server.take_requests().len(), 0);
    assert_eq!(unpacked(&mut sandbox.warm_script_command(), "sdk")["a.txt"], "pinned a");
}

#[test]
fn an_override_that_names_nothing_never_returns_to_the_pin() {
    let (sandbox, server) = crate_with("override-env = 'SDK_DIR'");
    sandbox.script().ok();
    sandbox.write("../text", "no archive");
    for value in ["".into(), sandbox.path("../absent"), sandbox.path("../text"), server.url("/absent").into()]
    {
        script_with(&sandbox, &value).run().fails("`SDK_DIR` is");
        script_with(&sandbox, &value).arg("sdk").run().fails("`SDK_DIR` is");
    }
}

#[test]
fn an_override_by_url_is_downloaded_only_where_the_network_is_allowed() {
    let (sandbox, server) = crate_with("override-env = 'SDK_DIR'");
    assert_eq!(unpacked(&mut script_with(&sandbox, server.url("/other.tgz")), "sdk")["a.txt"], "other a");
    script_with(&sandbox, server.url("/other.tgz")).env("GDN_OFFLINE", "1").run().fails("PKG_OFFLINE");
}

#[test]
fn a_binary_follows_edits_of_an_override_and_says_that_it_is_not_the_pin() {
    let host = Host::new("overridden-host");
    let _server = pin(&host);
    host.cargo_toml("", &format!("{TABLE}override-env = 'SDK_DIR'"));
    let check = format!("inspect {} --check packages.lock.yaml", host.binary("debug").display());
    for text in ["first", "again"] {
        host.write("../own/a.txt", text);
        host.cargo("run").env("SDK_DIR", host.path("../own")).run().ok().has(text).has("sdk@0.0.0 local");
    }
    host.cargo("build").env("SDK_DIR", host.path("../own")).run().ok().lacks("Compiling overridden-host");
    host.gdn(&format!("inspect {}", host.binary("debug").display())).ok().has("not the pin: from SDK_DIR");
    host.gdn(&check).fails("PKG_INTEGRITY_FAIL").has("SDK_DIR");
    host.build_and_run().has("pinned a");
    host.gdn(&check).ok();
}

#[test]
fn an_overlay_replaces_and_adds_files_and_the_fingerprint_follows_it() {
    let (sandbox, _server) = crate_with("overlay = 'patches'");
    sandbox.script().fails("PKG_NOT_FOUND").has("patches");
    let fingerprints = ["patched 1", "patched 2"].map(|text| {
        sandbox.write("patches/a.txt", text).write("patches/new/c.txt", "c");
        sandbox.warm_script_command().run().ok().lacks("warning");
        let files = unpacked(&mut sandbox.warm_script_command(), "sdk");
        assert_eq!([&*files["a.txt"], &files["b.txt"], &files["new/c.txt"]], [text, "pinned b", "c"]);
        sandbox.generated()["packages"][0]["fingerprint"].clone()
    });
    assert_ne!(fingerprints[0], fingerprints[1]);
    assert_eq!(sandbox.generated()["packages"][0]["modified"], true);
    assert_eq!(files(&sandbox, "sdk"), "LICENSE a.txt b.txt new/c.txt");
    assert_eq!(sandbox.gdn("package sbom").ok().json()["components"][0]["modified"], true);
    sandbox.write("patches/b.txt/inner", "").script().fails("has a file at `b.txt`");
}

#[test]
fn a_binary_follows_edits_of_an_overlay_and_check_finds_a_stale_one() {
    let host = Host::new("overlaid-host");
    let _server = pin(&host);
    host.cargo_toml("", &format!("{TABLE}overlay = 'patches'")).write("patches/a.txt", "first");
    let check = format!("inspect {} --check packages.lock.yaml", host.binary("debug").display());
    host.build_and_run().has("first").has("pinned b");
    host.gdn(&check).ok().has("(modified)").lacks("warning");
    host.write("patches/a.txt", "again").gdn(&check).fails("the overlay of `sdk`");
    host.build_and_run().has("again");
}

#[test]
fn under_docs_rs_what_needs_a_download_unpacks_as_an_empty_stand_in() {
    let (sandbox, server) = crate_with("embed = false");
    let on_docs_rs = || sandbox.warm_script_command().env("DOCS_RS", "1").arg("sdk").run().ok();
    on_docs_rs().has("placeholder=").has("warning=sdk@0.0.0 is unpacked as an empty folder");
    assert_eq!(server.take_requests().len(), 0);
    assert_eq!(unpacked(&mut sandbox.warm_script_command(), "sdk").len(), 3);
    on_docs_rs().has("unpacked=").lacks("warning");
}

#[cfg(unix)]
#[test]
fn links_leave_an_own_folder_only_with_follow_links_and_the_filters_still_apply() {
    let sandbox = empty_crate();
    sandbox.write("sdk/own.txt", "").gdn("add sdk@file:sdk").ok();
    sandbox.write("../shared/a.txt", "a").write("../shared/a.map", "").write("../shared/.env", "KEY=1");
    std::os::unix::fs::symlink("../../shared", sandbox.path("sdk/shared")).unwrap();
    sandbox.script().fails("PKG_PATH_TRAVERSAL").has("follow-links");
    sandbox.write("Cargo.toml", format!("{CARGO_TOML}{TABLE}follow-links = true\nexclude = ['**/*.map']\n"));
    sandbox.script().ok();
    let files = unpacked(&mut sandbox.script_command(), "sdk");
    assert_eq!(Vec::from_iter(files.keys()), ["own.txt", "shared/a.txt"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_tree_of_links_needs_no_option_and_still_refuses_a_link_that_leaves() {
    let sandbox = empty_crate();
    sandbox.write("sdk/deep/a.txt", "a").write("../secret", "").gdn("add sdk@file:sdk").ok();
    let in_links = || {
        _ = std::fs::remove_dir_all(sandbox.path("../links"));
        sandbox.command("cp").arg("-rs").args([sandbox.path(""), sandbox.path("../links")]).run().ok();
        let mut script = sandbox.script_command();
        script.env("CARGO_MANIFEST_DIR", sandbox.path("../links"));
        script
    };
    assert_eq!(unpacked(&mut in_links(), "sdk")["deep/a.txt"], "a");
    std::os::unix::fs::symlink(sandbox.path("../secret"), sandbox.path("sdk/secret")).unwrap();
    in_links().run().fails("PKG_PATH_TRAVERSAL").snapshot("PKG_PATH_TRAVERSAL");
}

#[test]
fn the_user_of_a_crate_whose_download_has_changed_is_told_what_they_can_do() {
    let (sandbox, server) = crate_with("override-env = 'SDK_DIR'");
    for file in ["package.yaml", "packages.lock.yaml"] {
        sandbox.write(file, sandbox.read(file).replace("/sdk.tgz", "/other.tgz"));
    }
    let failure = sandbox.script_command().env("CARGO_PKG_NAME", "app").run();
    let failure = failure.fails("PKG_INTEGRITY_FAIL").has(&server.url("/other.tgz"));
    failure.has("tell the authors of app").has("`GDN_VENDOR`").has("`SDK_DIR`").has("gdn update sdk");
}

#[test]
fn an_override_is_watched_unless_the_script_has_written_it() {
    let (sandbox, _server) = crate_with("override-env = 'SDK_DIR'");
    for (path, is_watched) in [("../own.tgz", true), ("../out/own.tgz", false)] {
        let path = sandbox.write(path, tgz(&[("a.txt", "a")])).path(path).canonicalize().unwrap();
        let printed = script_with(&sandbox, &path).run().ok().stdout;
        assert_eq!(printed.contains(&format!("rerun-if-changed={}", path.display())), is_watched);
    }
}

#[test]
fn an_override_with_another_layout_is_blamed_and_not_the_pattern() {
    let (sandbox, _server) = crate_with("override-env = 'SDK_DIR'\ninclude = ['a.txt']");
    sandbox.write("../own/deep/a.txt", "");
    script_with(&sandbox, sandbox.path("../own"))
        .run()
        .fails("give what `SDK_DIR` names the layout")
        .has("`deep`");
}

#[test]
fn an_override_replaces_an_own_folder_that_need_not_exist() {
    let sandbox = empty_crate();
    sandbox.write("web/dist/a.txt", "built a").gdn("add sdk@file:web/dist").ok();
    sandbox.write(
        "Cargo.toml",
        format!("{CARGO_TOML}{TABLE}override-env = 'SDK_DIR'\nlive = true\nexclude = ['*.map']"),
    );
    sandbox.gdn("validate").ok().lacks("warning");
    assert_eq!(unpacked(&mut sandbox.warm_script_command(), "sdk")["a.txt"], "built a");

    std::fs::remove_dir_all(sandbox.path("web")).unwrap();
    sandbox
        .write("../own/a.txt", "folder a")
        .write("../own/a.map", "")
        .write("../own.tgz", tgz(&[("a.txt", "archive a")]));
    for (value, text) in [("../own", "folder a"), ("../own.tgz", "archive a")] {
        let files = unpacked(&mut script_with(&sandbox, sandbox.path(value)), "sdk");
        assert_eq!(Vec::from_iter(files), [("a.txt".to_owned(), text.to_owned())]);
        script_with(&sandbox, sandbox.path(value))
            .env("PROFILE", "debug")
            .run()
            .ok()
            .has("in place of the folder of `sdk`");
        let generated = sandbox.generated();
        assert_eq!(generated["overridden"], json!([{ "name": "sdk", "variable": "SDK_DIR" }]));
        assert_eq!(generated["packages"][0]["bytes"], text.len());
        let mentions_folder = |bytes: &Vec<u8>| String::from_utf8_lossy(bytes).contains("web/dist");
        assert!(!gdn_tests::files_in(&sandbox.path("../out/gdn")).values().any(mentions_folder));
    }
    sandbox.script().fails("PKG_NOT_FOUND");
}
