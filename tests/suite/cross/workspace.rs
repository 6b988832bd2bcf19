//! This workspace itself, compiled for other systems by the oldest supported Rust.

use std::path::Path;
use std::process::Command;

use gdn_tests::cross::{Target, script};
use gdn_tests::tools::cached;
use gdn_tests::{Run, Sandbox, repository};

/// Cargo in this repository. The command asks for a newer Rust, whose features the wrapper turns on.
pub(super) fn cargo(sandbox: &Sandbox, target: Target, arguments: &str) -> Command {
    let write = |folder: &Path| script(&folder.join("rustc"), include_str!("programs/rustc_for_tests.sh"));
    let mut command = target.cargo(sandbox, &format!("{arguments} --locked --ignore-rust-version"));
    command
        .current_dir(repository())
        .env("RUSTC_WORKSPACE_WRAPPER", cached("rustc-for-tests", write).join("rustc"));
    command
}

#[test]
#[ignore = "needs Rust 1.85 and MinGW"]
fn every_crate_and_test_compiles_for_windows() {
    cargo(&Sandbox::new(), Target::Windows, "check --workspace --all-targets").run().ok();
}

#[test]
#[ignore = "needs Rust 1.85 and pip"]
fn every_crate_and_test_compiles_for_macos() {
    cargo(&Sandbox::new(), Target::MacOs, "check --workspace --all-targets").run().ok();
}
