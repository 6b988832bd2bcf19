//! `gdn unpublish`.

use std::io::{self, IsTerminal};

use gdn_core::model::name::{PackageName, parse_version, split_name};
use gdn_core::support::warning::Warning;
use gdn_core::{Code, Error, Result};
use serde_json::json;

use super::dependencies::as_usage_error;
use crate::client::{OtpOption, Remote};
use crate::context::Context;
use crate::ui::count;

const MAX_DEPENDENTS_SHOWN: usize = 20;

/// Remove one version of a package from its registry, or all of them
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn unpublish @myorg/base@1.0.0 --dry-run
  gdn unpublish @myorg/base --yes")]
pub(crate) struct Args {
    /// NAME@VERSION, or NAME for every version
    #[arg(value_name = "REF")]
    reference: String,
    /// Show what would be removed and what depends on it, and remove nothing
    #[arg(long)]
    dry_run: bool,
    /// Do not ask first
    #[arg(short, long)]
    yes: bool,
    #[command(flatten)]
    otp: OtpOption,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        // An empty version (as from `name@$UNSET`), a range and a tag are refused, so that none removes every version.
        let (name, version) = split_name(&self.reference);
        let (name, version) = (
            as_usage_error(PackageName::parse(name))?,
            as_usage_error(version.map(parse_version).transpose())?,
        );
        let config = context.config_here()?;
        let remote = Remote::new(context, &config, &name, &self.otp)?;
        let listing = remote.listing()?;
        let (versions, what) = match &version {
            Some(version) => (vec![listing.spelling(&name, version)?], format!("{name}@{version}")),
            None => (listing.versions(), format!("{name} ({})", count(listing.versions().len(), "version"))),
        };
        let what = format!("{what} from {}", remote.registry);
        let dependents = remote.dependents(&listing, &versions);
        match &dependents {
            None => context
                .warnings
                .push(Warning::Incomplete, "this registry cannot tell which packages depend on it"),
            Some(all) => {
                for it in all.iter().take(MAX_DEPENDENTS_SHOWN) {
                    context.warnings.push(
                        Warning::Dependents,
                        format!("{}@{} depends on {name}@{}", it.name, it.version, it.range),
                    );
                }
                if all.len() > MAX_DEPENDENTS_SHOWN {
                    context.warnings.push(
                        Warning::Dependents,
                        format!("{} versions depend on it in all; `--json` lists them", all.len()),
                    );
                }
            }
        }
        context.flush_warnings();
        if !self.dry_run {
            if !self.yes {
                confirm(context, &what)?;
            }
            match version {
                Some(_) => remote.unpublish_version(&versions[0]),
                None => remote.unpublish_all(&listing),
            }?;
            context.ui.status("Unpublished", &what);
        }
        let value = json!({
            "name": name.as_str(), "versions": versions, "registry": remote.registry.to_string(),
            "dependents": dependents, "dryRun": self.dry_run,
        });
        context.ui.report(&value, self.dry_run.then(|| format!("Would unpublish {what}")));
        Ok(())
    }
}

fn confirm(context: &Context, what: &str) -> Result<()> {
    if context.flags.quiet || !io::stdin().is_terminal() || !io::stderr().is_terminal() {
        let message = format!("unpublishing {what} needs a confirmation");
        return Err(Error::new(
            Code::Usage,
            message,
            "pass `--yes`, or `--dry-run` to see what would happen",
        ));
    }
    context.ui.status("Unpublish", format!("{what}? Builds that lock it will fail. [y/N]"));
    let mut answer = String::new();
    if io::stdin().read_line(&mut answer).is_ok()
        && ["y", "yes"].contains(&answer.trim().to_lowercase().as_str())
    {
        return Ok(());
    }
    Err(Error::new(
        Code::Rejected,
        "nothing was unpublished",
        "`gdn deprecate` warns users and breaks no build",
    ))
}
