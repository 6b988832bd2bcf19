//! `gdn index init`.

use std::path::PathBuf;

use gdn_core::{Result, fs};
use serde_json::json;

use crate::context::Context;
use crate::index::Draft;

/// Create an index with no packages
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn index init registry")]
pub(crate) struct Args {
    /// The folder to be served
    dir: PathBuf,
    /// The registry's name [default: the folder's]
    #[arg(long)]
    name: Option<String>,
    /// Where the folder will be served, as a note for its readers
    #[arg(long, value_name = "URL")]
    base_url: Option<String>,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let path = super::file(&self.dir)?;
        let folder = fs::absolute(fs::parent(&path));
        let name = self.name.unwrap_or_else(|| folder.file_name().unwrap_or_default().display().to_string());
        let is_new = Draft::create(context, &path, &name, self.base_url.as_deref())?;
        context.ui.status(if is_new { "Created" } else { "Kept" }, path.display());
        context.ui.report(&json!({ "index": path.to_string_lossy(), "created": is_new }), []);
        Ok(())
    }
}
