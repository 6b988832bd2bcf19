//! `gdn fetch`, and the lockfiles that it and `vendor` cover.

use gdn_core::project::Project;
use gdn_core::project::config::Config;
use gdn_core::project::lockfile::{Locked, Lockfile};
use gdn_core::project::plan::Plan;
use gdn_core::supply::store::{Store, VerifiedArchive};
use gdn_core::support::error::Faults;
use gdn_core::support::warning::Warnings;
use gdn_core::{Code, Result};
use serde_json::json;

use crate::context::{Context, Coverage, Covered, Purpose};
use crate::install::History;
use crate::ui::count;

/// Fill the store with every locked archive, so that builds need no network
///
/// The lockfile alone is enough, as in a Docker layer. With --workspace, the crates that the workspace depends on
/// are covered too.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn fetch
  gdn fetch --workspace --state-root .cache/gdn")]
pub(crate) struct Args {
    /// Print the path of each lockfile, and fetch nothing
    #[arg(long)]
    list_lockfiles: bool,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let selected = SelectedLockfiles::new(context)?;
        if self.list_lockfiles {
            let paths: Vec<String> = selected
                .lockfiles
                .iter()
                .map(|(project, ..)| project.target.lockfile().to_string_lossy().into_owned())
                .collect();
            context.ui.report(&json!(paths), paths.clone());
            return Ok(());
        }
        let home = context.home()?;
        let mut fetched = selected.each(context, |locked, mut archive| {
            if archive.path() != Store::path(&home, archive.digest()) {
                let (mut incoming, source) = (Store::new([home.clone()]).begin()?, archive.path().to_owned());
                incoming.append_all(archive.reader()?, u64::MAX, &source)?;
                incoming.commit(&locked.integrity, source.display())?;
            }
            History::new(&home).record(&locked.id, &locked.integrity);
            Ok((locked.id.to_string(), archive.digest().to_string()))
        })?;
        fetched.sort();
        fetched.dedup();
        context.ui.status("Fetched", format!("{} into {}", count(fetched.len(), "archive"), home.display()));
        let archives: Vec<_> =
            fetched.iter().map(|(id, integrity)| json!({ "package": id, "integrity": integrity })).collect();
        context.ui.report(&json!({ "archives": archives, "leftOut": selected.coverage.left_out_json() }), []);
        Ok(())
    }
}

/// The lockfiles of the selected projects; under `--workspace`, also those of the crates that they depend on.
pub(super) struct SelectedLockfiles {
    pub(super) coverage: Coverage,
    pub(super) lockfiles: Vec<(Covered, Config, Lockfile)>,
}

impl SelectedLockfiles {
    pub(super) fn new(context: &Context) -> Result<Self> {
        let coverage = context.coverage(Purpose::Archives)?;
        let lockfiles = Faults::collect(coverage.projects.iter().map(|project| {
            let (target, config) = (&project.target, coverage.config(context, project)?);
            let lockfile = Lockfile::read(&target.lockfile(), config.limits)?;
            match Project::read(&target.manifest, config.limits, &Warnings::default()) {
                Ok(project) => drop(Plan::new(&project, lockfile.as_ref())?),
                Err(error)
                    if lockfile.is_some() && matches!(error.code(), Code::ConfigInvalid | Code::NotFound) => {
                }
                Err(error) if !target.manifest.exists() && !context.flags.workspace => {
                    let hint = format!(
                        "for the crates that it depends on, pass `--workspace`; or {}",
                        error.faults()[0].hint
                    );
                    return Err(error.with_hint(hint));
                }
                Err(error) => return Err(error),
            }
            Ok(lockfile.map(|lockfile| (project.clone(), config, lockfile)))
        }))?;
        Ok(Self { coverage, lockfiles: lockfiles.into_iter().flatten().collect() })
    }

    /// Calls `work` with every archive.
    pub(super) fn each<T: Send>(
        &self,
        context: &Context,
        work: impl Fn(&Locked, VerifiedArchive) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let results = self.lockfiles.iter().map(|(project, config, lockfile)| {
            context
                .supply(config, project.target.folder())
                .fetch_each(&lockfile.pins().collect::<Vec<_>>(), &work)
        });
        Ok(Faults::collect(results)?.into_iter().flatten().collect())
    }
}
