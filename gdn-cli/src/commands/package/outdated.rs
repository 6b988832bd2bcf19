//! `gdn package outdated`.

use gdn_core::Result;
use gdn_core::model::requirement::Spec;
use gdn_core::project::lockfile::Lockfile;
use gdn_core::project::plan::Plan;
use serde_json::{Value, json};

use crate::context::Context;
use crate::install::{Goal, Solver, Sources};
use crate::ui::table;

/// Show the packages that have newer versions
///
/// "Wanted" is what `update` would choose, and "Latest" what the registry offers.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn package outdated
  gdn package outdated --all --json")]
pub(crate) struct Args {
    /// Show indirect dependencies too
    #[arg(long)]
    all: bool,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        super::report_each(context, |plan| self.report(context, plan))
    }

    fn report(&self, context: &Context, plan: Plan<'_>) -> Result<(Value, Vec<String>)> {
        let folder = plan.project.root.folder();
        let config = context.config(folder)?;
        let sources = Sources::new(context, &config, folder)?;
        let packages =
            plan.archives().into_iter().map(|locked| (locked.id.name.clone(), locked.clone())).collect();
        let (pins, goal) =
            (Lockfile { packages, ..Lockfile::default() }, Goal { update_all: true, ..Goal::default() });
        let updated = Solver::new(&sources).solve(plan.project, &pins, &goal);
        // That no update is possible, as when the only match is yanked, is an answer too.
        let updated = updated.or_else(|error| match error.code() {
            gdn_core::Code::NotFound | gdn_core::Code::VersionConflict => {
                context.warnings.push(format!("`update` would fail: {}", error.faults()[0].message));
                Ok(Default::default())
            }
            _ => Err(error),
        })?;
        let direct = plan.project.requirements();
        let (mut rows, mut entries) =
            (vec![["Package", "Current", "Wanted", "Latest"].map(str::to_owned)], Vec::new());
        // What is pinned by its address has no list of versions.
        for (id, real) in plan
            .archives()
            .iter()
            .filter_map(|locked| Some((&locked.id, locked.real_name()?)))
            .filter(|(id, _)| self.all || direct.contains_key(&id.name))
        {
            let Some(document) = sources.registries.document(real)? else {
                let (name, current) = (id.name.as_str(), id.version.to_string());
                entries.push(json!({ "name": name, "current": current, "wanted": null, "latest": null }));
                rows.push([name, &current, "-", "not in its registry"].map(str::to_owned));
                continue;
            };
            let wanted = updated.picks.get(&id.name).map_or(&id.version, |pick| &pick.release.version);
            let latest = document.best(&Spec::Bare, false).map_or(&id.version, |release| &release.version);
            if *wanted != id.version || *latest > id.version {
                let row =
                    [id.name.to_string(), id.version.to_string(), wanted.to_string(), latest.to_string()];
                entries
                    .push(json!({ "name": row[0], "current": row[1], "wanted": row[2], "latest": row[3] }));
                rows.push(row);
            }
        }
        if entries.is_empty() {
            context.ui.status("Checked", "everything is up to date");
            rows.clear();
        }
        Ok((json!({ "project": plan.project.root.id.to_string(), "packages": entries }), table(&rows)))
    }
}
