//! What makes Cargo run the build script again, and what does not.

use std::fs;
use std::path::PathBuf;

use gdn_tests::{Host, Outcome, Run, Sandbox, manifest};

use super::support::{Package, Setup, runner};
use crate::programs::Programs;

/// The end of the line in which `cargo build -v` starts the script, under either layout of the build directory.
const SCRIPT_RAN: &str = "build`\n";

/// The watched paths that exist.
fn watched(sandbox: &Sandbox, outcome: &Outcome) -> Vec<PathBuf> {
    let paths = outcome.stdout.lines().filter_map(|line| line.strip_prefix("cargo:rerun-if-changed="));
    paths.filter_map(|path| sandbox.path("").join(path).canonicalize().ok()).collect()
}

#[test]
fn every_input_causes_one_rebuild_and_nothing_else_does() {
    let host = Host::new("rebuilds");
    host.project(&["a", "file:../local"], "").lock(&[Package::plain("a@1.0.0")]);
    host.write("dist/old.txt", "old").write("../local/package.yaml", manifest("local@1.0.0", &[], ""));
    let rebuilt = || {
        host.cargo("build -v").run().ok().has(SCRIPT_RAN);
        host.cargo("build -v").run().ok().has("Fresh rebuilds").lacks("Running");
        host.command(host.binary("debug")).run().ok()
    };
    rebuilt().has("dist/old.txt");

    host.write("src/main.rs", format!("{}\n// edited", Host::MAIN)).write("README.md", "new");
    host.cargo("build -v").run().ok().has("Compiling rebuilds").lacks(SCRIPT_RAN);

    host.write("dist/old.txt", "odd");
    rebuilt().has("\"odd\"");
    host.write("dist/deep/er/new.txt", "new");
    rebuilt().has("dist/deep/er/new.txt");
    fs::remove_file(host.path("dist/deep/er/new.txt")).unwrap();
    rebuilt().lacks("new.txt");
    host.write("../local/dist/first.txt", "first");
    rebuilt().has("file local dist/first.txt");
    host.project(&["a", "file:../local"], "values: {n: 1}");
    rebuilt().has(r#"{"n":1}"#);
    host.lock(&[Package::plain("a@1.1.0")]);
    rebuilt().has("package a@1.1.0");
    host.cargo_toml("", "[package.metadata.gdn.packages.host]\nexclude = [\"dist\"]");
    rebuilt().lacks("dist/old.txt");
    host.cargo("build -v").env("GDN_OFFLINE", "1").run().ok().has(SCRIPT_RAN);
}

#[test]
fn the_files_that_were_read_are_watched_but_never_the_crate_root() {
    let sandbox = Sandbox::new();
    sandbox.project(&["a"], "").lock(&[Package::plain("a@1.0.0")]).write("src/main.rs", "");
    sandbox
        .write("goondan.yaml", runner("t"))
        .write("run.js", "")
        .write(".goondanrc", "")
        .write("../home/.goondanrc", "");
    let mut found = watched(&sandbox, &sandbox.script().ok());
    found.sort();
    found.dedup();
    let expected =
        [".goondanrc", "Cargo.toml", "goondan.yaml", "package.yaml", "packages.lock.yaml", "run.js"];
    assert_eq!(found, expected.map(|path| sandbox.path(path).canonicalize().unwrap()));
}

#[test]
fn build_output_inside_a_shipped_folder_is_neither_watched_nor_embedded() {
    let sandbox = Sandbox::new();
    sandbox
        .project(&[], "dist: [.]")
        .write("target/debug/x", "")
        .write("web/cache/CACHEDIR.TAG", "")
        .write("web/a", "");
    let found = watched(&sandbox, &sandbox.script().ok());
    for output in ["target", "web/cache"].map(|path| sandbox.path(path).canonicalize().unwrap()) {
        assert!(!found.iter().any(|path| output.starts_with(path) || path.starts_with(&output)), "{found:?}");
    }
    assert_eq!(sandbox.generated()["packages"][0]["files"], 3);
}

#[test]
fn a_plain_folder_that_is_a_git_checkout_is_watched_for_new_files() {
    let sandbox = Sandbox::new();
    sandbox
        .project(&["file:../web"], "")
        .write("../web/package.json", r#"{"name": "web", "version": "1.0.0"}"#);
    sandbox.write("../web/.git/HEAD", "").write("../web/node_modules/a/index.js", "");
    assert!(
        watched(&sandbox, &sandbox.script().ok()).contains(&sandbox.path("../web").canonicalize().unwrap())
    );
}

#[cfg(unix)]
#[test]
fn a_folder_is_watched_by_the_way_that_the_manifest_gives() {
    let sandbox = Sandbox::new();
    sandbox.project(&["file:../current"], "").write("../v1/package.yaml", manifest("web@1.0.0", &[], ""));
    std::os::unix::fs::symlink("v1", sandbox.write("../v1/dist/a", "").path("../current")).unwrap();
    sandbox.script().ok().has("/../current/dist\n").lacks("v1");
}
