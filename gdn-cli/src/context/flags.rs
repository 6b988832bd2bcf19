//! The options that every command shares.

use std::path::PathBuf;

#[derive(clap::Args)]
#[command(next_help_heading = "Global options")]
pub(crate) struct Global {
    /// The registry for names that no scope claims: a URL, or the path of an index
    #[arg(long, global = true, value_name = "URL")]
    pub(crate) registry: Option<String>,
    /// The folder for the store and the unpacked packages [default: ~/.goondan]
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
