//! A file for each subcommand.

mod audit;
mod completion;
mod import;
mod index;
mod init;
mod inspect;
pub(crate) mod line;
mod package;
mod registry;
mod schema;
mod validate;

use gdn_core::Result;

use crate::context::Context;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    Init(init::Args),
    #[command(flatten)]
    Short(package::Command),
    /// The long form of the commands for packages: `gdn package add` is `gdn add`
    #[command(subcommand)]
    Package(package::Command),
    /// Keep a static registry: an index.json on any file host
    #[command(subcommand)]
    Index(index::Command),
    Validate(validate::Args),
    Inspect(inspect::Args),
    Audit(audit::Args),
    /// Take over another tool's dependencies
    #[command(subcommand)]
    Import(import::Command),
    /// Run a registry for a team
    #[command(subcommand)]
    Registry(registry::Command),
    Schema(schema::Args),
    Completion(completion::Args),
}

impl Command {
    /// Returns whether the command handles signals itself. The server does, to finish its open requests first.
    pub(crate) fn handles_signals(&self) -> bool {
        matches!(self, Self::Registry(registry::Command::Serve(_)))
    }

    pub(crate) fn run(self, context: &Context) -> Result<()> {
        match self {
            Self::Init(args) => args.run(context),
            Self::Short(command) | Self::Package(command) => command.run(context),
            Self::Index(command) => command.run(context),
            Self::Validate(args) => args.run(context),
            Self::Inspect(args) => args.run(context),
            Self::Audit(args) => args.run(context),
            Self::Import(command) => command.run(context),
            Self::Registry(command) => command.run(context),
            Self::Schema(args) => args.run(context),
            Self::Completion(args) => args.run(context),
        }
    }
}
