//! `cargo xtask cargos [--all] [FILTER…]`: the tests that build hosts, under Cargo's new layout and on the oldest Rust.

use std::process::{Command, ExitCode};

use gdn_tests::{Flavour, repository};

/// The tests that tell most about a Cargo: what reruns a script, and what does not.
const TELLING: [&str; 6] =
    ["cargo::", "build::rebuilds", "contents::stale", "contents::walk", "host::folders", "host::api"];
/// All modules with tests that build a host.
const ALL: [&str; 7] = ["cargo::", "build::", "cli::", "contents::", "host::", "sources::", "stored::"];

pub(crate) fn run(arguments: &[String]) -> ExitCode {
    let (filters, steps) = match arguments {
        [] => (TELLING.map(str::to_owned).to_vec(), "15"),
        [flag] if flag == "--all" => (ALL.map(str::to_owned).to_vec(), "60"),
        filters => (filters.to_vec(), "60"),
    };
    let steps = std::env::var("GDN_STEPS").unwrap_or(steps.to_owned());
    for (name, _) in Flavour::OTHERS {
        eprintln!("With GDN_CARGO={name}:");
        let tests = || {
            let mut command = Command::new("cargo");
            command.args(["test", "--workspace", "--test", "suite", "--", "--include-ignored"]);
            command.args(["--skip", "corpus", "--skip", "host::editor", "--skip", crate::cross::MODULE]);
            command.env("GDN_CARGO", name).env("GDN_STEPS", &steps).current_dir(repository());
            command
        };
        if crate::filtered::run(tests, &filters) != ExitCode::SUCCESS {
            return ExitCode::FAILURE;
        }
    }
    ExitCode::SUCCESS
}
