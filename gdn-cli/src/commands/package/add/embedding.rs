//! Writes the embed options of `add` to Cargo.toml, and reports how much will be embedded.

use gdn_core::load::select::Selector;
use gdn_core::model::name::PackageName;
use gdn_core::package::{Format, Package};
use gdn_core::project::conditions;
use gdn_core::project::options::EmbedOptions;
use gdn_core::project::plan::Plan;
use gdn_core::project::usage::Usage;
use gdn_core::support::fs;
use gdn_core::support::warning::Warnings;
use gdn_core::{Code, Error, Result};

use super::advice::advise;
use super::flags::EmbedFlags;
use crate::edit::CargoToml;
use crate::install::{
    Embedded, EmbeddedSize, NeededFeature, OpenProject, warn_about_packages_out_of_reach,
    warn_build_will_fail,
};
use crate::ui::size;

pub(super) struct Embedding<'a> {
    open: &'a OpenProject<'a>,
    names: &'a [PackageName],
    flags: &'a EmbedFlags,
    /// `None` for a project that no crate embeds.
    cargo_toml: Option<CargoToml>,
    options: EmbedOptions,
    /// The status lines to print after every file is written.
    statuses: Vec<Status>,
    /// The lines that follow the summary.
    notes: Vec<Status>,
}

