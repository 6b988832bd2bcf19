//! `gdn lock`.

use gdn_core::Result;

use crate::context::Context;
use crate::install::{InstallOptions, write_scoda_lock};

/// Write the lockfile, and unpack nothing
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn lock
  gdn lock --format scoda")]
pub(crate) struct Args {
    /// The form of the lockfile
    #[arg(long, default_value = "yaml")]
    format: Format,
    /// Let yanked versions be chosen
    #[arg(long)]
    allow_yanked: bool,
}

#[derive(Clone, PartialEq, clap::ValueEnum)]
enum Format {
    /// packages.lock.yaml, which builds read
    Yaml,
    /// That, and SCODA's NAME-VERSION.lock.json
    Scoda,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let scoda_lock = self.format == Format::Scoda;
        let options = InstallOptions {
            lockfile_only: true,
            allow_yanked: self.allow_yanked,
            scoda_lock,
            ..InstallOptions::default()
        };
        super::change_each(context, &context.targets()?, |open| {
            let manifest = open.manifest()?;
            let lockfile = open.install(&manifest, &options)?;
            if scoda_lock {
                let path =
                    write_scoda_lock(&open.sources, &open.project(&manifest)?, &lockfile, self.allow_yanked)?;
                context.ui.status("Wrote", path.display());
            }
            Ok(lockfile)
        })
    }
}
