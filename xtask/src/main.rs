//! This repository's chores. Any other command goes to gdn, as in `cargo xtask add NAME`.

mod bench;
mod cargos;
mod cross;
mod filtered;
mod generated;
mod interop;
#[cfg(unix)]
mod picture;
mod readme;
mod release;

use std::process::ExitCode;

const USAGE: &str = "usage: cargo xtask CHORE

  interop [FILTER…]    Run the tests that need outside tools or the corpus
  cross [MODULE…]      Run the tests that build for other targets
  cargos [--all]       Run the tests that build hosts under Cargo's new layout, and on Rust 1.85
  bench NAME           Measure gdn beside its peers
  fixtures [--check]   Generate fixtures/registry and hello's lockfile
  docs [--check]       Generate docs/cli.md and docs/warnings.md
  picture              Generate the README's picture
  release-check [REV]  Try the crates as published, and compare their API with a release

Anything else is a gdn command, such as `cargo xtask list -p hello`.";

fn main() -> ExitCode {
    let arguments: Vec<String> =
        std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned()).collect();
    match arguments.split_first().map(|(chore, rest)| (chore.as_str(), rest)) {
        Some(("bench", rest)) => bench::run(rest),
        Some(("interop", rest)) => interop::run(rest),
        Some(("cargos", rest)) => cargos::run(rest),
        Some(("cross", rest)) => cross::run(rest),
        Some(("fixtures", rest)) => generated::fixtures(rest),
        Some(("docs", rest)) => generated::docs(rest),
        #[cfg(unix)]
        Some(("picture", _)) => picture::run(),
        Some(("release-check", rest)) => release::run(rest),
        Some(_) => gdn_cli::run(std::env::args_os()),
        None => {
            eprintln!("{USAGE}");
            ExitCode::from(2)
        }
    }
}
