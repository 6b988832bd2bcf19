//! `gdn outdated`.

use std::collections::BTreeMap;

use gdn_core::load::select::Selector;
use gdn_core::model::name::PackageName;
use gdn_core::model::requirement::{Requirement, Spec};
use gdn_core::support::warning::Warning;
use gdn_core::{Result, Version};
use serde_json::{Value, json};

use crate::client::Document;
use crate::context::Context;
use crate::install::{InstallOptions, Solver, Sources};
use crate::policy::Wait;
use crate::ui::table;

/// Show the packages that have newer versions
///
/// "Wanted" is what `update` would choose, and "Latest" what the registry offers. "Waiting" is too young for the
/// minimum release age. A URL, a file or a download has no list of versions, and is named as not checked.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn outdated
  gdn outdated --all --json")]
pub(crate) struct Args {
    /// Show indirect dependencies too
    #[arg(long)]
    all: bool,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        super::report_each(context, |selector, _| self.report(context, selector))
    }

    fn report(&self, context: &Context, selector: &Selector<'_>) -> Result<(Value, Vec<String>)> {
        let plan = selector.plan;
        let folder = plan.project.root.folder();
        let config = context.config(folder)?;
        let sources = Sources::new(context, &config, folder)?.with_embed_options(selector.options.clone());
        let pins = plan.lockfile().cloned().unwrap_or_default();
        let options = InstallOptions { update_all: true, ..InstallOptions::default() };
        let updated = Solver::new(&sources).solve(plan.project, &pins, &options);
        // A failed resolution, as when the only match is yanked, just means that no update is available.
        let updated = updated.or_else(|error| match error.code() {
            gdn_core::Code::NotFound | gdn_core::Code::VersionConflict => {
                context.warnings.push(
                    Warning::OlderVersion,
                    format!("`update` would fail: {}", error.faults()[0].message),
                );
                Ok(Default::default())
            }
            _ => Err(error),
        })?;
        let direct = plan.project.requirements();
        let (mut rows, mut entries) =
            (vec![["Package", "Current", "Wanted", "Latest", ""].map(str::to_owned)], Vec::new());
        for (id, real) in plan
            .registry_pins()
            .iter()
            .filter_map(|locked| Some((&locked.id, locked.real_name()?)))
            .filter(|(id, _)| self.all || direct.contains_key(&id.name))
        {
            let Some(document) = sources.registries.document(real)? else {
                let (name, current) = (id.name.as_str(), id.version.to_string());
                entries.push(json!({ "name": name, "current": current, "wanted": null, "latest": null }));
                rows.push([name, &current, "-", "not in its registry", ""].map(str::to_owned));
                continue;
            };
            let wanted = updated.picks.get(&id.name).map_or(&id.version, |pick| &pick.release.version);
            let latest = document.best(&Spec::Bare, false).map_or(&id.version, |release| &release.version);
            let waiting = waiting(&document, &id.name, direct.get(&id.name), &id.version);
            if *wanted == id.version && *latest <= id.version && waiting.is_empty() {
                continue;
            }
            let waits = waiting.iter().map(describe).collect::<Vec<_>>().join(", ");
            let row =
                [id.name.to_string(), id.version.to_string(), wanted.to_string(), latest.to_string(), waits];
            let mut entry = json!({ "name": row[0], "current": row[1], "wanted": row[2], "latest": row[3] });
            if !waiting.is_empty() {
                "Waiting".clone_into(&mut rows[0][4]);
                entry["waiting"] = waiting.iter().map(to_json).collect();
            }
            entries.push(entry);
            rows.push(row);
        }
        let by_address = plan.one_pin_each().into_iter().filter(|locked| locked.real_name().is_none());
        let unchecked: Vec<String> = by_address.map(|locked| locked.id.to_string()).collect();
        if entries.is_empty() {
            rows.clear();
            if unchecked.is_empty() {
                context.ui.status("Checked", "everything is up to date");
            } else if unchecked.len() < plan.one_pin_each().len() {
                context.ui.status("Checked", "no registry has a newer version");
            }
        }
        let mut lines = table(&rows);
        lines.extend(unchecked.iter().map(|id| format!("Not checked: {id}, which is pinned by its address")));
        let project = plan.project.root.id.to_string();
        Ok((json!({ "project": project, "packages": entries, "notChecked": unchecked }), lines))
    }
}

/// Returns the versions above `current` that would be wanted, or be the latest, if they were old enough. `written` is
/// what the project asks for, if it is a direct dependency.
fn waiting<'a>(
    document: &'a Document,
    name: &PackageName,
    written: Option<&String>,
    current: &Version,
) -> BTreeMap<&'a Version, Wait> {
    let requested = Requirement::of(name.clone(), written.unwrap_or(&format!("^{current}"))).spec;
    let highest = [requested, Spec::Bare].map(|spec| document.waiting(&spec).last());
    highest.into_iter().flatten().filter(|(version, _)| *version > current).collect()
}

fn describe((version, wait): (&&Version, &Wait)) -> String {
    wait.until().map_or_else(|| version.to_string(), |until| format!("{version} until {until:.0}"))
}

fn to_json((version, wait): (&&Version, &Wait)) -> Value {
    json!({ "version": version.to_string(), "until": wait.until().map(|until| format!("{until:.0}")) })
}
