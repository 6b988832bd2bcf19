//! The command line as a whole.

use clap::CommandFactory;
use clap::error::{ContextKind, ContextValue};

use super::Command;
use crate::context::Global;

/// Puts versioned third-party files inside a Rust binary.
#[derive(clap::Parser)]
#[command(
    name = "gdn",
    bin_name = "gdn",
    version,
    after_help = "Examples:
  gdn init --path ../gdn
  gdn add htmx.org
  cargo build"
)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
    #[command(flatten)]
    pub(crate) global: Global,
}

/// Points `gdn vendor` to `gdn package vendor`, and likewise for the other commands of that group.
pub(crate) fn with_tip(mut error: clap::Error) -> clap::Error {
    let group = Cli::command().find_subcommand("package").cloned().unwrap_or_default();
    let Some(ContextValue::String(word)) = error.get(ContextKind::InvalidSubcommand).cloned() else {
        return error;
    };
    if group.find_subcommand(&word).is_some() {
        error.insert(ContextKind::SuggestedSubcommand, ContextValue::String(format!("gdn package {word}")));
    }
    error
}

/// Reads a `--scope`. A word with no dot means `@word`.
pub(crate) fn scope(text: &str) -> Result<String, String> {
    let scope = if text.contains(['@', '.']) { text.to_owned() } else { format!("@{text}") };
    gdn_core::project::config::check_scope(&scope)
        .map(|()| scope)
        .map_err(|error| error.faults()[0].hint.clone())
}
