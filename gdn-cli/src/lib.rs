//! The `gdn` command as a library, so that a workspace can offer it with nothing installed.
//!
//! Make this the `main` of a member called `xtask`, and `cargo run -p xtask -- add htmx.org` does what
//! `gdn add htmx.org` does. To install the command itself, run `cargo install --locked gdn-cli`; `gdn --help` then
//! lists what it can do.
//!
//! ```no_run
//! fn main() -> std::process::ExitCode {
//!     gdn_cli::run(std::env::args_os())
//! }
//! ```

mod audit;
mod client;
mod commands;
mod context;
mod edit;
mod entries;
mod index;
mod install;
mod interrupt;
mod json;
mod latest_tag;
mod lock;
mod policy;
mod resolve;
mod server;
mod tarball;
mod temporary;
mod ui;

use std::ffi::OsString;
use std::process::ExitCode;

use commands::line;

/// Runs `gdn` with `args`, of which the first is the program's name. It prints its own errors, and returns the exit
/// status. It installs a handler for Ctrl-C and SIGTERM that stays after it returns. Those signals still end the
/// process.
pub fn run(args: impl IntoIterator<Item = impl Into<OsString>>) -> ExitCode {
    let cli = match line::parse(args.into_iter().map(Into::into)) {
        Ok(cli) => cli,
        Err(error) => {
            _ = error.print();
            return ExitCode::from(if error.use_stderr() { gdn_core::Code::Usage.exit_status() } else { 0 });
        }
    };
    let context = context::Context::new(cli.global);
    if !cli.command.handles_signals() {
        interrupt::install_handler();
    }
    let outcome = cli.command.run(&context);
    interrupt::wait_if_interrupted();
    context.flush_warnings();
    match outcome.and_then(|()| context.ui.finish()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            context.ui.error(&error);
            ExitCode::from(error.code().exit_status())
        }
    }
}
