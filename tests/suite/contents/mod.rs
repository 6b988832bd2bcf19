//! The binary holds what was pinned: nothing unasked, nothing stale, and every command says the same of it.

mod check;
mod inspect;
mod silence;
#[cfg(unix)]
mod stale;
mod suspects;
mod unasked;
mod walk;
mod warnings;
mod whole;

use gdn_tests::{Outcome, Sandbox};

/// Writes a Cargo.toml for the build script alone, with `options` under `packages`.
fn set_options(sandbox: &Sandbox, options: &str) {
    let dependencies = "[dependencies]\ngdn-embed = '0.1'\n[build-dependencies]\ngdn-build = '0.1'";
    let text =
        format!("[package]\nname = 'host'\n{dependencies}\n[package.metadata.gdn.packages]\n{options}");
    sandbox.write("Cargo.toml", text);
}

/// The warnings of a build script.
fn warnings(outcome: &Outcome) -> Vec<&str> {
    outcome.stdout.lines().filter_map(|line| line.strip_prefix("cargo:warning=")).collect()
}

/// Whether any file that the build script has written for the binary holds `text`.
fn is_generated(sandbox: &Sandbox, text: &str) -> bool {
    let files = gdn_tests::files_in(&sandbox.path("../out/gdn"));
    assert!(files.contains_key("bundles.rs"));
    files.values().any(|bytes| String::from_utf8_lossy(bytes).contains(text))
}
