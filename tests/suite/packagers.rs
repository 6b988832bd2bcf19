//! The ways in which others build a host: from `gdn sources`, under Bazel's rules, and as a published crate.

use std::collections::BTreeMap;
use std::fs;
use std::process::Command;

use gdn_tests::{Host, MockRegistry, Run, Sandbox, Server, files_in, manifest, repository, tgz};

use crate::nix::support::{FETCH, Nix};
use crate::programs::Programs;

/// Pins a registry's package, a URL with a space, a download with variants and an own folder, and empties the store.
fn project(sandbox: &Sandbox) -> (MockRegistry, Server) {
    let registry = MockRegistry::new();
    registry.bundle("@scope/tools@1.0.0", &[]);
    let server = Server::files([
        ("/my%20notes.txt", b"notes".to_vec()),
        ("/1/a.tgz", tgz(&[("sdk.h", "wasm")])),
        ("/1/b.tgz", tgz(&[("sdk.h", "native")])),
    ]);
    let download = format!(
        "dist: [www]\ndownloads:\n  sdk:\n    version: '1'\n    url: {}/{{version}}/{{variant}}.tgz\n    \
         variants: {{a: wasm32-wasip1, b: cfg(all())}}",
        server.url("")
    );
    let notes = format!("notes@{}", server.url("/my notes.txt"));
    sandbox
        .write("package.yaml", manifest("app@1.0.0", &["@scope/tools", &notes, "own@file:own"], &download));
    sandbox.write("own/deep/a.txt", "own").write("www/index.html", "www");
    sandbox.gdn(&format!("install --registry {}", registry.url(""))).ok();
    fs::remove_dir_all(sandbox.home().join(".goondan")).unwrap();
    (registry, server)
}

/// Runs `script` with an empty `OUT_DIR` and store, and returns all that it generated.
#[track_caller]
fn generated(sandbox: &Sandbox, script: &mut Command) -> BTreeMap<String, Vec<u8>> {
    script.run().ok();
    let files = files_in(&sandbox.path("../out/gdn"));
    ["../out", "../home/.goondan"].iter().for_each(|folder| _ = fs::remove_dir_all(sandbox.path(folder)));
    files
}

#[test]
#[ignore = "needs Nix"]
fn cargo_a_vendor_folder_sources_and_nix_give_the_same_bytes() {
    let nix = Nix::new();
    let servers = project(&nix);
    let expected = generated(&nix, &mut nix.script_command());
    nix.write("sources.json", nix.gdn("package sources").ok().stdout);
    let by_sources = "builtins.concatStringsSep \":\" \
                      (map (import <nix/fetchurl.nix>) (builtins.fromJSON (builtins.readFile ./sources.json)))";
    nix.gdn("package vendor ../vendor --state-root ../other").ok();
    let places = [nix.vendor(by_sources), nix.vendor(FETCH), nix.path("../vendor").display().to_string()];
    drop(servers);
    for place in places {
        assert!(generated(&nix, nix.script_command().env("GDN_VENDOR", &place)) == expected, "{place}");
    }
}

#[test]
#[ignore = "needs flatpak-builder"]
fn a_host_builds_offline_from_what_flatpak_builder_has_fetched() {
    let sandbox = Sandbox::new();
    let servers = project(&sandbox);
    let expected = generated(&sandbox, &mut sandbox.script_command());
    let sources = sandbox.gdn("package sources --format flatpak").ok();
    let application = serde_json::json!({
        "id": "org.example.App", "runtime": "org.example.Platform", "sdk": "org.example.Sdk",
        "modules": [{ "name": "app", "buildsystem": "simple", "sources": ["gdn-sources.json"] }],
    });
    sandbox
        .write("../flatpak/gdn-sources.json", &sources.stdout)
        .write("../flatpak/app.json", application.to_string());
    let mut builder = sandbox.command("flatpak-builder");
    builder.args(["--download-only", "--allow-missing-runtimes", "build", "app.json"]);
    // Its HTTP client would send these loopback requests to the proxy too.
    builder.env_remove("http_proxy").current_dir(sandbox.path("../flatpak")).run().ok();
    drop(servers);

    // Placing the files needs a runtime, so that step is done here.
    let fetched = files_in(&sandbox.path("../flatpak/.flatpak-builder/downloads"));
    for source in sources.json().as_array().unwrap() {
        let [hash, folder, name] =
            ["sha512", "dest", "dest-filename"].map(|key| source[key].as_str().unwrap());
        let (_, bytes) = fetched.iter().find(|(path, _)| path.starts_with(hash)).unwrap();
        sandbox.write(&format!("{folder}/{name}"), bytes);
    }
    assert!(generated(&sandbox, &mut sandbox.script_command()) == expected);
}

