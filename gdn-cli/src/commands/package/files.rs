//! `gdn files`.

use std::collections::BTreeSet;

use gdn_core::Result;
use gdn_core::load::select::Selector;
use gdn_core::model::glob::Glob;
use gdn_core::model::name::{PackageName, split_name};
use gdn_core::support::warning::Warning;
use serde_json::json;

use super::dependencies::{as_usage_error, not_a_dependency};
use crate::context::Context;
use crate::ui::{count, size};

/// List the files that a package holds, with their sizes
///
/// The paths are those that `file!` and `include` take. Files that the embed options leave out are listed too, and
/// marked.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn files mermaid
  gdn files mermaid '**/*.min.js'")]
pub(crate) struct Args {
    /// A package of the project
    name: String,
    /// List only the files that match
    #[arg(value_name = "GLOB")]
    pattern: Option<String>,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let given = as_usage_error(PackageName::parse(split_name(&self.name).0))?;
        super::read_project(context, |sources, plan, options| {
            let selector = Selector::new(plan, options, None);
            let names: Vec<&PackageName> = plan.names().collect();
            // Errors from `file!` use the name that the `as` option gives a package, so that name is accepted too.
            let renamed =
                names.iter().find(|name| *options.name_in_binary(name) == given && plan.id(&given).is_none());
            let name = renamed.copied().unwrap_or(&given);
            let package = match (plan.locked(name), plan.project.local(name)) {
                (Some(locked), _) => {
                    selector.apply_overlay_and_license(sources.package(locked)?, sources.config.limits)?
                }
                (None, Some(local)) => selector.read_local(local, sources.config.limits)?,
                (None, None) => return Err(not_a_dependency(name.as_str(), names.into_iter())),
            };
            // Users run this command to correct a wrong pattern in Cargo.toml, so that is only a warning here.
            let selected = selector.files(&package, &context.warnings).unwrap_or_else(|error| {
                context.warnings.push(
                    Warning::BuildWillFail,
                    format!("the build will fail: {}", error.faults()[0].message),
                );
                Vec::new()
            });
            let embedded: BTreeSet<_> = if selector.embeds(name) {
                selected.into_iter().map(|(path, _)| path).collect()
            } else {
                BTreeSet::new()
            };
            let glob = self.pattern.as_deref().map(Glob::new);
            let (mut entries, mut lines, mut bytes) = (Vec::new(), Vec::new(), 0);
            for (path, item) in package
                .tree
                .files()
                .filter(|(path, _)| glob.as_ref().is_none_or(|it| it.matches(path.as_str())))
            {
                let is_embedded = embedded.contains(path);
                entries.push(json!({ "path": path.as_str(), "size": item.len, "executable": item.executable, "embedded": is_embedded }));
                lines.push(format!(
                    "{:>9}  {path}{}",
                    size(item.len),
                    if is_embedded { "" } else { "  (not embedded)" }
                ));
                bytes += item.len;
            }
            let summary = format!("{} of {}, {}", count(lines.len(), "file"), package.id, size(bytes));
            let report =
                json!({ "name": name.as_str(), "version": package.id.version_text(), "files": entries });
            context.ui.report(&report, lines);
            context.ui.status("Listed", summary);
            if let Some([first, _, ..]) = plan.download(name).map(|download| &download.variants[..]) {
                context.ui.status("Note", format!("these are the files of its first variant, {first}"));
            }
            if let Some(pattern) = self.pattern.as_ref().filter(|it| entries.is_empty() && !it.contains('/'))
            {
                context.ui.status(
                    "Note",
                    format!("a pattern starts at the package's root; `**/{pattern}` looks in every folder"),
                );
            }
            Ok(())
        })
    }
}
