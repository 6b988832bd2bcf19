//! `gdn add`.

mod advice;
mod embedding;
mod flags;
mod order;
mod reference;

use gdn_core::model::integrity::Digest;
use gdn_core::model::name::{PackageName, parse_version};
use gdn_core::model::requirement::{Requirement, Spec};
use gdn_core::model::unpack::Unpack;
use gdn_core::project::Project;
use gdn_core::project::config::Config;
use gdn_core::project::download::parse_sha256;
use gdn_core::project::lockfile::{Lockfile, PackagePath};
use gdn_core::project::plan::Plan;
use gdn_core::support::warning::Warning;
use gdn_core::syntax::escape::quoted;
use gdn_core::{Code, Error, Result};
use serde_json::json;

use super::dependencies::{as_usage_error, listed_dependencies, set_dependency, set_unpack};
use super::overrides::RangeOverride;
use crate::context::Context;
use crate::edit::YamlFile;
use crate::edit::entries::add_entry;
use crate::install::{InstallOptions, OpenProject, Previous, Solver};
use embedding::Embedding;
use flags::EmbedFlags;
use reference::Reference;

/// Add dependencies to package.yaml, and install them
///
/// A bare name, `latest` or a version is written as a caret range. A range or another tag is written as it is. A URL,
/// an archive or a single file is pinned by its hash. A folder is embedded as it is at each build.
///
/// The bare name of a package that is listed already keeps its source, its range and its locked version.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn add htmx.org
  gdn add lit --entry lit --entry lit/decorators.js
  gdn add mermaid --no-deps --include dist/mermaid.min.js
  gdn add model@https://example.com/model.onnx
  gdn add ui@file:../frontend/dist --exclude '**/*.map' --compress
  gdn add vue2@npm:vue@^2")]
