//! Loads a project as its build does.

use gdn_core::Result;
use gdn_core::load::{self, Loaded};
use gdn_core::project::Project;
use gdn_core::project::config::Config;
use gdn_core::project::lockfile::Lockfile;
use gdn_core::project::plan::Plan;

use crate::context::{Context, Target};

/// It follows the lockfile alone, and resolves nothing.
pub(crate) fn load_project(context: &Context, config: &Config, target: &Target) -> Result<Loaded> {
    let limits = config.limits;
    let project = Project::read(&target.manifest, limits, &context.warnings)?;
    let lockfile = Lockfile::read(&target.lockfile(), limits)?;
    let plan = Plan::new(&project, lockfile.as_ref())?;
    let supply = context.supply(config, target.folder());
    load::load(plan, &plan.archives(), &supply, &std::env::temp_dir(), limits, &context.warnings)
}
