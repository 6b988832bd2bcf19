//! `gdn logout`.

use gdn_core::Result;
use gdn_core::support::warning::Warning;
use serde_json::json;

use crate::client::UserConfig;
use crate::context::Context;

/// Remove a registry's token from ~/.goondanrc; the registry still accepts it until it is revoked
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn logout --registry https://registry.example.com
  gdn logout --scope @myorg")]
pub(crate) struct Args {
    /// Log out of this scope's registry; the scope stays routed there
    #[arg(long, value_parser = crate::commands::line::scope)]
    scope: Option<String>,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let registry = UserConfig::registry(context, self.scope.as_deref())?;
        let mut file = UserConfig::open(context)?;
        let (had_token, path) = (file.remove_token(&registry)?, file.path.display().to_string());
        if had_token {
            file.save()?;
            context.ui.status("Removed", format!("the token for {registry} from {path}"));
        } else {
            context.ui.status("Unchanged", format!("{path} has no token for {registry}"));
        }
        if let Some(place) = UserConfig::token_in_effect(context, &registry) {
            context
                .warnings
                .push(Warning::ShadowedLogin, format!("the token from {place} still goes to {registry}"));
        }
        context
            .ui
            .report(&json!({ "registry": registry.to_string(), "file": path, "removed": had_token }), []);
        Ok(())
    }
}