/// A verb and its message.
type Status = (&'static str, String);

impl<'a> Embedding<'a> {
    /// Reads the embed options, and applies `flags` to each of `names`.
    pub(super) fn new(
        open: &'a OpenProject<'a>,
        names: &'a [PackageName],
        flags: &'a EmbedFlags,
    ) -> Result<Self> {
        let mut cargo_toml = open.target.crate_dir.as_deref().map(CargoToml::read).transpose()?;
        let mut options = open.target.options(&open.sources.context.warnings)?;
        if let Some(flag) = flags.first_given() {
            let Some(cargo_toml) = &mut cargo_toml else {
                let message = format!("`{flag}` is written to Cargo.toml, and no crate embeds this manifest");
                return Err(Error::new(
                    Code::Usage,
                    message,
                    "run this in the crate, or choose it with `-p NAME`",
                ));
            };
            names.iter().try_for_each(|name| flags.apply(name, &mut options, cargo_toml))?;
        }
        Ok(Self { open, names, flags, cargo_toml, options, statuses: Vec::new(), notes: Vec::new() })
    }

    /// Stages Cargo.toml. It fails if an added package would break the next build.
    pub(super) fn prepare(&mut self, plan: Plan<'_>) -> Result<Option<fs::Staged>> {
        self.enable_features(plan)?;
        let (selector, sources) = (Selector::new(plan, &self.options, None), &self.open.sources);
        let warnings = &sources.context.warnings;
        conditions::warn_about_unmet_conditions(&self.options, warnings);
        let mut notes = Vec::new();
        for name in self.names {
            let package = match (plan.project.local(name), plan.locked(name)) {
                (Some(local), _) => selector.read_local(local, sources.config.limits)?,
                (None, Some(locked)) if self.flags.has_patterns() && locked.file().is_some() => {
                    self.open.check_patterns(&selector, name).map_err(hint_file_list)?;
                    continue;
                }
                (None, Some(locked)) if self.flags.has_patterns() => {
                    selector.apply_overlay_and_license(sources.package(locked)?, sources.config.limits)?
                }
                _ => continue,
            };
            selector.unpacked_files(&package, warnings).map_err(hint_file_list)?;
            notes.extend(excluded_files_note(&package));
        }
        self.notes = notes;
        let staged = self.cargo_toml.as_ref().map(CargoToml::stage).transpose()?.flatten();
        if staged.is_some() {
            self.statuses.insert(0, ("Updated", "Cargo.toml".to_owned()));
        }
        Ok(staged)
    }

    /// Prints what has changed, and how much is now embedded. Call it after the manifest and the lockfile are saved,
    /// since they may be embedded too. Returns the packages that it read to measure the size.
    pub(super) fn report(&self, plan: Plan<'_>, is_lockfile_only: bool) -> Option<Embedded> {
        let context = self.open.sources.context;
        let (mut summary, mut embedded) = (Vec::new(), None);
        if self.open.target.only_downloads() {
            warn_about_packages_out_of_reach(self.open.target, plan, &context.warnings);
            let call =
                |name| ("Next", format!("in build.rs, call `gdn_fetch::Request::new(\"{name}\").unpack()`"));
            summary.extend(self.names.iter().filter(|name| plan.download(name).is_some()).map(call));
        } else if self.flags.has_patterns() || !is_lockfile_only {
            // A fault in another package or its options does not stop this one from being added.
            match self.summary(&Selector::new(plan, &self.options, None), &context.warnings) {
                Ok((lines, packages)) => (summary, embedded) = (lines, Some(packages)),
                Err(error) => warn_build_will_fail(&error, &context.warnings),
            }
        }
        for (verb, message) in self.statuses.iter().chain(&summary).chain(&self.notes) {
            context.ui.status(verb, message);
        }
        embedded
    }

    fn enable_features(&mut self, plan: Plan<'_>) -> Result<()> {
        let Some(cargo_toml) = &mut self.cargo_toml else { return Ok(()) };
        let mut needed = Vec::new();
        for locked in self.names.iter().flat_map(|name| plan.variants(name)) {
            needed.extend(NeededFeature::of_archive(
                locked,
                &self.open.sources.supply,
                self.open.target.build_crate(),
            )?);
        }
        if self.flags.compresses() {
            needed.extend(NeededFeature::of_options(&Selector::new(plan, &self.options, None)));
        }
        for feature in needed.iter().filter(|it| cargo_toml.enable_feature(it.dependency, it.feature)) {
            self.statuses.push(("Enabled", feature.enabled_message()));
        }
        Ok(())
    }

    /// Returns status lines with the total embedded size, and with advice on how each added package could be smaller.
    /// Also returns the packages that were measured.
    fn summary(&self, selector: &Selector<'_>, warnings: &Warnings) -> Result<(Vec<Status>, Embedded)> {
        let (plan, sources) = (selector.plan, &self.open.sources);
        selector.check()?;
        let embedded = Embedded::read(sources, selector, |name| selector.embeds(name))?;
        let project = selector.read_local(&plan.project.root, sources.config.limits)?;
        let total = EmbeddedSize::of(selector, embedded.packages.iter().chain([&project]), warnings)?;
        let packages: Vec<_> = embedded.packages.iter().chain([&project]).collect();
        gdn_core::load::capacity::check(selector, &packages, warnings)?;
        let mut summary = vec![("Embedding", total.to_string())];
        for package in
            self.names.iter().filter_map(|name| embedded.get(name)).filter(|it| it.format == Format::Plain)
        {
            let name = &package.id.name;
            if plan.lockfile().is_some_and(|lockfile| lockfile.is_reached(name)) {
                continue;
            }
            let advice = advise(sources, selector, package)?;
            summary.extend(advice.notes.into_iter().map(|note| ("Note", note)));
            if advice.recommends_entry {
                continue;
            }
            let reached =
                Usage::in_graph(name, &|name| plan.dependencies(name), &self.options, None).embedded;
            let required =
                embedded.packages.iter().filter(|it| it.id.name != *name && reached.contains(&it.id.name));
            let (package_size, rest) = (
                EmbeddedSize::of(selector, [package], warnings)?,
                EmbeddedSize::of(selector, required, warnings)?,
            );
            if rest.bytes > package_size.bytes {
                let message = format!(
                    "{name} is {}, and what it requires is {rest}; if its own files are enough, add it with `--no-deps`",
                    size(package_size.bytes)
                );
                summary.push(("Note", message));
            }
        }
        if let Some(folder) = &self.open.target.crate_dir {
            for error in NeededFeature::of_options(selector).iter().filter_map(|it| it.check(folder).err()) {
                warn_build_will_fail(&error, warnings);
            }
        }
        Ok((summary, embedded))
    }
}

fn hint_file_list(error: Error) -> Error {
    let hint =
        format!("{}; without the pattern, `gdn files NAME` then lists them all", error.faults()[0].hint);
    error.with_hint(hint)
}

/// Returns a note that lists the files of a local folder that are not embedded.
fn excluded_files_note(package: &Package) -> Option<Status> {
    let scan = package.scan()?;
    let paths: Vec<String> =
        scan.skipped.iter().chain(&scan.skipped_secrets).map(|path| format!("`{path}`")).collect();
    let has_modules = scan.skipped.iter().any(|path| path.as_str() == "node_modules");
    let remedy =
        if has_modules { "; `include = [\"**\", \"node_modules\"]` ships that folder too" } else { "" };
    let more = if paths.len() > 5 { " and more" } else { "" };
    let shown = paths.chunks(5).next()?.join(", ");
    Some(("Note", format!("{} leaves out {shown}{more}{remedy}", package.id.name)))
}
