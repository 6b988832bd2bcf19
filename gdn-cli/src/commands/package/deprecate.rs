//! `gdn deprecate`.

use gdn_core::model::name::{PackageName, parse_version, split_name};
use gdn_core::model::range::Range;
use gdn_core::{Code, Error, Result};
use serde_json::json;

use super::dependencies::as_usage_error;
use crate::client::{OtpOption, Remote};
use crate::context::Context;

/// Warn those who install a package; it can still be downloaded
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn deprecate @myorg/base@1.0.0 --message \"Use 2.0.0 instead\"
  gdn deprecate @myorg/base --message \"\"")]
pub(crate) struct Args {
    /// NAME@VERSION, NAME@RANGE, or NAME for every version
    #[arg(value_name = "REF")]
    reference: String,
    /// The warning; an empty one lifts the deprecation
    #[arg(short, long, value_name = "TEXT")]
    message: String,
    #[command(flatten)]
    otp: OtpOption,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let (name, written) = split_name(&self.reference);
        let name = as_usage_error(PackageName::parse(name))?;
        let range = written.map(|text| {
            let range = if text.trim().is_empty() { None } else { Range::parse(text) };
            range.ok_or_else(|| {
                let hint = "write a version or a range after the `@`, or the name alone for every version";
                Error::new(Code::Usage, format!("`{}` names no versions", self.reference), hint)
            })
        });
        let range = range.transpose()?;
        let config = context.config_here()?;
        let remote = Remote::new(context, &config, &name, &self.otp)?;
        let listing = remote.listing()?;
        let mut versions = listing.versions();
        versions.retain(|text| {
            parse_version(text).is_ok_and(|it| range.as_ref().is_none_or(|range| range.contains(&it)))
        });
        if versions.is_empty() {
            return Err(listing.no_match(&name, written.unwrap_or("*")));
        }
        let message = self.message.trim();
        remote.deprecate(&listing, &versions, message)?;
        let verb = if message.is_empty() { "Undeprecated" } else { "Deprecated" };
        versions.iter().for_each(|version| context.ui.status(verb, format!("{name}@{version}")));
        context.ui.report(&json!({ "name": name.as_str(), "versions": versions, "message": message }), []);
        Ok(())
    }
}
