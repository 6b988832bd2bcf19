//! `gdn registry …`.

mod serve;
mod token;

use gdn_core::Result;

use crate::context::Context;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    Serve(serve::Args),
    /// Create, list and revoke a registry's tokens
    #[command(subcommand)]
    Token(token::Command),
}

impl Command {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        match self {
            Self::Serve(args) => args.run(context),
            Self::Token(command) => command.run(context),
        }
    }
}
