//! `gdn index sign`.

use std::path::PathBuf;

use gdn_core::Result;
use serde_json::json;

use crate::client::index::signature::signature_path;
use crate::context::Context;
use crate::index::{Draft, Signer};

/// Write index.json.sig
///
/// The key is that of --key, else of GDN_INDEX_KEY, else ~/.goondan/keys/index.key. An encrypted key's
/// password is typed, or taken from GDN_INDEX_KEY_PASSWORD.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn index sign registry
  gdn index sign registry --key ~/.minisign/minisign.key")]
pub(crate) struct Args {
    /// The index, or its folder
    index: PathBuf,
    /// Accept another key than the index is signed with; readers then need the new one
    #[arg(long)]
    rotate: bool,
    /// Sign nothing, and fail if the signature is for other bytes; this needs no key
    #[arg(long, conflicts_with_all = ["rotate", "key"])]
    check: bool,
    #[command(flatten)]
    signer: Signer,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let path = super::file(&self.index)?;
        let open = || Draft::open(context, &path, context.config_here()?.limits);
        if self.check {
            open()?.check_signature(context)?;
            context.ui.status("Checked", format!("{} has no signature for other bytes", path.display()));
            context.ui.report(&json!({ "changed": false }), []);
            return Ok(());
        }
        let key = self.signer.given_or_default(context, &path)?;
        let is_changed = open()?.sign(context, &key, self.rotate)?;
        if !is_changed {
            context.ui.status("Unchanged", format!("{} is signed with this key already", path.display()));
        }
        let report = json!({
            "signature": signature_path(&path).to_string_lossy(), "publicKey": key.public.to_string(), "changed": is_changed,
        });
        context.ui.report(&report, []);
        Ok(())
    }
}
