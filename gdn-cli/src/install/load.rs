//! Loads a project as its build does.

use gdn_core::Result;
use gdn_core::load::select::Selector;
use gdn_core::load::{self, Loaded};
use gdn_core::project::config::Config;
use gdn_core::project::options::EmbedOptions;
use gdn_core::project::plan::Plan;

use super::survey;
use crate::context::{Context, Target};

/// Loads every package, whatever the embed options say. It follows the lockfile alone, and resolves nothing.
pub(crate) fn load_project(context: &Context, config: &Config, target: &Target) -> Result<Loaded> {
    let (limits, options) = (config.limits, EmbedOptions::default());
    let (project, lockfile) = target.read(limits, &context.warnings)?;
    let selector = Selector::new(Plan::new(&project, lockfile.as_ref())?, &options, None);
    let supply = context.supply(config, target.folder());
    let archives = survey::packages(&selector, &selector.archives(), &supply, limits)?;
    load::load_and_check(&selector, archives, limits, &context.warnings)
}
