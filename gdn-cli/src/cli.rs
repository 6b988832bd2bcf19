//! The command line, and the options that every command shares.

use std::path::PathBuf;

use clap::CommandFactory;
use clap::error::{ContextKind, ContextValue};

use crate::commands::Command;

/// Puts versioned third-party files inside a Rust binary.
#[derive(clap::Parser)]
#[command(
    name = "gdn",
    bin_name = "gdn",
    version,
    after_help = "Examples:
  gdn init --path ../gdn
  gdn package add htmx.org --registry \"$(npm config get registry)\"
  cargo build"
)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
    #[command(flatten)]
    pub(crate) global: Global,
}

/// Points `gdn add` to `gdn package add`, and likewise for the other commands of that group.
pub(crate) fn with_tip(mut error: clap::Error) -> clap::Error {
    let group = Cli::command().find_subcommand("package").cloned().unwrap_or_default();
    if let Some(ContextValue::String(word)) = error.get(ContextKind::InvalidSubcommand).cloned()
        && group.find_subcommand(&word).is_some()
    {
        error.insert(ContextKind::SuggestedSubcommand, ContextValue::String(format!("gdn package {word}")));
    }
    error
}

/// Reads a `--scope`. A word with no dot means `@word`.
pub(crate) fn scope(text: &str) -> Result<String, String> {
    let scope = if text.contains(['@', '.']) { text.to_owned() } else { format!("@{text}") };
    gdn_core::config::check_scope(&scope).map(|()| scope).map_err(|error| error.faults()[0].hint.clone())
}

#[derive(clap::Args)]
#[command(next_help_heading = "Global options")]
pub(crate) struct Global {
    /// The registry for names that no scope claims: a URL, or the path of an index
    #[arg(long, global = true, value_name = "URL")]
    pub(crate) registry: Option<String>,
    /// The folder for the store and the unpacked bundles [default: ~/.goondan]
    #[arg(long, global = true, value_name = "DIR")]
    pub(crate) state_root: Option<PathBuf>,
    /// Never use the network
    #[arg(long, global = true)]
    pub(crate) offline: bool,
    /// Use cached metadata without asking whether it is current
    #[arg(long, global = true)]
    pub(crate) prefer_offline: bool,
    /// The project's package.yaml, Cargo.toml or folder
    #[arg(long, global = true, value_name = "PATH")]
    pub(crate) manifest_path: Option<PathBuf>,
    /// Work on this member of the Cargo workspace
    #[arg(short = 'p', long = "package", id = "member", global = true, value_name = "NAME")]
    pub(crate) members: Vec<String>,
    /// Work on every member that has a manifest
    #[arg(long, global = true)]
    pub(crate) workspace: bool,
    /// Report as JSON on standard output
    #[arg(long, global = true)]
    pub(crate) json: bool,
    /// Print only reports and errors
    #[arg(short, long, global = true)]
    pub(crate) quiet: bool,
}
