//! Updates the lockfile, the store and `bundles/` to match a manifest.
//!
//! None of the user's files is written until every archive has been fetched and verified.

mod changes;
mod checksums;
mod conflict;
mod crate_contents;
mod downloads;
mod embedded;
mod features;
mod fetchers;
mod following;
mod format;
mod history;
mod layout;
mod leftovers;
mod load;
mod machine;
mod overlays;
mod pin;
mod previous;
mod published;
mod reaching;
mod reconcile;
mod release_status;
mod rustls_clash;
mod scoda;
mod secrets;
mod shared_copies;
mod shipped;
mod solver;
mod sources;
pub(crate) mod survey;
mod unpacked;
mod unused;

use std::collections::{BTreeMap, BTreeSet};

pub(crate) use crate_contents::report_files_not_in_crate;
pub(crate) use embedded::{Embedded, EmbeddedSize};
pub(crate) use features::{NeededFeature, warn_about_packages_out_of_reach, warn_build_will_fail};
pub(crate) use fetchers::warn_if_hard_to_fetch;
pub(crate) use following::{check_entries, try_entries};
use gdn_core::load::select::Selector;
use gdn_core::model::integrity::Digest;
use gdn_core::model::name::PackageName;
use gdn_core::project::Project;
use gdn_core::project::conditions;
use gdn_core::project::config::Config;
use gdn_core::project::download::Download;
use gdn_core::project::lockfile::{Lockfile, Variants};
use gdn_core::project::plan::Plan;
use gdn_core::supply::store::Store;
use gdn_core::support::map::SortedMap;
use gdn_core::support::warning::Warnings;
use gdn_core::support::{fs, unfinished};
use gdn_core::{Code, Result, Version};
pub(crate) use history::History;
pub(crate) use load::load_project;
pub(crate) use previous::{Previous, reachable_names};
use reconcile::{Reconciled, Reconciler};
pub(crate) use rustls_clash::warn_if_rustls_clashes;
pub(crate) use scoda::write_scoda_lock;
pub(crate) use shared_copies::SharedCopies;
pub(crate) use shipped::{ShippedProject, linked_registry, shares_origin};
pub(crate) use solver::Solver;
pub(crate) use sources::Sources;
pub(crate) use unpacked::UnpackedPackages;

use crate::context::{Context, Target};
use crate::edit::YamlFile;
use crate::interrupt;
use crate::lock::Lock;
use crate::resolve::RuledOut;
use crate::ui::count;

/// The options of one install, as a command sets them.
#[derive(Clone, Debug, Default)]
pub(crate) struct InstallOptions {
    /// Fail if the lockfile would change.
    pub(crate) frozen: bool,
    /// Download only what is needed to pin a hash, and unpack nothing.
    pub(crate) lockfile_only: bool,
    pub(crate) allow_yanked: bool,
    /// The command rewrites SCODA's lockfile afterwards, so do not warn that it is outdated.
    pub(crate) scoda_lock: bool,
    pub(crate) update_all: bool,
    pub(crate) update: BTreeSet<PackageName>,
    /// The downloads to fetch again and pin with a new hash.
    pub(crate) refetch: BTreeSet<PackageName>,
    /// The downloads whose `include` and `exclude` patterns must still match.
    pub(crate) checks_patterns_of: BTreeSet<PackageName>,
    /// The expected SHA-256 of downloads, from `--sha256`.
    pub(crate) checksums: BTreeMap<PackageName, Digest>,
    /// Record the SHA-256 of each download that is pinned, also where no publisher has given it.
    pub(crate) records_sha256: bool,
    /// Versions to keep if they satisfy the requirements, although the lockfile does not pin them.
    pub(crate) prefer: BTreeMap<PackageName, Version>,
    /// Versions that must be chosen.
    pub(crate) exact: BTreeMap<PackageName, Version>,
    /// Versions that must not be chosen.
    pub(crate) ruled_out: RuledOut,
}

/// A project that is locked for editing. Other gdn commands wait for the lock, so that no edit is lost.
pub(crate) struct OpenProject<'a> {
    pub(crate) target: &'a Target,
    pub(crate) sources: Sources<'a>,
    _lock: Option<Lock>,
}

impl<'a> OpenProject<'a> {
    pub(crate) fn new(context: &'a Context, config: &'a Config, target: &'a Target) -> Result<Self> {
        // Errors are ignored here. Code that needs valid options reads them again and reports the errors.
        let embed_options = target.options(&Warnings::default()).unwrap_or_default();
        let sources = Sources::new(context, config, target.folder())?.with_embed_options(embed_options);
        let lock = Lock::on_folder(target.folder(), &context.ui).ok();
        // Removes the temporary files of killed runs now, since this run may never write to these folders.
        let unpacked = UnpackedPackages::new(&sources.home, config.limits).root();
        let folders = [target.folder(), &sources.home, &Store::folder(&sources.home), &unpacked];
        folders.into_iter().chain(target.crate_dir.as_deref()).for_each(unfinished::remove_leftovers);
        Ok(Self { target, sources, _lock: lock })
    }

    /// Opens the project's manifest for editing.
    pub(crate) fn manifest(&self) -> Result<YamlFile> {
        YamlFile::open(&self.target.manifest, Code::SchemaInvalid, self.sources.config.limits)?
            .ok_or_else(|| gdn_core::project::no_manifest(&self.target.manifest))
    }

    /// Reads the project's lockfile. One that is missing or cannot be read counts as empty.
    pub(crate) fn lockfile_or_empty(&self) -> Lockfile {
        Lockfile::read(&self.target.lockfile(), self.sources.config.limits).ok().flatten().unwrap_or_default()
    }

