//! `gdn package fetch`, and the lockfiles that it and `vendor` cover.

use std::path::PathBuf;

use gdn_core::project::Project;
use gdn_core::project::config::Config;
use gdn_core::project::lockfile::{Locked, Lockfile};
use gdn_core::project::plan::Plan;
use gdn_core::supply::store::{Store, VerifiedArchive};
use gdn_core::support::error::{Faults, Warnings};
use gdn_core::{Code, Result};
use serde_json::json;

use crate::context::{Context, Target};
use crate::ui::count;

/// Fill the store with every locked archive, so that builds need no network
///
/// The lockfile alone is enough, as in a Docker layer. With --workspace, the crates that the workspace depends on
/// are covered too.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn package fetch
  gdn package fetch --workspace --state-root .cache/gdn")]
pub(crate) struct Args {
    /// Print the path of each lockfile, and fetch nothing
    #[arg(long)]
    list_lockfiles: bool,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let covered = Covered::new(context)?;
        if self.list_lockfiles {
            let paths: Vec<String> = covered
                .lockfiles
                .iter()
                .map(|(target, ..)| target.lockfile().to_string_lossy().into_owned())
                .collect();
            context.ui.report(&json!(paths), paths.clone());
            return Ok(());
        }
        let home = context.home()?;
        let mut fetched = covered.each(context, |locked, mut archive| {
            if archive.path() != Store::path(&home, archive.digest()) {
                let (mut incoming, source) = (Store::new([home.clone()]).begin()?, archive.path().to_owned());
                incoming.append_all(archive.reader()?, u64::MAX, &source)?;
                incoming.commit(&locked.integrity, source.display())?;
            }
            Ok((locked.id.to_string(), archive.digest().to_string()))
        })?;
        fetched.sort();
        fetched.dedup();
        context.ui.status("Fetched", format!("{} into {}", count(fetched.len(), "archive"), home.display()));
        let archives: Vec<_> =
            fetched.iter().map(|(id, integrity)| json!({ "package": id, "integrity": integrity })).collect();
        context.ui.report(&json!({ "archives": archives }), []);
        Ok(())
    }
}

/// The lockfiles of the selected projects; under `--workspace`, also those of the crates that they depend on.
pub(super) struct Covered {
    /// The workspace's root, or else the first project's folder.
    pub(super) root: PathBuf,
    pub(super) lockfiles: Vec<(Target, Config, Lockfile)>,
}

impl Covered {
    pub(super) fn new(context: &Context) -> Result<Self> {
        let (root, targets) = match context.flags.workspace {
            true => context.embedding_crates()?,
            false => context.targets().map(|targets| (targets[0].folder().to_owned(), targets))?,
        };
        let lockfiles = Faults::collect(targets.into_iter().map(|target| {
            // Another author's crate does not get to say where tokens go.
            let is_own = !context.flags.workspace || target.manifest.starts_with(&root);
            let config = context.config(if is_own { target.folder() } else { &root })?;
            let lockfile = Lockfile::read(&target.lockfile(), config.limits)?;
            match Project::read(&target.manifest, config.limits, &Warnings::default()) {
                Ok(project) => drop(Plan::new(&project, lockfile.as_ref())?),
                Err(error)
                    if lockfile.is_some() && matches!(error.code(), Code::ConfigInvalid | Code::NotFound) => {
                }
                Err(error) => return Err(error),
            }
            Ok(lockfile.map(|lockfile| (target, config, lockfile)))
        }))?;
        Ok(Self { root, lockfiles: lockfiles.into_iter().flatten().collect() })
    }

    /// Gives every archive to `work`.
    pub(super) fn each<T: Send>(
        &self,
        context: &Context,
        work: impl Fn(&Locked, VerifiedArchive) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let results = self.lockfiles.iter().map(|(target, config, lockfile)| {
            context
                .supply(config, target.folder())
                .each(&lockfile.packages.values().collect::<Vec<_>>(), &work)
        });
        Ok(Faults::collect(results)?.into_iter().flatten().collect())
    }
}
