//! `gdn index verify`.

use std::path::Path;

use gdn_core::Result;
use gdn_core::model::url::is_http;
use gdn_core::project::config::Location;
use gdn_core::support::fs;
use gdn_core::support::warning::Warning;
use serde_json::json;

use crate::client::Registries;
use crate::client::index::registry_at;
use crate::client::index::signature::signature_path;
use crate::context::Context;
use crate::index::{self, FILE_NAME};
use crate::ui::count;

/// Check every entry of an index against its file, and the signature if there is a key
///
/// Each archive is fetched anew. Its hash, size, name, version and requirements must be those listed.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn index verify registry
  gdn index verify https://example.org/index.json --public-key index.pub")]
pub(crate) struct Args {
    /// The index or its folder: a path or a URL
    index: String,
    /// The key that it must be signed with, or its file [default: its `publicKey` in .goondanrc]
    #[arg(long, value_name = "KEY")]
    public_key: Option<String>,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let config = context.config_here()?;
        let location =
            match is_http(&self.index).then(|| Location::parse(&self.index, Path::new("."))).transpose()? {
                Some(Location::Url(url)) if !url.ends_with(".json") => {
                    Location::Url(format!("{url}/{FILE_NAME}"))
                }
                Some(location) => location,
                None => Location::Path(fs::absolute(&super::file(self.index.as_ref())?)),
            };
        let mut registry = registry_at(&location, &config)?;
        let given = self.public_key.map(|key| std::fs::read_to_string(&key).unwrap_or(key));
        registry.public_key = given.or(registry.public_key);
        let is_signed = registry.public_key.is_some();
        if !is_signed && matches!(&location, Location::Path(path) if signature_path(path).exists()) {
            context.warnings.push(Warning::Incomplete, "the signature is not checked; pass `--public-key`");
        }
        let index = Registries::new(context, &config).index(&registry)?;
        let versions = index::audit(context, &config, &index)?;
        let signature = if is_signed { " and the signature" } else { "" };
        context.ui.status("Verified", format!("{}{signature} of {location}", count(versions, "version")));
        let report = json!({
            "index": location.to_string(), "serial": index.serial()?, "versions": versions, "signatureChecked": is_signed,
        });
        context.ui.report(&report, []);
        Ok(())
    }
}
