//! `gdn package add`.

use std::path::Path;

use gdn_core::model::name::parse_version;
use gdn_core::model::requirement::{Ref, Requirement, Spec};
use gdn_core::project::config::Config;
use gdn_core::project::lockfile::Lockfile;
use gdn_core::support::fs;
use gdn_core::syntax::escape::quoted;
use gdn_core::{Code, Error, Result};

use super::dependencies::{argument, set_dependency};
use crate::context::Context;
use crate::install::{Goal, OpenProject, Previous, Solver};

/// Add dependencies to package.yaml, and install them
///
/// A bare name, `latest` or a version is written as a caret range. A range or another tag is written as it is.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn package add htmx.org
  gdn package add @goondan/base@1.2.0 --exact
  gdn package add @myorg/tools@beta file:../my-bundle")]
pub(crate) struct Args {
    /// NAME, NAME@VERSION, NAME@RANGE, NAME@TAG or file:FOLDER
    #[arg(required = true, value_name = "REF")]
    references: Vec<String>,
    /// Write the chosen version, and no range
    #[arg(short = 'E', long)]
    exact: bool,
    /// Write package.yaml and the lockfile, and unpack nothing
    #[arg(long)]
    lockfile_only: bool,
    /// Let yanked versions be chosen
    #[arg(long)]
    allow_yanked: bool,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let parse = |text: &String| {
            argument(Ref::parse(text)).map_err(|error| match Path::new(text).is_dir() {
                true => error.with_hint(format!("for the folder, write `file:{text}`")),
                false => error,
            })
        };
        let references = self.references.iter().map(parse).collect::<Result<Vec<_>>>()?;
        let target = context.target()?;
        let saved = Config::load(target.folder(), &context.env, &context.warnings)?.default_registry().ok();
        super::change_each(context, &[target], |open| {
            let lockfile = self.add(open, &references)?;
            if let Some(flag) = context
                .flags
                .registry
                .as_ref()
                .filter(|_| open.sources.config.default_registry().ok() != saved)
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

    fn add(&self, open: &OpenProject<'_>, references: &[Ref]) -> Result<Lockfile> {
        let (folder, limits) = (open.target.folder(), open.sources.config.limits);
        let mut manifest = open.manifest()?;
        let own_name = manifest.get(&["metadata", "name"]).and_then(|name| name.as_str()).map(str::to_owned);
        let mut goal =
            Goal { lockfile_only: self.lockfile_only, allow_yanked: self.allow_yanked, ..Goal::default() };
        let mut undecided = Vec::new();
        for reference in references {
            let requirement = match reference {
                Ref::Folder(path) => {
                    let path = if Path::new(path).is_absolute() {
                        path.clone()
                    } else {
                        fs::relative(path.as_ref(), folder)?
                    };
                    set_dependency(&mut manifest, &format!("file:{path}"), folder, limits)?;
                    continue;
                }
                Ref::Registry(requirement) => requirement,
            };
            check(requirement, own_name.as_deref())?;
            set_dependency(&mut manifest, &requirement.to_string(), folder, limits)?;
            goal.update.insert(requirement.name.clone());
            let spec = requirement.spec.to_string();
            if self.exact || spec == "latest" || parse_version(&spec).is_ok() {
                undecided.push(requirement);
            }
        }
        if undecided.is_empty() {
            return open.install(&manifest, &goal);
        }

        // What to write depends on what is chosen, so resolve once with the refs as they were given.
        let project = open.project(&manifest)?;
        let previous = Previous::read(&open.sources, &project, &mut goal)?;
        let solution = Solver::new(&open.sources).solve(&project, &previous.pins, &goal)?;
        for Requirement { name, spec, .. } in undecided {
            let Some(version) = solution.picks.get(name).map(|pick| &pick.release.version) else { continue };
            let document = open.sources.registries.document(name)?.unwrap_or_default();
            if let Some(best) = document.best(spec, self.allow_yanked).filter(|best| best.version != *version)
            {
                open.sources.context.warnings.push(format!(
                    "{name}@{} does not fit the other requirements, so {version} is used",
                    best.version
                ));
            }
            set_dependency(
                &mut manifest,
                &format!("{name}@{}{version}", if self.exact { "" } else { "^" }),
                folder,
                limits,
            )?;
            goal.exact.insert(name.clone(), version.clone());
        }
        open.install(&manifest, &goal)
    }
}

fn check(requirement: &Requirement, own_name: Option<&str>) -> Result<()> {
    let Requirement { name, spec, .. } = requirement;
    if matches!(spec, Spec::Foreign(_)) {
        let hint = "write a version, a range such as `^1.2.0`, or a tag; git URLs and `npm:` aliases cannot be followed";
        return Err(Error::new(Code::Usage, format!("`{spec}` is neither a version range nor a tag"), hint));
    }
    if own_name == Some(name.as_str()) {
        let hint = "give the project another `metadata.name` in package.yaml";
        return Err(Error::new(Code::CircularDep, format!("this project is itself called `{name}`"), hint));
    }
    Ok(())
}
