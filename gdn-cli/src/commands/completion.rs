//! `gdn completion`.

use clap::CommandFactory;
use gdn_core::Result;

use crate::commands::line::Cli;
use crate::context::Context;

/// Print a shell's completion script
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn completion bash > ~/.local/share/bash-completion/completions/gdn")]
pub(crate) struct Args {
    /// The shell
    shell: clap_complete::Shell,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "gdn", &mut script);
        context.ui.write(&script);
        Ok(())
    }
}
