//! `cargo xtask bench NAME [ARGUMENTS…]`: gdn beside its peers, in one run.
//!
//! A benchmark prints finished Markdown on standard output, and its progress on standard error.

mod cross;
mod download;
mod embed;
mod entries;
mod fetch;
mod index;
mod install;
mod large;
mod measure;
mod registry;
mod scaling;
mod serve;

use std::path::PathBuf;
use std::process::{Command, ExitCode};

use gdn_tests::{Run, repository, target_dir};

/// Takes the arguments after its name.
type Benchmark = fn(&[String]) -> ExitCode;

const BENCHMARKS: &[(&str, Benchmark)] = &[
    ("embed", embed::run),
    ("download", download::run),
    ("fetch", fetch::run),
    ("large", large::run),
    ("serve", serve::run),
    ("install", install::run),
    ("entries", entries::run),
    ("registry", registry::run),
    ("index", index::run),
    ("cross", cross::run),
    ("scaling", scaling::run),
];

pub(crate) fn run(arguments: &[String]) -> ExitCode {
    match BENCHMARKS.iter().find(|(name, _)| arguments.first().is_some_and(|first| first == name)) {
        Some((_, benchmark)) => benchmark(&arguments[1..]),
        None => {
            let names: Vec<&str> = BENCHMARKS.iter().map(|(name, _)| *name).collect();
            eprintln!("usage: cargo xtask bench {}", names.join("|"));
            ExitCode::from(2)
        }
    }
}

/// Builds `gdn` as `cargo install` would, and gives its path.
fn release_gdn() -> PathBuf {
    Command::new("cargo")
        .args(["build", "--release", "--package", "gdn-cli"])
        .current_dir(repository())
        .run()
        .ok();
    target_dir().join("release/gdn")
}