pub(crate) struct Args {
    /// NAME, NAME@VERSION, NAME@RANGE, NAME@TAG, NAME@URL, NAME@file:PATH, NAME@npm:REAL@RANGE or file:FOLDER
    #[arg(required = true, value_name = "REF")]
    references: Vec<String>,
    /// Write the chosen version, and no range
    #[arg(short = 'E', long)]
    exact: bool,
    /// Embed only what a web page reaches from this specifier or NAME/PATH; may be repeated
    #[arg(long = "entry", value_name = "SPECIFIER")]
    entries: Vec<String>,
    /// Leave out all that the package requires
    #[arg(long, conflicts_with = "entries")]
    no_deps: bool,
    #[command(flatten)]
    embed: EmbedFlags,
    /// Check a URL or a file against its publisher's checksum before pinning it
    #[arg(long, value_name = "HEX", value_parser = checksum)]
    sha256: Option<Digest>,
    /// Keep an archive as a single file
    #[arg(long)]
    no_unpack: bool,
    /// Unpack an archive that was kept as a single file
    #[arg(long, conflicts_with = "no_unpack")]
    unpack: bool,
    /// Keep the content of a lone .gz, .xz, .lzma, .zst or .bz2 file, without that extension
    #[arg(long, conflicts_with_all = ["no_unpack", "unpack"])]
    decompress: bool,
    /// Write package.yaml and the lockfile, and unpack nothing
    #[arg(long)]
    lockfile_only: bool,
    /// Let yanked versions be chosen
    #[arg(long)]
    allow_yanked: bool,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let target = context.target()?;
        let configured_registry =
            Config::load(target.folder(), &context.env, &context.warnings)?.default_registry().ok();
        super::change_each(context, &[target], |open| {
            let lockfile = self.add(open)?;
            let is_another_registry = open.sources.config.default_registry().ok() != configured_registry;
            if let Some(flag) = &context.flags.registry
                && is_another_registry
            {
                let setting = format!("registry: {}", quoted(flag));
                context.ui.status(
                    "Next",
                    format!("for `update` to use this registry too, put `{setting}` in .goondanrc"),
                );
            }
            Ok(lockfile)
        })
    }

    /// Writes the references to the manifest, installs them, and returns the new lockfile.
    fn add(&self, open: &OpenProject<'_>) -> Result<Lockfile> {
        let mut manifest = open.manifest()?;
        let references = self.references.iter().map(|text| Reference::read(text, open, &manifest));
        let references = references.collect::<Result<Vec<_>>>()?;
        check_each_is_given_once(&references)?;
        self.check_flags(&references, open)?;
        let names: Vec<PackageName> = references.iter().map(|reference| reference.name.clone()).collect();
        let mut embedding = Embedding::new(open, &names, &self.embed)?;
        let mut options = InstallOptions {
            lockfile_only: self.lockfile_only,
            allow_yanked: self.allow_yanked,
            ..InstallOptions::default()
        };
        let listed_before =
            listed_dependencies(&manifest, open.target.folder(), open.sources.config.limits).len();
        for reference in &references {
            self.write_reference(reference, open, &mut manifest, &mut options)?;
        }
        for entry in &self.entries {
            check_entry(entry, &names)?;
            add_entry(&mut manifest, entry)?;
        }
        let project = open.project(&manifest)?;
        names.iter().try_for_each(|name| check_not_dropped(&project, name))?;
        options.checksums.keys().try_for_each(|name| check_is_one_file(&project, name))?;

        let mut to_write_back = Vec::new();
        for reference in &references {
            let Some(requirement) = reference.requirement() else { continue };
            if !reference.is_listed {
                self.check_override(requirement, &project, open, &mut options)?;
            }
            let is_latest_or_version =
                is_latest(requirement) || parse_version(&requirement.spec.to_string()).is_ok();
            // A local dependency may declare this name by a URL or a file, which has no versions to choose from.
            let has_address = project.downloads.contains_key(&reference.name);
            if !has_address && (self.exact || is_latest_or_version && !reference.is_listed) {
                to_write_back.push(requirement);
            }
        }
        let lockfile = self
            .write_resolved_versions(&to_write_back, open, &mut manifest, &mut options)
            .and_then(|()| open.install_with(&manifest, &options, |plan| embedding.prepare(plan)))
            .map_err(|error| self.hint_no_deps(error, &names))?;
        for reference in
            references.iter().filter(|it| !it.is_listed && project.folders.contains_key(&it.name))
        {
            open.sources.context.ui.status("Added", &reference.written);
        }
        let project = open.project(&manifest)?;
        let plan = Plan::new(&project, Some(&lockfile))?;
        let embedded = embedding.report(plan, self.lockfile_only);
        order::keep_sorted(open, &mut manifest, listed_before, plan, embedded.as_ref())?;
        Ok(lockfile)
    }

    /// Returns what the flags say about unpacking, if they say anything.
    fn unpack_choice(&self) -> Option<Unpack> {
        let flags = [
            (self.unpack, Unpack::Archive),
            (self.no_unpack, Unpack::File),
            (self.decompress, Unpack::Compressed),
        ];
        flags.into_iter().find(|(is_given, _)| *is_given).map(|(_, choice)| choice)
    }

    fn check_flags(&self, references: &[Reference], open: &OpenProject<'_>) -> Result<()> {
        let usage = |message: &str, hint: &str| Err(Error::new(Code::Usage, message, hint));
        if (self.sha256.is_some() || self.unpack_choice().is_some())
            && !references.iter().all(|reference| reference.is_pinned_address)
        {
            return usage(
                "`--sha256`, `--decompress`, `--unpack` and `--no-unpack` are for a URL or a file",
                "write `NAME@https://…` or `NAME@file:FILE`",
            );
        }
        if self.sha256.is_some() && references.len() > 1 {
            return usage("one checksum cannot be that of several files", "add them one at a time");
        }
        if self.exact && references.iter().all(|reference| reference.requirement().is_none()) {
            let warning =
                "`--exact` has no effect on a URL, a file or a folder, which have no range; leave it out";
            open.sources.context.warnings.push(Warning::IgnoredFlag, warning);
        }
        Ok(())
    }

    /// Writes `reference` and its flags to `manifest`, and records in `options` whether it needs a new pin.
    fn write_reference(
        &self,
        reference: &Reference,
        open: &OpenProject<'_>,
        manifest: &mut YamlFile,
        options: &mut InstallOptions,
    ) -> Result<()> {
        let name = &reference.name;
        if manifest.get(&["metadata", "name"]).and_then(|node| node.as_str()) == Some(name.as_str()) {
            let hint = "give the project another `metadata.name` in its manifest";
            return Err(Error::new(
                Code::CircularDep,
                format!("this project is itself called `{name}`"),
                hint,
            ));
        }
        if !reference.is_listed {
            set_dependency(manifest, &reference.written, open.target.folder(), open.sources.config.limits)?;
        }
        // The unpack setting is kept when the address changes, and removed when the package no longer has an address.
        let changes_unpacking = self.unpack_choice().is_some();
        if changes_unpacking || !reference.is_listed && !reference.is_pinned_address {
            set_unpack(manifest, name, self.unpack_choice())?;
        }
        if self.no_deps {
            manifest.set_sorted(&["spec", "overrides"], &format!("{name}>*"), json!("-"))?;
        }
        let needs_new_pin = match reference.is_listed {
            true => changes_unpacking || self.sha256.is_some(),
            false => reference.is_pinned_address || reference.requirement().is_some(),
        };
        if needs_new_pin {
            options.update.insert(name.clone());
        }
        options.checksums.extend(self.sha256.clone().map(|checksum| (name.clone(), checksum)));
        Ok(())
    }

    /// Chooses a version that satisfies both `asked` and the override for that package, if there is one. An override
    /// replaces the written range, so `asked` would otherwise be ignored.
    fn check_override(
        &self,
        asked: &Requirement,
        project: &Project,
        open: &OpenProject<'_>,
        options: &mut InstallOptions,
    ) -> Result<()> {
        if asked.spec == Spec::Bare {
            return Ok(());
        }
        let Some(rule) = RangeOverride::find(project, &asked.name) else { return Ok(()) };
        let (registries, real) = (&open.sources.registries, rule.requirement.real_name());
        registries.exempt_locked(&open.lockfile_or_empty());
        let version = registries.with_retry(|| {
            let document = registries.document(real)?.ok_or_else(|| registries.not_found(real))?;
            let best =
                document.best(&asked.spec, self.allow_yanked).ok_or_else(|| document.no_match(asked))?;
            let admitted = document.admits(&asked.spec, self.allow_yanked);
            let others =
                document.preferred().filter(|&at| admitted[at] && matches!(asked.spec, Spec::Range(_)));
            let mut releases = std::iter::once(best).chain(others.map(|at| &document.releases[at]));
            let release = releases.find(|release| rule.requirement.spec.matches(&release.version));
            release.map(|release| release.version.clone()).ok_or_else(|| rule.conflict_error(&asked.spec))
        })?;
        options.exact.insert(asked.name.clone(), version);
        Ok(())
    }

    /// Resolves once with the references as they were given, then writes each chosen version to `manifest`, as a
    /// caret range or as an exact version.
    fn write_resolved_versions(
        &self,
        to_write_back: &[&Requirement],
        open: &OpenProject<'_>,
        manifest: &mut YamlFile,
        options: &mut InstallOptions,
    ) -> Result<()> {
        if to_write_back.is_empty() {
            return Ok(());
        }
        let (project, sources) = (open.project(manifest)?, &open.sources);
        let (previous, solver) = (Previous::read(sources, &project, options)?, Solver::new(sources));
        let solution = solver.solve(&project, &previous.pins, options)?;
        for &requirement in to_write_back {
            let Requirement { name, spec, .. } = requirement;
            let Some(pick) = solution.picks.get(name) else { continue };
            let version = &pick.release.version;
            // A package that keeps its locked version need not be compared with the best one.
            let document = match options.update.contains(name) {
                true => sources.registries.document(&pick.real)?.unwrap_or_default(),
                false => Default::default(),
            };
            if let Some(best) = document.best(spec, self.allow_yanked).filter(|best| best.version != *version)
            {
                let rule = RangeOverride::find(&project, name)
                    .filter(|rule| !rule.requirement.spec.matches(&best.version));
                // Falling back to an older version is fine when other packages require it. A conflict among the
                // package's own dependencies is an error, since the last version without one can be years old.
                if is_latest(requirement) && rule.is_none() {
                    solver.check_in_isolation(&project, name, &best.version, &solution)?;
                }
                let obstacle = rule.map_or("the other requirements".to_owned(), |rule| rule.to_string());
                let warning =
                    format!("{name}@{} does not fit {obstacle}, so {version} is used", best.version);
                sources.context.warnings.push_about(Warning::OlderVersion, name, warning);
            }
            if let Some((young, wait)) = document.waiting(spec).last().filter(|(young, _)| *young > version) {
                sources.context.ui.status("Waiting", format!("{name}@{young} {wait}"));
            }
            let spec = Spec::parse(&format!("{}{version}", if self.exact { "" } else { "^" }));
            let written = Requirement { spec, ..requirement.clone() }.to_string();
            set_dependency(manifest, &written, open.target.folder(), sources.config.limits)?;
            options.exact.insert(name.clone(), version.clone());
        }
        Ok(())
    }

    /// Suggests an entry or `--no-deps` for a conflict among transitive dependencies, which a user who wants only a
    /// package's built files does not need.
    fn hint_no_deps(&self, error: Error, names: &[PackageName]) -> Error {
        let fault = &error.faults()[0];
        let is_about = |name: &PackageName| fault.subject.as_deref() == Some(name.as_str());
        let is_narrowed = self.no_deps || !self.entries.is_empty();
        if fault.code != Code::VersionConflict || is_narrowed || names.iter().any(is_about) {
            return error;
        }
        let hint = format!(
            "for a web page, add `--entry {}`; for the package's own files alone, add `--no-deps`; or {}",
            names[0], fault.hint
        );
        error.with_hint(hint)
    }
}

