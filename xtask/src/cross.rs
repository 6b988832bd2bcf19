//! `cargo xtask cross [MODULE…]`: the tests that build and run for other targets.

use std::process::{Command, ExitCode};

use gdn_tests::repository;

/// What the names of these tests start with.
pub(crate) const MODULE: &str = "cross::";

pub(crate) fn run(modules: &[String]) -> ExitCode {
    let tests = || {
        let mut command = Command::new("cargo");
        command
            .args(["test", "--workspace", "--test", "suite", "--", "--include-ignored"])
            .current_dir(repository());
        command
    };
    let mut filters: Vec<String> =
        modules.iter().map(|module| format!("{MODULE}{}", module.trim_start_matches(MODULE))).collect();
    if filters.is_empty() {
        filters.push(MODULE.to_owned());
    }
    crate::filtered::run(tests, &filters)
}
