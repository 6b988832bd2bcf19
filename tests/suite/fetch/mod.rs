//! gdn-fetch: what a build script can ask of one download.

#[cfg(unix)]
mod hosts;
#[cfg(unix)]
mod links;
mod own_folder;
mod requests;
#[cfg(unix)]
mod shared;

use std::path::PathBuf;
use std::process::Command;

use gdn_tests::{Run, Sandbox, Server, files_in, manifest, tgz};
use serde_json::Value;

use crate::programs::Programs;

const CARGO_TOML: &str =
    "[package]\nname = \"app\"\nversion = \"1.0.0\"\n\n[build-dependencies]\ngdn-fetch = \"0.1\"\n";

/// A crate that has only gdn-fetch, with `spec` in its manifest, pinned, and with an empty store.
fn pinned(server: &Server, spec: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox
        .write("Cargo.toml", CARGO_TOML)
        .write(".goondanrc", "registry: http://127.0.0.1:1\nnetwork: {retries: 0}\n");
    sandbox.write(
        "package.yaml",
        manifest("app@1.0.0", &[], &format!("dist: []\n{}", spec.replace("URL", &server.url("")))),
    );
    sandbox.gdn("install").ok();
    forget(&sandbox, server);
    sandbox
}

/// Empties the store and `OUT_DIR`, and the server's list of requests.
fn forget(sandbox: &Sandbox, server: &Server) {
    for folder in ["../home/.goondan", "../out"] {
        _ = std::fs::remove_dir_all(sandbox.path(folder));
    }
    server.take_requests();
}

fn set_options(sandbox: &Sandbox, options: &str) {
    sandbox.write("Cargo.toml", format!("{CARGO_TOML}\n[package.metadata.gdn.packages.sdk]\n{options}\n"));
}

fn archive(version: &str, variant: &str) -> Vec<u8> {
    tgz(&[("lib/name.txt", format!("{version} {variant}")), ("README", "read me".to_owned())])
}

/// Serves two variants of the versions 1 and 2.
fn releases() -> Server {
    let pairs = [("1", "cpu"), ("1", "cuda"), ("2", "cpu"), ("2", "cuda")];
    Server::files(
        pairs.map(|(version, variant)| (format!("/{version}/{variant}.tgz"), archive(version, variant))),
    )
}

/// The download `sdk` of [`releases`].
const SDK: &str = "downloads:
  sdk:
    version: '1'
    url: URL/{version}/{variant}.tgz
    variants:
      cpu: x86_64-unknown-linux-gnu
      cuda: manual";

/// A build script for Linux that makes `calls`, which are separated by spaces.
fn script(sandbox: &Sandbox, calls: &str) -> Command {
    let mut script = sandbox.warm_script_command();
    script.env("TARGET", "x86_64-unknown-linux-gnu").arg("--request").args(calls.split_whitespace());
    script
}

/// Runs `script`, and returns the outcome of each of its requests.
#[track_caller]
fn outcomes(script: &mut Command) -> Vec<Value> {
    let printed = script.run().ok().stdout;
    printed
        .lines()
        .filter_map(|line| line.strip_prefix("outcome="))
        .map(|json| json.parse().unwrap())
        .collect()
}

#[track_caller]
fn outcome(script: &mut Command) -> Value {
    outcomes(script).remove(0)
}

fn path_of(outcome: &Value) -> PathBuf {
    outcome["path"].as_str().unwrap().into()
}

/// The paths of the files in the folder of `outcome`, with spaces between.
fn listing(outcome: &Value) -> String {
    Vec::from_iter(files_in(&path_of(outcome)).into_keys()).join(" ")
}

#[track_caller]
fn name_in(outcome: &Value) -> String {
    std::fs::read_to_string(path_of(outcome).join("lib/name.txt")).unwrap()
}

fn paths_asked(server: &Server) -> Vec<String> {
    server.take_requests().into_iter().map(|request| request.path).collect()
}
