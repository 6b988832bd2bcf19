//! `gdn install`.

use gdn_core::model::url::redacted_url;
use gdn_core::{Code, Error, Result};

use crate::context::Context;
use crate::install::InstallOptions;

/// Bring the lockfile in line with package.yaml, then fetch and unpack every package
///
/// Locked versions stay while they fit. A lockfile with git conflict markers is mended. A feature of gdn's crates that
/// a source needs is turned on in Cargo.toml.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn install
  gdn install --frozen-lockfile --workspace")]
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
    /// Taken only to point users of `npm install NAME` to `add`.
    #[arg(hide = true)]
    names: Vec<String>,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        if !self.names.is_empty() {
            let hint = format!(
                "run `gdn add {}`",
                self.names.iter().map(|name| redacted_url(name)).collect::<Vec<_>>().join(" ")
            );
            return Err(Error::new(
                Code::Usage,
                "`gdn install` installs what package.yaml lists, and takes no names",
                hint,
            ));
        }
        let options = InstallOptions {
            frozen: self.frozen_lockfile,
            lockfile_only: self.lockfile_only,
            allow_yanked: self.allow_yanked,
            ..InstallOptions::default()
        };
        super::change_each(context, &context.targets()?, |open| open.install(&open.manifest()?, &options))
    }
}
