//! `gdn why`.

use std::cell::Cell;
use std::collections::BTreeMap;

use gdn_core::Result;
use gdn_core::model::name::PackageName;
use gdn_core::model::requirement::Requirement;
use serde_json::Value;

use super::dependencies::{as_usage_error, not_a_dependency};
use super::list::Tree;
use crate::context::Context;

/// Show what depends on a package, up to the project
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn why @popperjs/core")]
pub(crate) struct Args {
    /// The package
    name: String,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let name = as_usage_error(Requirement::parse(&self.name))?.name;
        let (remaining_projects, is_found) = (Cell::new(context.targets()?.len()), Cell::new(false));
        super::report_each(context, |selector, _| {
            let plan = selector.plan;
            remaining_projects.set(remaining_projects.get() - 1);
            if plan.id(&name).is_none() {
                let may_be_in_other_project = is_found.get() || remaining_projects.get() > 0;
                return if may_be_in_other_project {
                    Ok((Value::Null, Vec::new()))
                } else {
                    Err(not_a_dependency(name.as_str(), plan.names()))
                };
            }
            is_found.set(true);
            let mut dependents: BTreeMap<PackageName, Vec<PackageName>> = BTreeMap::new();
            for dependent in plan.names() {
                plan.dependencies(dependent)
                    .into_iter()
                    .for_each(|name| dependents.entry(name).or_default().push(dependent.clone()));
            }
            let mut tree =
                Tree::new(selector, "dependents", |name| dependents.get(name).cloned().unwrap_or_default());
            Ok((tree.draw(&name, usize::MAX), tree.lines))
        })
    }
}
