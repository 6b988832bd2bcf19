//! `cargo xtask cross [MODULE…]`: the tests that build and run for other targets.

use std::process::{Command, ExitCode};

use gdn_tests::repository;

/// What the names of these tests start with.
pub(crate) const MODULE: &str = "cross::";

pub(crate) fn run(modules: &[String]) -> ExitCode {
    let mut tests = Command::new("cargo");
    tests
        .args(["test", "--workspace", "--test", "suite", "--", "--include-ignored"])
        .current_dir(repository());
    if modules.is_empty() {
        tests.arg(MODULE);
    }
    tests.args(modules.iter().map(|module| format!("{MODULE}{}", module.trim_start_matches(MODULE))));
    if tests.status().expect("cargo runs").success() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
