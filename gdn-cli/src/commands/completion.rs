//! `gdn completion`.

use gdn_core::Result;

use crate::commands::line;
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
        clap_complete::generate(self.shell, &mut line::command(), "gdn", &mut script);
        context.ui.write(&script);
        Ok(())
    }
}