    /// Parses the project from `manifest`, including its unsaved edits.
    pub(crate) fn project(&self, manifest: &YamlFile) -> Result<Project> {
        Project::parse(
            &manifest.to_bytes(),
            &self.target.manifest,
            self.sources.config.limits,
            &self.sources.context.warnings,
        )
    }

    /// Pins the downloads of `manifest`. A later install in the same run reuses the pins.
    pub(crate) fn pin_downloads(
        &self,
        manifest: &YamlFile,
        options: &InstallOptions,
    ) -> Result<SortedMap<PackageName, Variants>> {
        downloads::pin_all(&self.sources, &self.project(manifest)?, &self.lockfile_or_empty(), options)
            .map(downloads::variants_of)
    }

    /// Fails if an `include` or `exclude` pattern of the download `name` matches in none of its variants.
    pub(crate) fn check_patterns(&self, selector: &Selector<'_>, name: &PackageName) -> Result<()> {
        let (explicit, sources) = (selector.options.explicit_for(name), &self.sources);
        if explicit.include.or(explicit.exclude).is_none() {
            return Ok(());
        }
        let variants = selector.plan.variants(name);
        let packages = survey::packages(selector, &variants, &sources.supply, sources.config.limits)?;
        selector.check_variants(&packages, &sources.context.warnings)
    }

    /// Resolves, fetches and unpacks the dependencies, and returns the lockfile. It also saves `manifest` if that was
    /// edited, enables the Cargo features that the archives need, and prints what changed.
    pub(crate) fn install(&self, manifest: &YamlFile, options: &InstallOptions) -> Result<Lockfile> {
        let mut enabled = Vec::new();
        let lockfile = self.install_with(manifest, options, |plan| {
            if !options.checks_patterns_of.is_empty() {
                let embed_options = self.target.options(&self.sources.context.warnings)?;
                let selector = Selector::new(plan, &embed_options, None);
                options
                    .checks_patterns_of
                    .iter()
                    .try_for_each(|name| self.check_patterns(&selector, name))?;
            }
            features::enable_for_pins(self, plan, options, &mut enabled)
        })?;
        for feature in enabled {
            self.sources.context.ui.status("Enabled", feature.enabled_message());
        }
        Ok(lockfile)
    }

    /// Installs as [`OpenProject::install`] does, but enables no Cargo features. `check` runs before anything is
    /// written: it can fail the install, or return one more staged file to commit with the others.
    pub(crate) fn install_with(
        &self,
        manifest: &YamlFile,
        options: &InstallOptions,
        check: impl FnOnce(Plan<'_>) -> Result<Option<fs::Staged>>,
    ) -> Result<Lockfile> {
        let (project, sources) = (self.project(manifest)?, &self.sources);
        let mut options = options.clone();
        let previous = Previous::read(sources, &project, &mut options)?;
        // The shared lock stops `cache clean` from running meanwhile. Failing to take it is not an error, since a
        // read-only home works when everything is installed already.
        let _store_lock = Lock::shared(&sources.home, &sources.context.ui).ok();
        let unpacked = UnpackedPackages::new(&sources.home, sources.config.limits);
        let reconciler = Reconciler { sources, project: &project, options: &options, unpacked: &unpacked };
        let Reconciled { lockfile, staged } = reconciler.reconcile(&previous)?;

        let plan = Plan::new(&project, Some(&lockfile))?;
        let fetched_count = if options.lockfile_only { 0 } else { machine::fetch_variants(self, plan)? };
        let mut files = Vec::from_iter(check(plan)?);
        let edited = manifest.stage()?;
        let (text, is_edited) = (lockfile.to_yaml(), edited.is_some());
        let is_changed = !previous.is_equivalent_to(&lockfile, is_edited)
            || options.lockfile_only && previous.bytes != text.as_bytes();
        if is_changed && !options.frozen {
            files.push(fs::Staged::new(&project.lockfile_path(), text.as_bytes())?);
        }
        files.extend(edited);
        let new_count = unpacked.commit(staged, &sources.context.ui)? + fetched_count;
        interrupt::commit_together(files)?;
        let history = History::new(&sources.home);
        for locked in previous.pins.pins().chain(lockfile.pins()) {
            history.record(&locked.id, &locked.integrity);
        }

        if project.downloads.values().any(Download::has_variants) {
            let warnings = &sources.context.warnings;
            let embed_options = self.target.options(warnings).unwrap_or_default();
            conditions::warn_about_variants(&embed_options, &project.manifest, warnings);
        }
        previous
            .conflict
            .iter()
            .for_each(|conflict| conflict.name_other_sides(&lockfile, &sources.context.warnings));
        overlays::warn_about_hidden_changes(self, &previous.pins, &lockfile);
        unused::warn(self.target, plan, &previous.pins, &sources.context.warnings);
        sources.context.flush_warnings();
        let printed_changes = changes::print(sources.context, &previous.pins, &lockfile);
        if is_changed && !options.scoda_lock {
            scoda::warn_if_outdated(sources.context, &project, &previous.pins, &lockfile);
        }
        if is_edited && !printed_changes {
            sources
                .context
                .ui
                .status("Updated", self.target.manifest.file_name().unwrap_or_default().to_string_lossy());
        }
        let packages = count(lockfile.packages.len() + lockfile.downloads.len(), "package");
        match (options.lockfile_only, new_count) {
            (true, _) => sources.context.ui.status("Locked", packages),
            (false, 0) if is_edited || printed_changes => {}
            (false, 0) => sources.context.ui.status("Checked", format!("{packages}, already in place")),
            (false, _) => sources.context.ui.status("Installed", packages),
        }
        Ok(lockfile)
    }
}
