//! Downloads over the networks that people have: encodings, cuts, proxies, authorities and passwords.

mod cargo_settings;
mod certificates;
mod connections;
mod content;
mod credentials;
#[cfg(unix)]
mod curl;
mod pages;
mod parts;
pub(crate) mod resuming;
mod waiting;

use gdn_tests::{Outcome, Sandbox, manifest, sri};

use crate::cli::LOCKFILE;
use crate::programs::Programs;

/// A project with no dependencies and these `settings`. Its registry is a closed port.
fn project(settings: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("package.yaml", manifest("app@1.0.0", &[], ""));
    sandbox.write(".goondanrc", format!("registry: http://127.0.0.1:1\nnetwork: {{retries: 1}}\n{settings}"));
    sandbox
}

fn add(sandbox: &Sandbox, url: &str) -> Outcome {
    sandbox.gdn(&format!("add it@{url}"))
}

fn empty_store(sandbox: &Sandbox) -> &Sandbox {
    _ = std::fs::remove_dir_all(sandbox.home().join(".goondan"));
    sandbox
}

/// Asserts that `url` is pinned as `expected`, and that a build fetches it too.
#[track_caller]
fn assert_pins(sandbox: &Sandbox, url: &str, expected: &[u8]) {
    add(sandbox, url).ok();
    assert!(sandbox.read(LOCKFILE).contains(&sri(expected)), "{url}");
    empty_store(sandbox).script().ok();
}
