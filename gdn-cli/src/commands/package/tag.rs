//! `gdn tag`.

use gdn_core::model::name::{PackageName, parse_version, split_name};
use gdn_core::model::requirement::is_tag;
use gdn_core::{Code, Error, Result};
use serde_json::json;

use super::dependencies::as_usage_error;
use crate::client::{OtpOption, Remote};
use crate::context::Context;

/// List a package's tags, or move or remove one without publishing
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn tag @myorg/base
  gdn tag @myorg/base@2.0.0 latest
  gdn tag @myorg/base beta --remove")]
pub(crate) struct Args {
    /// NAME@VERSION to move a tag there; NAME to list or remove
    #[arg(value_name = "REF")]
    reference: String,
    /// The tag
    tag: Option<String>,
    /// Remove the tag
    #[arg(long, requires = "tag")]
    remove: bool,
    #[command(flatten)]
    otp: OtpOption,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let (name, version) = split_name(&self.reference);
        let (name, version) = (
            as_usage_error(PackageName::parse(name))?,
            as_usage_error(version.map(parse_version).transpose())?,
        );
        self.tag.as_deref().map(check_tag).transpose()?;
        if version.is_some() != (self.tag.is_some() && !self.remove) {
            let hint = "write `NAME@VERSION TAG` to move a tag, `NAME TAG --remove` to remove it, or `NAME` to list them";
            return Err(Error::new(Code::Usage, "the version and the tag do not go together", hint));
        }
        if self.remove && self.tag.as_deref() == Some("latest") {
            return Err(Error::new(Code::Usage, "`latest` cannot be removed", "move it to another version"));
        }
        let config = context.config_here()?;
        let remote = Remote::new(context, &config, &name, &self.otp)?;
        let listing = remote.listing()?;
        let mut tags = listing.tags();
        let mut lines = Vec::new();
        match (self.tag, version) {
            (None, _) => lines
                .extend(tags.iter().map(|(tag, it)| format!("{tag}: {}", it.as_str().unwrap_or_default()))),
            (Some(tag), Some(version)) => {
                let version = listing.spelling(&name, &version)?;
                remote.set_tag(&tag, Some(&version))?;
                context.ui.status("Tagged", format!("{name}@{version} as {tag}"));
                tags.insert(tag, json!(version));
            }
            (Some(tag), None) => {
                if tags.shift_remove(&tag).is_none() {
                    let hint = format!("`gdn tag {name}` lists its tags");
                    return Err(Error::new(Code::NotFound, format!("`{name}` has no tag `{tag}`"), hint));
                }
                remote.set_tag(&tag, None)?;
                context.ui.status("Removed", format!("the tag {tag} of {name}"));
            }
        }
        context.ui.report(&json!({ "name": name.as_str(), "dist-tags": tags }), lines);
        Ok(())
    }
}

pub(super) fn check_tag(tag: &str) -> Result<()> {
    if is_tag(tag) {
        return Ok(());
    }
    let hint =
        "begin with a letter, use letters, digits, `-`, `.` and `_`, and avoid what reads as a version range";
    Err(Error::new(Code::Usage, format!("`{tag}` cannot be a tag"), hint))
}
