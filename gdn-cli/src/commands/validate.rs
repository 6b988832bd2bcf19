//! `gdn validate`.

use gdn_core::Result;
use gdn_core::load::select;
use gdn_core::project::options::EmbedOptions;
use gdn_core::support::error::Faults;
use serde_json::{Value, json};

use crate::context::{Context, Target};
use crate::install::load_project;
use crate::ui::count;

/// Run the checks of a build, without building
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn validate
  gdn validate --workspace --json")]
pub(crate) struct Args {}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let reports = Faults::collect(context.targets()?.iter().map(|target| validate(context, target)))?;
        context.ui.report_each(context.selects_many(), reports);
        Ok(())
    }
}

fn validate(context: &Context, target: &Target) -> Result<(Value, Vec<String>)> {
    let options =
        target.crate_dir.as_ref().map(|folder| EmbedOptions::read(folder, &context.warnings)).transpose()?;
    let loaded = load_project(context, &context.config(target.folder())?, target)?;
    let files: usize = select::select(&loaded, &options.unwrap_or_default())?
        .iter()
        .map(|selection| selection.files.len())
        .sum();
    let resources = loaded
        .members
        .iter()
        .flat_map(|member| &member.replaced)
        .filter(|&&is_replaced| !is_replaced)
        .count();
    let id = loaded.members.last().map(|project| project.package.id.to_string()).unwrap_or_default();
    let packages = loaded.members.len();
    context.flush_warnings();
    context.ui.status(
        "Valid",
        format!(
            "{id}: {}, {}, {}",
            count(packages, "package"),
            count(resources, "resource"),
            count(files, "file")
        ),
    );
    Ok((json!({ "project": id, "packages": packages, "resources": resources, "files": files }), Vec::new()))
}
