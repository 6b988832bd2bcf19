//! `gdn index yank` and `gdn index unyank`.

use std::path::PathBuf;

use gdn_core::model::name::PackageId;
use gdn_core::{Code, Error, Result};
use serde_json::json;

use crate::context::Context;
use crate::index::{Draft, Signer};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The index, or its folder
    index: PathBuf,
    /// The version
    #[arg(value_name = "NAME@VERSION")]
    id: String,
    #[command(flatten)]
    signer: Signer,
}

impl Args {
    pub(super) fn run(self, context: &Context, is_yanked: bool) -> Result<()> {
        let id = PackageId::parse(&self.id).map_err(|_| {
            let message = format!("`{}` does not name one version of a package", self.id);
            Error::new(Code::Usage, message, "write NAME@VERSION, such as `atlas@0.3.2`")
        })?;
        let path = super::file(&self.index)?;
        let key = self.signer.given(context, &path)?;
        let mut draft = Draft::open(context, &path, context.config_here()?.limits)?;
        let is_changed = draft.set_yanked(&id, is_yanked)?;
        if is_changed {
            draft.save(context, key.as_ref())?;
            context.ui.status(if is_yanked { "Yanked" } else { "Unyanked" }, &id);
        } else {
            context.ui.status(
                "Unchanged",
                format!("{id} is {}", if is_yanked { "yanked already" } else { "not yanked" }),
            );
        }
        let report = json!({
            "name": id.name.as_str(), "version": id.version.to_string(), "yanked": is_yanked, "changed": is_changed,
        });
        context.ui.report(&report, []);
        Ok(())
    }
}
