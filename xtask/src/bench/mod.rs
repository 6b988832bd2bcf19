//! `cargo xtask bench NAME`: gdn beside its peers, in one run.

use std::process::ExitCode;

pub(crate) fn run(arguments: &[String]) -> ExitCode {
    eprintln!("there is no benchmark `{}`", arguments.join(" "));
    ExitCode::from(2)
}
