//! The `gdn` command as a library, so that a workspace can offer it as `cargo xtask package …`.
//!
//! ```no_run
//! fn main() -> std::process::ExitCode {
//!     gdn_cli::run(std::env::args_os())
//! }
//! ```

mod client;
mod commands;
mod context;
mod edit;
mod index;
mod install;
mod json;
mod lock;
mod resolve;
mod server;
mod tarball;
mod ui;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::Parser;
use commands::line;

/// Runs `gdn` with `args`, of which the first is the program's name. It prints its own errors, and gives the
/// status to exit with.
pub fn run(args: impl IntoIterator<Item = impl Into<OsString>>) -> ExitCode {
    let cli = match line::Cli::try_parse_from(args.into_iter().map(Into::into)) {
        Ok(cli) => cli,
        Err(error) => {
            let error = line::with_tip(error);
            _ = error.print();
            return ExitCode::from(if error.use_stderr() { gdn_core::Code::Usage.exit_status() } else { 0 });
        }
    };
    let context = context::Context::new(cli.global);
    let outcome = cli.command.run(&context);
    context.flush_warnings();
    match outcome.and_then(|()| context.ui.finish()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            context.ui.error(&error);
            ExitCode::from(error.code().exit_status())
        }
    }
}