fn is_latest(requirement: &Requirement) -> bool {
    match &requirement.spec {
        Spec::Bare => true,
        Spec::Tag(tag) => tag == "latest",
        _ => false,
    }
}

/// Fails if one name is given with two different references, since only the last would take effect.
fn check_each_is_given_once(references: &[Reference]) -> Result<()> {
    for (index, Reference { name, written, .. }) in references.iter().enumerate() {
        if references[..index].iter().any(|other| other.name == *name && other.written != *written) {
            let hint =
                format!("keep one; a second version needs another name, as in `OTHER@npm:{name}@RANGE`");
            return Err(Error::new(Code::Usage, format!("`{name}` is given twice"), hint));
        }
    }
    Ok(())
}

/// Fails if `entry`, which is given with the packages `names`, cannot be an item of `spec.entries`.
fn check_entry(entry: &str, names: &[PackageName]) -> Result<()> {
    as_usage_error(PackagePath::parse_entry(entry)).map(drop).map_err(|error| {
        match entry.strip_prefix("./") {
            Some(path) => {
                error.with_hint(format!("begin with the package's name, as in `{}/{path}`", names[0]))
            }
            None => error,
        }
    })
}

/// Fails if an override removes `name` from the project's dependencies.
fn check_not_dropped(project: &Project, name: &PackageName) -> Result<()> {
    let project_name = &project.root.id.name;
    let Some(key) = project.manifest.overrides.rule_that_drops(project_name, name) else { return Ok(()) };
    let message = format!("the override `\"{key}\": \"-\"` drops `{name}`, so nothing would be added");
    let hint = format!("remove that override, or let it pass with `\"{name}\": \"*\"` beside it");
    Err(Error::new(Code::ConfigInvalid, message, hint).at(&project.manifest.place))
}

/// Fails if `name`, which is given a `--sha256`, has several variants.
fn check_is_one_file(project: &Project, name: &PackageName) -> Result<()> {
    let Some(download) = project.downloads.get(name).filter(|it| it.variants.len() > 1) else {
        return Ok(());
    };
    let message = format!("one checksum cannot be that of all variants of `{name}`");
    let hint = "write a line `VARIANT: HASH` for each under the download's `sha256`, and run `gdn install`";
    Err(Error::new(Code::Usage, message, hint).at(&download.place))
}

fn checksum(text: &str) -> Result<Digest, &'static str> {
    parse_sha256(text).map_err(|_| "a sha256 is 64 hexadecimal digits")
}
