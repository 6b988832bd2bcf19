//! `gdn registry token`.

use std::path::{Path, PathBuf};

use gdn_core::{Code, Error, Result};
use serde_json::{Value, json};

use crate::context::Context;
use crate::server::{Grant, Tokens};
use crate::ui::table;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Make a token and print it, this once; a running server accepts it at once
    #[command(after_help = "Examples:
  gdn registry token create ./registry --name release --scope @myorg
  gdn registry token create ./registry --name ci --read-only")]
    Create {
        /// The registry's folder
        #[arg(value_name = "DIR")]
        folder: PathBuf,
        /// What the list and the server's log call it
        #[arg(long)]
        name: Option<String>,
        /// Let it read restricted packages, but change nothing
        #[arg(long)]
        read_only: bool,
        /// Limit it to this scope; may be repeated
        #[arg(long = "scope", value_name = "SCOPE", value_parser = crate::commands::line::scope)]
        scopes: Vec<String>,
    },
    /// Show each token's id, name and rights
    #[command(after_help = "Examples:
  gdn registry token list ./registry")]
    List {
        /// The registry's folder
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
    /// End a token; a running server refuses it at once
    #[command(after_help = "Examples:
  gdn registry token revoke ./registry ci")]
    Revoke {
        /// The registry's folder
        #[arg(value_name = "DIR")]
        folder: PathBuf,
        /// The token's id or name
        #[arg(value_name = "ID")]
        which: String,
    },
}

impl Command {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        match self {
            Self::Create { folder, name, read_only, scopes } => {
                if !folder.is_dir() {
                    context.ui.status("Creating", format!("a new registry folder, {}", folder.display()));
                }
                let name = name.filter(|name| !name.trim().is_empty());
                let (token, grant) =
                    Tokens::new(&folder, None).create(name, read_only, scopes, &context.ui)?;
                context.ui.status("Created", format!("the token `{}`; it cannot be shown again", grant.name));
                let mut value = describe(&grant);
                value["token"] = json!(token);
                context.ui.report(&value, [token]);
            }
            Self::List { folder } => {
                let grants = existing(&folder)?.list()?;
                let mut rows = vec![["Id", "Name", "Right", "Scopes", "Created"].map(str::to_owned)];
                rows.extend(grants.iter().map(|grant| {
                    let scopes =
                        if grant.scopes.is_empty() { "all".to_owned() } else { grant.scopes.join(", ") };
                    let right = if grant.read_only { "read" } else { "publish" };
                    [grant.id(), &grant.name, right, &scopes, &grant.created].map(str::to_owned)
                }));
                context.ui.report(&grants.iter().map(describe).collect(), table(&rows));
            }
            Self::Revoke { folder, which } => {
                let grant = existing(&folder)?.revoke(&which, &context.ui)?;
                context.ui.status("Revoked", format!("the token `{}`", grant.name));
                context.ui.report(&describe(&grant), []);
            }
        }
        Ok(())
    }
}

fn existing(folder: &Path) -> Result<Tokens> {
    if folder.is_dir() {
        return Ok(Tokens::new(folder, None));
    }
    // The message omits the path: if the user swapped the arguments, it could be a secret token.
    Err(Error::new(
        Code::Usage,
        "the registry's folder does not exist",
        "give the folder of `gdn registry serve` first",
    ))
}

fn describe(grant: &Grant) -> Value {
    json!({
        "id": grant.id(), "name": grant.name, "readOnly": grant.read_only, "scopes": grant.scopes,
        "created": grant.created,
    })
}
