//! This repository's chores. Any other command goes to gdn, as in `cargo xtask package add NAME`.

mod bench;
mod interop;

use std::process::ExitCode;

fn main() -> ExitCode {
    let arguments: Vec<String> =
        std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned()).collect();
    match arguments.split_first().map(|(chore, rest)| (chore.as_str(), rest)) {
        Some(("bench", rest)) => bench::run(rest),
        Some(("interop", rest)) => interop::run(rest),
        _ => gdn_cli::run(std::env::args_os()),
    }
}
