//! The oldest supported Rust builds a host, with and without its features.

use gdn_tests::cross::{cross_dir, old_cargo};
use gdn_tests::{Pin, Run, Server, lockfile, manifest, tgz};

use super::support::CrossHost;

/// Builds and runs a host with one package, whose archive is at `resolved`.
fn build_and_run(host: &CrossHost, resolved: &str, archive: &[u8]) {
    host.write("package.yaml", manifest("host@1.0.0", &["a"], ""));
    host.write("packages.lock.yaml", lockfile(&[Pin::new("a@1.0.0", resolved, archive)]));
    old_cargo(host, "build").run().ok().lacks("warning");
    host.command(cross_dir().join("debug").join(&host.name)).run().ok().has("file a file.txt 5 \"hello\"");
}

#[test]
#[ignore = "needs Rust 1.85"]
fn it_builds_a_host_that_fetches_and_has_the_optional_features() {
    let (host, archive) = (CrossHost::new("oldest_fetching"), tgz(&[("file.txt", "hello")]));
    let server = Server::files([("/a.tgz", archive.clone())]);
    host.cargo_toml("axum brotli compress serde", "");
    let features = "gdn-build = { features = ['brotli', 'xz', 'zstd'],";
    host.write("Cargo.toml", host.read("Cargo.toml").replace("gdn-build = {", features));
    build_and_run(&host, &server.url("/a.tgz"), &archive);
}

#[test]
#[ignore = "needs Rust 1.85"]
fn it_builds_a_host_without_fetch() {
    let (host, archive) = (CrossHost::new("oldest_offline"), tgz(&[("file.txt", "hello")]));
    let cargo_toml =
        host.read("Cargo.toml").replace("gdn-build = {", "gdn-build = { default-features = false,");
    host.write("Cargo.toml", cargo_toml).write("a.tgz", &archive);
    build_and_run(&host, "file:a.tgz", &archive);
}
