//! The command line as a whole.

use std::ffi::OsString;

use clap::{CommandFactory, FromArgMatches};

use super::Command;
use crate::context::Global;

/// Puts versioned third-party files inside a Rust binary.
#[derive(clap::Parser)]
#[command(
    name = "gdn",
    bin_name = "gdn",
    version,
    after_help = "Examples:
  gdn init
  gdn add htmx.org
  cargo build"
)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
    #[command(flatten)]
    pub(crate) global: Global,
}

/// The order of `gdn --help`: everyday work first, then building elsewhere, then publishing and serving.
const HELP_ORDER: &str = "init add remove update install list files why outdated info search validate inspect audit \
                          licenses sbom fetch vendor sources cache lock import login logout pack publish unpublish \
                          deprecate tag access index registry schema completion package";

/// Returns the definition of the whole command line.
pub(crate) fn command() -> clap::Command {
    Cli::command().mut_subcommands(|command| {
        let place = HELP_ORDER.split(' ').position(|name| name == command.get_name());
        command.display_order(place.unwrap_or(usize::MAX))
    })
}

/// Parses `args`, of which the first is the program's name.
pub(crate) fn parse(args: impl Iterator<Item = OsString>) -> Result<Cli, clap::Error> {
    Cli::from_arg_matches(&command().try_get_matches_from(args)?)
}

/// Reads a `--scope`. A word with no dot means `@word`.
pub(crate) fn scope(text: &str) -> Result<String, String> {
    let scope = if text.contains(['@', '.']) { text.to_owned() } else { format!("@{text}") };
    gdn_core::project::config::check_scope(&scope)
        .map(|()| scope)
        .map_err(|error| error.faults()[0].hint.clone())
}
