//! `gdn schema`.

use gdn_core::Result;

use crate::context::Context;

/// Print the JSON Schema of a file, for editors
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn schema package > package.schema.json")]
pub(crate) struct Args {
    /// The file
    file: File,
}

#[derive(Clone, clap::ValueEnum)]
enum File {
    /// package.yaml
    Package,
    /// .goondanrc
    Goondanrc,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        context.ui.write(match self.file {
            File::Package => include_bytes!("../../schemas/package.schema.json"),
            File::Goondanrc => include_bytes!("../../schemas/goondanrc.schema.json"),
        });
        Ok(())
    }
}
