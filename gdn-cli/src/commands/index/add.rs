//! `gdn index add`.

use std::path::PathBuf;

use gdn_core::error::Place;
use gdn_core::name::PackageName;
use gdn_core::{Code, Error, Result, fs};
use serde_json::json;

use crate::context::Context;
use crate::index::{self, Addition};

/// List a .tgz or a .scoda in an index
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn index add registry acme-tools-1.0.0.tgz
  gdn index add registry atlas-0.3.2.scoda --url https://example.org/atlas-0.3.2.scoda")]
pub(crate) struct Args {
    /// The index, or its folder
    index: PathBuf,
    /// The archive; its own manifest gives the name, the version and the requirements
    archive: PathBuf,
    /// Where the archive is served [default: it is copied beside the index]
    #[arg(long)]
    url: Option<String>,
    /// List a package that has no scope as @SCOPE/NAME
    #[arg(long)]
    name: Option<String>,
    /// Make every check, and change nothing
    #[arg(long)]
    dry_run: bool,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let (config, path) = (context.config_here()?, super::file(&self.index)?);
        let bytes = fs::read_if_exists(&self.archive, config.limits.packed_size)?.ok_or_else(|| {
            let message = format!("there is no archive at `{}`", self.archive.display());
            Error::new(Code::NotFound, message, "check the path; `gdn package pack` writes one")
        })?;
        let mut addition = Addition::read(&bytes, &config)
            .map_err(|error| error.at(&Place::file(self.archive.display())))?;
        addition.url = self.url;
        if let Some(name) = &self.name {
            addition.rename(PackageName::parse(name)?)?;
        }
        let is_new = index::add(context, &config, &path, &addition, self.dry_run)?;
        let id = &addition.package.id;
        let report = json!({
            "name": id.name.as_str(), "version": id.version.to_string(),
            "sha256": addition.sha256.to_hex(), "added": is_new,
        });
        context.ui.report(&report, []);
        Ok(())
    }
}
