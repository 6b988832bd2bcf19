//! `gdn validate`.

use gdn_core::config::Config;
use gdn_core::error::Faults;
use gdn_core::load::{self, Loaded};
use gdn_core::lockfile::Lockfile;
use gdn_core::options::EmbedOptions;
use gdn_core::plan::Plan;
use gdn_core::project::Project;
use gdn_core::{Result, select};
use serde_json::{Value, json};

use crate::context::Context;
use crate::target::Target;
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

/// Loads a project as its build does, from its lockfile alone.
pub(crate) fn load_project(context: &Context, config: &Config, target: &Target) -> Result<Loaded> {
    let limits = config.limits;
    let project = Project::read(&target.manifest, limits, &context.warnings)?;
    let lockfile = Lockfile::read(&target.lockfile(), limits)?;
    let plan = Plan::new(&project, lockfile.as_ref())?;
    let supply = context.supply(config, target.folder());
    load::load(plan, &plan.archives(), &supply, &std::env::temp_dir(), limits, &context.warnings)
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