#[test]
#[ignore = "needs user namespaces"]
fn a_host_builds_as_bazel_and_buck2_run_it() {
    let sandbox = Sandbox::new();
    let servers = project(&sandbox);
    sandbox.gdn("package vendor ../vendor").ok().has("build with `GDN_VENDOR` set to");
    drop(servers);
    sandbox.write("main.rs", Host::MAIN).write("Cargo.toml", "[package]\nname = 'app'\nversion = '1.0.0'");
    let run =
        |script: &str| sandbox.command("sh").args(["-ec", script]).current_dir(sandbox.root()).run().ok();
    let library = repository().join("gdn-embed/src/lib.rs");
    run(&format!(
        "rustc --edition 2024 --crate-type lib --crate-name gdn_embed --cfg 'feature=\"std\"' {library:?}"
    ));
    let target = run("rustc --print host-tuple").stdout;

    // Bazel links each file. Buck2 links each entry of the crate's folder, which may itself be a tree of links.
    for link in [
        "cp -rs $PWD/project tree",
        "mkdir tree && ln -s $PWD/project/* tree",
        "cp -rs $PWD/project links && mkdir tree && ln -s $PWD/links/* tree",
    ] {
        run(&format!("rm -rf tree first second && mkdir first && {link}"));
        let [tree, first, second] = ["../tree", "../first", "../second"].map(|folder| sandbox.path(folder));
        let mut script = Command::new("/usr/bin/unshare");
        script.args(["-rn", env!("CARGO_BIN_EXE_build-script")]).current_dir(&tree).env_clear();
        script.env("CARGO_MANIFEST_DIR", &tree).env("OUT_DIR", &first).env("TARGET", target.trim());
        script.envs([("CARGO_CFG_TARGET_OS", "linux"), ("CARGO_CFG_TARGET_ARCH", std::env::consts::ARCH)]);
        script.envs([("CARGO_CFG_TARGET_POINTER_WIDTH", "64"), ("CARGO_CFG_TARGET_ENDIAN", "little")]);
        script.run().exits(1).lacks("cargo:rerun").has("error: PKG_NETWORK");

        let printed = script.env("GDN_VENDOR", sandbox.path("../vendor")).run().ok().stdout;
        fs::rename(&first, &second).unwrap();
        let printed = printed.replace(first.to_str().unwrap(), second.to_str().unwrap());
        let values = |directive| printed.lines().filter_map(move |line| line.strip_prefix::<&str>(directive));
        let mut rustc = sandbox.command("rustc");
        rustc.args(["--edition", "2024", "--extern", "gdn_embed=libgdn_embed.rlib", "tree/main.rs"]);
        rustc.args(values("cargo:rustc-link-search=").flat_map(|folder| ["-L", folder]));
        rustc.envs(values("cargo:rustc-env=").filter_map(|pair| pair.split_once('=')));
        rustc.env("OUT_DIR", &second).current_dir(sandbox.root()).run().ok();
        run("./main")
            .has("sdk.h 6 \"native\"")
            .has("deep/a.txt 3")
            .has("www/index.html 3")
            .has("notes.txt 5");
    }
}

#[test]
fn cargo_shows_a_failed_script_in_a_few_lines() {
    let host = Host::new("short-failure");
    host.write("package.yaml", manifest("app@1.0.0", &["a@1.0.0"], ""));
    let shown = host.cargo("build --quiet").run().fails("PKG_LOCK_MISSING").stderr;
    assert!(shown.lines().count() <= 10 && shown.matches("PKG_LOCK_MISSING").count() == 1, "{shown}");
}

#[test]
fn the_verifying_build_of_a_package_warns_of_what_its_users_cannot_get() {
    let sandbox = Sandbox::new();
    let _servers = project(&sandbox);
    sandbox.write(
        "Cargo.toml",
        "[package]\nname = 'app'\nversion = '1.0.0'\n[package.metadata.gdn]\noffline = true",
    );
    sandbox.gdn("package fetch").ok();
    sandbox.script().ok().lacks("warning");
    let verify = || {
        let package = "mkdir -p ../target/package && cp -R . ../target/package/app-1.0.0";
        sandbox.write("Cargo.toml.orig", "").command("sh").args(["-c", package]).run().ok();
        let outcome = sandbox
            .script_command()
            .env("CARGO_MANIFEST_DIR", sandbox.path("../target/package/app-1.0.0"))
            .run();
        fs::remove_dir_all(sandbox.path("../target")).unwrap();
        outcome.ok()
    };
    verify().has("warning=users of this crate cannot get @scope/tools@1.0.0").has("/1/a.tgz");
    sandbox.gdn("package vendor").ok();
    verify().lacks("warning");
}

#[test]
fn sources_fails_when_cargo_cannot_list_a_crate_that_embeds_on_another_platform() {
    let (sandbox, registry) = (Sandbox::new(), MockRegistry::new());
    registry.bundle("chart@1.0.0", &[]);
    crate::safety::workspace(&sandbox, &registry, &["chart"]);
    let for_wasm =
        sandbox.read("Cargo.toml").replace("[dependencies]", "[target.wasm32-wasip1.dependencies]");
    sandbox.write("Cargo.toml", for_wasm).gdn("sources --workspace").ok().has("chart-1.0.0");

    // The index has a crate for that platform, but its archive cannot be had.
    let entry =
        format!(r#"{{"name":"gone","vers":"1.0.0","deps":[],"features":{{}},"cksum":"{}"}}"#, "0".repeat(64));
    let source = "[source.crates-io]\nreplace-with = 'local'\n[source.local]\nlocal-registry = '../crates'";
    sandbox.write("../crates/index/go/ne/gone", entry).write(".cargo/config.toml", source);
    sandbox.write("Cargo.toml", sandbox.read("Cargo.toml") + "gone = '1'\n");
    sandbox.gdn("sources --workspace").fails("the crate `widgets` uses gdn on").has("cargo fetch");
}
