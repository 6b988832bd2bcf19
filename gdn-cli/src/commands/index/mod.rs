//! `gdn index …`.

mod add;
mod assets;
mod init;
mod keygen;
mod sign;
mod verify;
mod yank;

use std::path::{Path, PathBuf};

use gdn_core::model::url::{is_http, redacted_url};
use gdn_core::support::fs;
use gdn_core::support::limits::Limits;
use gdn_core::{Code, Error, Result};

use crate::context::Context;
use crate::index::FILE_NAME;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    Init(init::Args),
    Add(add::Args),
    /// Keep a version from being newly chosen; lockfiles that have it still work
    #[command(after_help = "Examples:
  gdn index yank registry atlas@0.3.2")]
    Yank(yank::Args),
    /// Let a yanked version be chosen again
    #[command(after_help = "Examples:
  gdn index unyank registry atlas@0.3.2")]
    Unyank(yank::Args),
    Verify(verify::Args),
    Keygen(keygen::Args),
    Sign(sign::Args),
    Assets(assets::Args),
}

impl Command {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        match self {
            Self::Init(args) => args.run(context),
            Self::Add(args) => args.run(context),
            Self::Yank(args) => args.run(context, true),
            Self::Unyank(args) => args.run(context, false),
            Self::Verify(args) => args.run(context),
            Self::Keygen(args) => args.run(context),
            Self::Sign(args) => args.run(context),
            Self::Assets(args) => args.run(context),
        }
    }
}

/// Returns the path of the index file. `argument` is that file or its folder.
fn file(argument: &Path) -> Result<PathBuf> {
    if let Some(url) = argument.to_str().filter(|text| is_http(text)) {
        let message = format!("`{}` is a URL, and only an index on disk can be changed", redacted_url(url));
        return Err(Error::new(Code::Usage, message, "name the folder that is deployed there"));
    }
    let is_file = !argument.is_dir() && argument.extension().is_some_and(|extension| extension == "json");
    Ok(if is_file { argument.to_owned() } else { argument.join(FILE_NAME) })
}

fn read_archive(path: &Path, limits: Limits) -> Result<Vec<u8>> {
    let bytes = if path.is_dir() { None } else { fs::read_if_exists(path, limits.packed_size)? };
    bytes.ok_or_else(|| {
        let message = format!("there is no archive at `{}`", path.display());
        Error::new(Code::NotFound, message, "check the path; `gdn pack` writes one")
    })
}
