//! `gdn publish`.

use std::path::Path;

use gdn_core::model::url::redacted_url;
use gdn_core::project::config::{Config, Location, Registry};
use gdn_core::project::manifest::Access;
use gdn_core::support::error::Faults;
use gdn_core::support::warning::Warning;
use gdn_core::{Code, Error, Result};
use serde_json::{Value, json};

use super::tag::check_tag;
use crate::client::{OtpOption, Remote};
use crate::context::Context;
use crate::tarball::{Destination, Tarball};
use crate::ui::{count, size};

/// Check and pack the package, and upload it to the registry of its scope
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn publish --dry-run
  gdn publish --tag beta --access restricted
  gdn publish --scope @myorg")]
pub(crate) struct Args {
    /// The tag to point at this version
    #[arg(long, default_value = "latest")]
    tag: String,
    /// Who may read the package, in all its versions [default: restricted if it is now or spec.access says so]
    #[arg(long, value_parser = super::access::parser())]
    access: Option<Access>,
    /// Name a package that has no scope inside this one
    #[arg(long, value_name = "@SCOPE")]
    scope: Option<String>,
    /// List what would be uploaded, and upload nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    otp: OtpOption,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        check_tag(&self.tag)?;
        // Nothing is uploaded until every selected package is known to be sound.
        let all = Faults::collect(context.targets()?.iter().map(|target| {
            context.begin_project(target);
            let config = context.config(target.folder())?;
            Ok((Tarball::new(context, &config, target, self.scope.as_deref())?, config))
        }))?;
        context.flush_warnings();
        let reports = all.iter().map(|(tarball, config)| self.publish(context, config, tarball));
        context.ui.report_each(context.selects_many(), reports.collect::<Result<_>>()?);
        Ok(())
    }

    fn publish(&self, context: &Context, config: &Config, tarball: &Tarball) -> Result<(Value, Vec<String>)> {
        let id = &tarball.package.id;
        // A folder given with `--registry` wins over the scope's registry, which may be the URL where that folder is
        // served.
        let from_flag = context.flags.registry.as_ref().map(|_| config.default_registry()).transpose()?;
        let folder = from_flag.filter(|from_flag| matches!(from_flag.location, Location::Path(_)));
        let registry = folder.map_or_else(|| config.registry_for(&id.name), Ok)?;
        if context.flags.registry.is_none() {
            tarball
                .destinations
                .iter()
                .for_each(|destination| warn_if_elsewhere(context, destination, &registry));
        }
        let asked = self.access;
        let mut access = asked.or(tarball.access);
        if let Location::Path(index) = &registry.location {
            if self.tag != "latest" || access == Some(Access::Restricted) {
                let message =
                    format!("the static index `{registry}` has no tags, and cannot restrict a package");
                let hint = "publish to a server, or leave `--tag` out and pass `--access public`";
                return Err(Error::new(Code::Usage, message, hint));
            }
            crate::index::publish(context, config, index, tarball, self.dry_run)?;
            access = Some(Access::Public);
        } else {
            let remote = Remote::new(context, config, &id.name, &self.otp)?;
            if self.tag == "latest" && !id.version.pre.is_empty() {
                context.warn(
                    Warning::Tag,
                    format!("the pre-release {id} gets the tag `latest`; `--tag next` would keep it apart"),
                );
            }
            let upload = tarball.upload(config.limits)?;
            if self.dry_run {
                match remote.preview(&upload, &self.tag, asked) {
                    Ok(preview) => access = preview.0,
                    Err(error) if error.code() == Code::Rejected => return Err(error),
                    Err(error) => context.warn(
                        Warning::Incomplete,
                        format!("the registry was not checked: {}", error.faults()[0].message),
                    ),
                }
            } else {
                access = remote.publish(&upload, &self.tag, asked)?;
            }
        }
        let (files, bytes) =
            (count(tarball.package.tree.files().len(), "file"), size(tarball.bytes.len() as u64));
        let access = access.map(Access::as_str);
        let shown = access.map(|access| format!("{access}, ")).unwrap_or_default();
        let summary = format!("{id} to {registry} ({files}, {bytes}, {shown}tag {})", self.tag);
        let mut lines = Vec::new();
        if self.dry_run {
            lines.extend(
                tarball.package.tree.files().map(|(path, item)| format!("{:>9}  {path}", size(item.len))),
            );
            lines.extend([format!("integrity: {}", tarball.integrity), format!("Would publish {summary}")]);
        } else {
            context.ui.status("Published", summary);
        }
        let mut value = tarball.to_json();
        value["registry"] = json!(registry.to_string());
        (value["tag"], value["access"], value["dryRun"]) =
            (json!(self.tag), json!(access), json!(self.dry_run));
        Ok((value, lines))
    }
}

fn warn_if_elsewhere(context: &Context, Destination { field, url }: &Destination, registry: &Registry) {
    if !Location::parse(url, Path::new(".")).is_ok_and(|named| named.is_same(&registry.location)) {
        context.warn(Warning::IgnoredSetting, format!(
            "`{field}` names {}, but gdn does not follow it, and publishes to {registry}; choose the registry in \
             `.goondanrc` or with `--registry`",
            redacted_url(url)
        ));
    }
}
