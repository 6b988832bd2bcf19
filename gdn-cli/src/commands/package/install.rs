//! `gdn package install`.

use gdn_core::Result;

use crate::context::Context;
use crate::install::Goal;

/// Bring the lockfile in line with package.yaml, then fetch and unpack every package
///
/// Locked versions stay while they fit. A lockfile with git conflict markers is mended.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn package install
  gdn package install --frozen-lockfile --workspace")]
pub(crate) struct Args {
    /// Fail if the lockfile is missing or would change
    #[arg(long)]
    frozen_lockfile: bool,
    /// Write the lockfile in its canonical form, and unpack nothing
    #[arg(long)]
    lockfile_only: bool,
    /// Let yanked versions be chosen
    #[arg(long)]
    allow_yanked: bool,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let goal = Goal {
            frozen: self.frozen_lockfile,
            lockfile_only: self.lockfile_only,
            allow_yanked: self.allow_yanked,
            ..Goal::default()
        };
        super::change_each(context, &context.targets()?, |open| open.install(&open.manifest()?, &goal))
    }
}
