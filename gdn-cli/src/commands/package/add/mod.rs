//! `gdn package add`.

mod embedding;
mod reference;

use gdn_core::model::integrity::{Algorithm, Digest};
use gdn_core::model::name::{PackageName, parse_version};
use gdn_core::model::requirement::{Ref, Requirement, Spec};
use gdn_core::project::Project;
use gdn_core::project::config::Config;
use gdn_core::project::lockfile::Lockfile;
use gdn_core::syntax::escape::quoted;
use gdn_core::{Code, Error, Result};
use serde_json::json;

use super::dependencies::{set_dependency, set_no_unpack};
use crate::context::Context;
use crate::edit::YamlFile;
use crate::install::{Goal, OpenProject, Previous, Solver};
use embedding::Embedding;
use reference::Reference;

/// Add dependencies to package.yaml, and install them
///
/// A bare name, `latest` or a version is written as a caret range. A range or another tag is written as it is. A URL,
/// an archive or a single file is pinned by its hash. A folder is embedded as it is at each build.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn add htmx.org
  gdn add mermaid --no-deps --include dist/mermaid.min.js
  gdn add model@https://example.com/model.onnx
  gdn add ui@file:../frontend/dist
  gdn add vue2@npm:vue@^2")]
pub(crate) struct Args {
    /// NAME, NAME@VERSION, NAME@RANGE, NAME@TAG, NAME@URL, NAME@file:PATH, NAME@npm:REAL@RANGE or file:FOLDER
    #[arg(required = true, value_name = "REF")]
    references: Vec<String>,
    /// Write the chosen version, and no range
    #[arg(short = 'E', long)]
    exact: bool,
    /// Leave out all that the package requires
    #[arg(long)]
    no_deps: bool,
    /// Embed only the files that match; may be repeated
    #[arg(long, value_name = "GLOB")]
    include: Vec<String>,
    /// Check a URL or a file against its publisher's checksum before pinning it
    #[arg(long, value_name = "HEX", value_parser = checksum)]
    sha256: Option<Digest>,
    /// Keep an archive as a single file
    #[arg(long)]
    no_unpack: bool,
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
        let saved = Config::load(target.folder(), &context.env, &context.warnings)?.default_registry().ok();
        super::change_each(context, &[target], |open| {
            let lockfile = self.add(open)?;
            let is_unsaved = open.sources.config.default_registry().ok() != saved;
            if let Some(flag) = context.flags.registry.as_ref().filter(|_| is_unsaved) {
                let setting = format!("registry: {}", quoted(flag));
                context.ui.status(
                    "Next",
                    format!("for `update` to use this registry too, put `{setting}` in .goondanrc"),
                );
            }
            Ok(lockfile)
        })
    }

    fn add(&self, open: &OpenProject<'_>) -> Result<Lockfile> {
        let references =
            self.references.iter().map(|text| Reference::parse(text, open)).collect::<Result<Vec<_>>>()?;
        self.check_flags(&references)?;
        let names: Vec<PackageName> = references.iter().map(|reference| reference.name.clone()).collect();
        let mut embedding = Embedding::new(open, &names, &self.include)?;
        let mut manifest = open.manifest()?;
        let mut goal =
            Goal { lockfile_only: self.lockfile_only, allow_yanked: self.allow_yanked, ..Goal::default() };
        for reference in &references {
            self.write(reference, open, &mut manifest, &mut goal)?;
        }
        let project = open.project(&manifest)?;
        names.iter().try_for_each(|name| check_is_wanted(&project, name))?;

        let requirements = references.iter().filter_map(|reference| match &reference.parsed {
            Ref::Registry(requirement) => Some(requirement),
            _ => None,
        });
        let is_undecided =
            |it: &&Requirement| self.exact || is_latest(it) || parse_version(&it.spec.to_string()).is_ok();
        let undecided: Vec<&Requirement> = requirements.filter(is_undecided).collect();
        let lockfile = self
            .decide(&undecided, open, &mut manifest, &mut goal)
            .and_then(|()| {
                open.install_with(&manifest, &goal, |plan| embedding.prepare(plan, self.lockfile_only))
            })
            .map_err(|error| self.offering_no_deps(error, &names))?;
        for reference in references.iter().filter(|it| project.folders.contains_key(&it.name)) {
            open.sources.context.ui.status("Added", &reference.written);
        }
        embedding.report();
        Ok(lockfile)
    }

    fn check_flags(&self, references: &[Reference]) -> Result<()> {
        let usage = |message: &str, hint: &str| Err(Error::new(Code::Usage, message, hint));
        if (self.sha256.is_some() || self.no_unpack)
            && !references.iter().all(|reference| reference.is_pinned_address)
        {
            return usage(
                "`--sha256` and `--no-unpack` are for a URL or a file",
                "write `NAME@https://…` or `NAME@file:FILE`",
            );
        }
        if self.sha256.is_some() && references.len() > 1 {
            return usage("one checksum cannot be that of several files", "add them one at a time");
        }
        Ok(())
    }

    fn write(
        &self,
        reference: &Reference,
        open: &OpenProject<'_>,
        manifest: &mut YamlFile,
        goal: &mut Goal,
    ) -> Result<()> {
        let name = &reference.name;
        if manifest.get(&["metadata", "name"]).and_then(|own| own.as_str()) == Some(name.as_str()) {
            let hint = "give the project another `metadata.name` in its manifest";
            return Err(Error::new(
                Code::CircularDep,
                format!("this project is itself called `{name}`"),
                hint,
            ));
        }
        set_dependency(manifest, &reference.written, open.target.folder(), open.sources.config.limits)?;
        set_no_unpack(manifest, name, self.no_unpack)?;
        if self.no_deps {
            manifest.set(&["spec", "overrides", &format!("{name}>*")], json!("-"))?;
        }
        if reference.is_pinned_address || matches!(reference.parsed, Ref::Registry(_)) {
            goal.update.insert(name.clone());
        }
        goal.checksums.extend(self.sha256.clone().map(|checksum| (name.clone(), checksum)));
        Ok(())
    }

    /// What to write for these depends on what is chosen, so this resolves once with the refs as they were given.
    fn decide(
        &self,
        undecided: &[&Requirement],
        open: &OpenProject<'_>,
        manifest: &mut YamlFile,
        goal: &mut Goal,
    ) -> Result<()> {
        if undecided.is_empty() {
            return Ok(());
        }
        let (project, sources) = (open.project(manifest)?, &open.sources);
        let (previous, solver) = (Previous::read(sources, &project, goal)?, Solver::new(sources));
        let solution = solver.solve(&project, &previous.pins, goal)?;
        for &requirement in undecided {
            let Requirement { name, spec, .. } = requirement;
            let Some(pick) = solution.picks.get(name) else { continue };
            let (version, document) =
                (&pick.release.version, sources.registries.document(&pick.real)?.unwrap_or_default());
            if let Some(best) = document.best(spec, self.allow_yanked).filter(|best| best.version != *version)
            {
                // Other packages may hold it back. Its own clash must not: the last version without one can be years old.
                if is_latest(requirement) {
                    solver.check_alone(&project, name, &best.version)?;
                }
                let warning = format!(
                    "{name}@{} does not fit the other requirements, so {version} is used",
                    best.version
                );
                sources.context.warnings.push(warning);
            }
            let spec = Spec::parse(&format!("{}{version}", if self.exact { "" } else { "^" }));
            let written = Requirement { spec, ..requirement.clone() }.to_string();
            set_dependency(manifest, &written, open.target.folder(), sources.config.limits)?;
            goal.exact.insert(name.clone(), version.clone());
        }
        Ok(())
    }

    /// A clash among the dependencies of a front-end package is of no concern to whoever wants its built files.
    fn offering_no_deps(&self, error: Error, names: &[PackageName]) -> Error {
        let fault = &error.faults()[0];
        let is_about = |name: &PackageName| fault.message.ends_with(&format!(" {name}"));
        if fault.code != Code::VersionConflict || self.no_deps || names.iter().any(is_about) {
            return error;
        }
        let hint = format!("for the package's own files alone, add `--no-deps`; or {}", fault.hint);
        error.with_hint(hint)
    }
}

fn is_latest(requirement: &Requirement) -> bool {
    requirement.spec.to_string() == "latest"
}

fn check_is_wanted(project: &Project, name: &PackageName) -> Result<()> {
    let own = &project.root.id.name;
    let Some(key) = project.manifest.overrides.dropping(own, name) else { return Ok(()) };
    let message = format!("the override `\"{key}\": \"-\"` drops `{name}`, so nothing would be added");
    let hint = format!("remove that override, or let it pass with `\"{name}\": \"*\"` beside it");
    Err(Error::new(Code::ConfigInvalid, message, hint).at(&project.manifest.place))
}

fn checksum(text: &str) -> Result<Digest, &'static str> {
    let hex = text.trim().trim_start_matches("sha256:");
    Digest::from_hex(Algorithm::Sha256, hex).ok_or("a sha256 is 64 hexadecimal digits")
}
