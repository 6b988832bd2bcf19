//! Compares the public API with that of an earlier release.

use std::path::{Path, PathBuf};
use std::process::Command;

use gdn_tests::tools::cached;
use gdn_tests::{Run, repository};

const SEMVER_CHECKS: &str = "cargo-semver-checks@0.51.0";

/// The crates that promise something. gdn-base and gdn-core are internal.
const PUBLIC_CRATES: [&str; 4] = ["gdn-embed", "gdn-fetch", "gdn-build", "gdn-cli"];

/// cargo-semver-checks does not follow a re-export into another crate, and so takes this one for a removal.
const MOVED: &str = "struct gdn_build::Error, previously in file";

/// Returns whether each public crate of the commit `baseline` still has all of its API.
pub(super) fn is_compatible_with(baseline: &str) -> bool {
    let git =
        |arguments: &[&str]| Command::new("git").args(arguments).current_dir(repository()).run().ok().stdout;
    let folders = git(&["ls-tree", "--name-only", baseline]);
    let mut is_compatible = true;
    for name in PUBLIC_CRATES.iter().filter(|name| folders.lines().any(|folder| folder == **name)) {
        let mut compare = Command::new(semver_checks());
        compare.args([
            "semver-checks",
            "--release-type",
            "minor",
            "--baseline-rev",
            baseline,
            "--package",
            name,
        ]);
        // It ignores Cargo.lock, and the newest versions of dependencies may need a newer Rust.
        compare.env("CARGO_RESOLVER_INCOMPATIBLE_RUST_VERSIONS", "fallback");
        let outcome = compare.current_dir(repository()).run();
        if !outcome.is_ok() && !is_only_the_move(&outcome.stdout) {
            eprintln!("{}", outcome.text());
            is_compatible = false;
        }
    }
    is_compatible
}

/// Returns whether [`MOVED`] is the only failure in `report`.
fn is_only_the_move(report: &str) -> bool {
    let lists = report.split("Failed in:\n").skip(1);
    let failures: Vec<&str> =
        lists.flat_map(|list| list.lines().take_while(|line| !line.is_empty())).collect();
    matches!(failures[..], [only] if only.contains(MOVED))
}

/// Returns the program, which is compiled the first time.
fn semver_checks() -> PathBuf {
    let install = |folder: &Path| {
        Command::new("cargo")
            .args(["install", "--debug", "--locked", SEMVER_CHECKS, "--root"])
            .arg(folder)
            .run()
            .ok();
    };
    cached(SEMVER_CHECKS, install).join("bin/cargo-semver-checks")
}
