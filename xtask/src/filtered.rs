//! Runs the tests that some filters select.

use std::process::{Command, ExitCode, Stdio};

/// Runs the `cargo test` command that `tests` makes. A filter that selects no test is an error, unlike in Cargo.
pub(crate) fn run(tests: impl Fn() -> Command, filters: &[String]) -> ExitCode {
    for filter in filters {
        let list = tests().args(["--list", filter]).stderr(Stdio::inherit()).output().expect("cargo runs");
        if !list.status.success() {
            return ExitCode::FAILURE;
        }
        if !String::from_utf8_lossy(&list.stdout).lines().any(|line| line.ends_with(": test")) {
            eprintln!("error: no test matches `{filter}`");
            return ExitCode::FAILURE;
        }
    }
    if tests().args(filters).status().expect("cargo runs").success() {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    }
}
