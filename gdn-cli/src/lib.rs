//! The `gdn` command as a library, for `cargo xtask`.

use std::ffi::OsString;
use std::process::ExitCode;

#[derive(clap::Parser)]
#[command(name = "gdn", version, arg_required_else_help = true)]
struct Cli {}

/// Runs `gdn` with `args`, of which the first is the program's name.
pub fn run(args: impl IntoIterator<Item = impl Into<OsString>>) -> ExitCode {
    let Cli {} = clap::Parser::parse_from(args.into_iter().map(Into::into));
    ExitCode::SUCCESS
}
