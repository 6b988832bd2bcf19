//! `cargo xtask bench NAME [ARGUMENTS…]`: gdn beside its peers, in one run.
//!
//! A benchmark prints finished Markdown on standard output, and its progress on standard error.

mod embed;
mod install;
mod measure;

use std::process::ExitCode;

/// Takes the arguments after its name.
type Benchmark = fn(&[String]) -> ExitCode;

#[rustfmt::skip]
const BENCHMARKS: &[(&str, Benchmark)] = &[
    ("install", install::run),
    ("embed", embed::run),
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
