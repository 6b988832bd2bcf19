//! `cargo xtask interop [FILTER…]`: the tests that need outside tools or the corpus.

use std::process::{Command, ExitCode};

use gdn_tests::{Run, repository};

pub(crate) fn run(filters: &[String]) -> ExitCode {
    let ignored_tests = || {
        let mut command = Command::new("cargo");
        command
            .args(["test", "--workspace", "--tests", "--no-fail-fast", "--", "--ignored"])
            .args(["--skip", crate::cross::MODULE])
            .current_dir(repository());
        command
    };
    let mut skipped = Vec::new();
    if std::env::var_os("GDN_CORPUS").is_none() {
        for test in ignored_tests()
            .args(["--list", "corpus"])
            .run()
            .ok()
            .stdout
            .lines()
            .filter_map(|line| line.strip_suffix(": test"))
        {
            eprintln!("skipped, since GDN_CORPUS is not set: {test}");
        }
        skipped.extend(["--skip", "corpus"]);
    }
    let tests = || {
        let mut command = ignored_tests();
        command.args(&skipped);
        command
    };
    crate::filtered::run(tests, filters)
}
