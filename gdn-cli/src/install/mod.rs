//! Brings the lockfile, the store and `bundles/` in line with a manifest.
//!
//! Nothing of the user's is written until everything has been fetched and checked.

mod address;
mod advice;
mod announce;
mod conflict;
mod embedded;
mod load;
mod pin;
mod previous;
mod scoda;
mod settle;
mod solver;
mod sources;
mod unpacked;

use std::collections::{BTreeMap, BTreeSet};

pub(crate) use embedded::Embedded;
use gdn_core::model::integrity::Digest;
use gdn_core::model::name::PackageName;
use gdn_core::project::Project;
use gdn_core::project::config::Config;
use gdn_core::project::lockfile::Lockfile;
use gdn_core::project::plan::Plan;
use gdn_core::support::fs;
use gdn_core::{Code, Result, Version};
pub(crate) use load::load_project;
pub(crate) use previous::Previous;
pub(crate) use scoda::write_scoda_lock;
use settle::{Settled, Settler};
pub(crate) use solver::Solver;
pub(crate) use sources::Sources;
pub(crate) use unpacked::UnpackedPackages;

use crate::context::{Context, Target};
use crate::edit::YamlFile;
use crate::lock::Lock;
use crate::ui::count;

/// What a command asks for.
#[derive(Clone, Debug, Default)]
pub(crate) struct Goal {
    /// Fail if the lockfile would change.
    pub(crate) frozen: bool,
    /// Download only what is needed to pin a hash, and unpack nothing.
    pub(crate) lockfile_only: bool,
    pub(crate) allow_yanked: bool,
    /// SCODA's lockfile is written next.
    pub(crate) scoda_lock: bool,
    pub(crate) update_all: bool,
    pub(crate) update: BTreeSet<PackageName>,
    /// Addresses whose bytes are pinned anew.
    pub(crate) refetch: BTreeSet<PackageName>,
    /// The publishers' checksums for addresses.
    pub(crate) checksums: BTreeMap<PackageName, Digest>,
    /// Versions that stay while they fit, though they have no pin.
    pub(crate) prefer: BTreeMap<PackageName, Version>,
    /// Versions that must be chosen.
    pub(crate) exact: BTreeMap<PackageName, Version>,
}

/// A project that is being changed. Other gdn commands wait for it, so that no edit is lost.
pub(crate) struct OpenProject<'a> {
    pub(crate) target: &'a Target,
    pub(crate) sources: Sources<'a>,
    _lock: Option<Lock>,
}

impl<'a> OpenProject<'a> {
    pub(crate) fn new(context: &'a Context, config: &'a Config, target: &'a Target) -> Result<Self> {
        let sources = Sources::new(context, config, target.folder())?;
        Ok(Self { target, sources, _lock: Lock::on_folder(target.folder()).ok() })
    }

    /// The project's manifest, for editing.
    pub(crate) fn manifest(&self) -> Result<YamlFile> {
        YamlFile::open(&self.target.manifest, Code::SchemaInvalid, self.sources.config.limits)?
            .ok_or_else(|| gdn_core::project::no_manifest(&self.target.manifest))
    }

    /// The project as it would be with `manifest`.
    pub(crate) fn project(&self, manifest: &YamlFile) -> Result<Project> {
        Project::parse(
            &manifest.to_bytes(),
            &self.target.manifest,
            self.sources.config.limits,
            &self.sources.context.warnings,
        )
    }

    /// Does all of it, saves `manifest` if it was edited, and says what changed.
    pub(crate) fn install(&self, manifest: &YamlFile, goal: &Goal) -> Result<Lockfile> {
        self.install_with(manifest, goal, |_| Ok(None))
    }

    /// [`OpenProject::install`]. Before anything is written, `check` may refuse the outcome, or stage another file.
    pub(crate) fn install_with(
        &self,
        manifest: &YamlFile,
        goal: &Goal,
        check: impl FnOnce(Plan<'_>) -> Result<Option<fs::Staged>>,
    ) -> Result<Lockfile> {
        let (project, sources) = (self.project(manifest)?, &self.sources);
        let mut goal = goal.clone();
        let previous = Previous::read(sources, &project, &mut goal)?;
        // A home that cannot be written is fine while everything is in place.
        let _no_clean_up = Lock::shared(&sources.home).ok();
        let unpacked = UnpackedPackages::new(&sources.home, sources.config.limits);
        let settler = Settler { sources, project: &project, goal: &goal, unpacked: &unpacked };
        let Settled { lockfile, staged } = settler.settle(&previous)?;

        let text = lockfile.to_yaml();
        let is_changed = previous.on_disk.as_ref() != Some(&lockfile)
            || goal.lockfile_only && previous.bytes != text.as_bytes();
        let mut files = Vec::from_iter(check(Plan::new(&project, Some(&lockfile))?)?);
        if is_changed && !goal.frozen {
            files.push(fs::Staged::new(&project.lockfile_path(), text.as_bytes())?);
        }
        let edited = manifest.stage()?;
        let is_edited = edited.is_some();
        files.extend(edited);
        let new_count = unpacked.commit(staged)?;
        files.into_iter().try_for_each(fs::Staged::commit)?;

        sources.context.flush_warnings();
        announce::changes(sources.context, &previous.pins, &lockfile);
        if is_changed && !goal.scoda_lock {
            scoda::warn_if_behind(sources.context, &project, &previous.pins, &lockfile);
        }
        if is_edited && !is_changed {
            sources
                .context
                .ui
                .status("Updated", self.target.manifest.file_name().unwrap_or_default().to_string_lossy());
        }
        let packages = count(lockfile.packages.len(), "package");
        match (goal.lockfile_only, new_count) {
            (true, _) => sources.context.ui.status("Locked", packages),
            (false, 0) if is_edited => {}
            (false, 0) => sources.context.ui.status("Checked", format!("{packages}, already in place")),
            (false, _) => sources.context.ui.status("Installed", packages),
        }
        Ok(lockfile)
    }
}
