//! `gdn access`.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use gdn_core::model::name::{PackageName, split_name};
use gdn_core::project::manifest::Access;
use gdn_core::{Code, Error, Result};
use serde_json::json;

use super::dependencies::as_usage_error;
use crate::client::{OtpOption, Remote};
use crate::context::Context;

/// Set who may read a published package, in all its versions
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn access @myorg/base public
  gdn access @myorg/base restricted")]
pub(crate) struct Args {
    /// The package
    name: String,
    /// Anyone, or only those with a token
    #[arg(value_parser = parser())]
    access: Access,
    #[command(flatten)]
    otp: OtpOption,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let (name, version) = split_name(&self.name);
        let name = as_usage_error(PackageName::parse(name))?;
        if version.is_some() {
            let message = format!("access is set for every version of `{name}` at once");
            return Err(Error::new(Code::Usage, message, "write the name alone"));
        }
        let config = context.config_here()?;
        let remote = Remote::new(context, &config, &name, &self.otp)?;
        remote.set_access(&remote.listing()?, self.access)?;
        let verb = if self.access == Access::Public { "Opened" } else { "Restricted" };
        context.ui.status(verb, format!("{name} on {}", remote.registry));
        let report = json!({
            "name": name.as_str(), "registry": remote.registry.to_string(), "access": self.access.as_str(),
        });
        context.ui.report(&report, []);
        Ok(())
    }
}

/// Reads `public` or `restricted` on the command line.
pub(super) fn parser() -> impl TypedValueParser<Value = Access> {
    PossibleValuesParser::new(["public", "restricted"])
        .map(|text| if text == "public" { Access::Public } else { Access::Restricted })
}
