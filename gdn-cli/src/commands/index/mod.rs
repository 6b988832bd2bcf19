//! `gdn index …`.

mod add;
mod init;

use std::path::{Path, PathBuf};

use gdn_core::lockfile::is_http;
use gdn_core::text::redacted_url;
use gdn_core::{Code, Error, Result};

use crate::context::Context;
use crate::index::FILE_NAME;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    Init(init::Args),
    Add(add::Args),
}

impl Command {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        match self {
            Self::Init(args) => args.run(context),
            Self::Add(args) => args.run(context),
        }
    }
}

/// The index file that an argument names, by itself or by its folder.
fn file(argument: &Path) -> Result<PathBuf> {
    if let Some(url) = argument.to_str().filter(|text| is_http(text)) {
        let message = format!("`{}` is a URL, and only an index on disk can be changed", redacted_url(url));
        return Err(Error::new(Code::Usage, message, "name the folder that is deployed there"));
    }
    let is_file = !argument.is_dir() && argument.extension().is_some_and(|extension| extension == "json");
    Ok(if is_file { argument.to_owned() } else { argument.join(FILE_NAME) })
}
