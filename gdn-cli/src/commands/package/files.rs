//! `gdn package files`.

use std::collections::BTreeSet;

use gdn_core::Result;
use gdn_core::load::{Package, select};
use gdn_core::model::glob::Glob;
use gdn_core::model::name::{PackageName, split_name};
use gdn_core::project::usage::Usage;
use serde_json::json;

use super::dependencies::{argument, not_a_dependency};
use crate::context::Context;
use crate::ui::{count, size};

/// List the files that a package holds, with their sizes
///
/// The paths are those that `file!` and `include` take. Files that the embed options leave out are listed too, and
/// marked.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn package files mermaid
  gdn package files mermaid '**/*.min.js'")]
pub(crate) struct Args {
    /// A package of the project
    name: String,
    /// List only the files that match
    #[arg(value_name = "GLOB")]
    pattern: Option<String>,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let given = argument(PackageName::parse(split_name(&self.name).0))?;
        super::read_project(context, |sources, plan, options| {
            let archives = plan.archives().into_iter().map(|locked| &locked.id.name);
            let names: Vec<&PackageName> =
                archives.chain(plan.project.locals().map(|local| &local.id.name)).collect();
            // A message from `file!` has the name in the binary.
            let renamed =
                names.iter().find(|name| *options.name_in_binary(name) == given && plan.id(&given).is_none());
            let name = renamed.copied().unwrap_or(&given);
            let package = match (plan.locked(name), plan.project.local(name)) {
                (Some(locked), _) => sources.package(locked)?,
                (None, Some(local)) => {
                    Package::from_local(local, local.id == plan.project.root.id, sources.config.limits)?
                }
                (None, None) => return Err(not_a_dependency(name.as_str(), names.into_iter())),
            };
            // A wrong pattern in Cargo.toml is what this command helps to correct, so it is no error here.
            let selected = select::files(&package, options, false).unwrap_or_default();
            let is_used = Usage::of(plan, options, None).embedded.contains(name);
            let embedded: BTreeSet<_> =
                selected.into_iter().map(|(path, _)| path).filter(|_| is_used).collect();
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
                json!({ "name": name.as_str(), "version": package.id.version.to_string(), "files": entries });
            context.ui.report(&report, lines);
            context.ui.status("Listed", summary);
            if let Some(pattern) = self.pattern.as_ref().filter(|it| bytes == 0 && !it.contains('/')) {
                context.ui.status(
                    "Note",
                    format!("a pattern starts at the package's root; `**/{pattern}` looks in every folder"),
                );
            }
            Ok(())
        })
    }
}
