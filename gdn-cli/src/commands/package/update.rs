//! `gdn package update`.

use std::collections::BTreeSet;

use gdn_core::model::name::{PackageName, parse_version};
use gdn_core::model::requirement::{Ref, Requirement, Spec};
use gdn_core::project::lockfile::{Locked, Lockfile};
use gdn_core::support::parallel;
use gdn_core::{Code, Error, Result};

use super::dependencies::{argument, is_ignored, listed, not_a_dependency, replace_dependency};
use crate::context::{Context, Target};
use crate::edit::YamlFile;
use crate::install::{Goal, OpenProject};

/// Move packages to the best versions that their ranges allow
///
/// A URL or a file is fetched and pinned again only when it is named.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn package update
  gdn package update @goondan/base
  gdn package update --latest")]
pub(crate) struct Args {
    /// NAME, or NAME@VERSION for that version [default: all]
    #[arg(value_name = "REF")]
    references: Vec<String>,
    /// Raise the ranges in package.yaml to the latest versions
    #[arg(long)]
    latest: bool,
    /// Write the lockfile, and unpack nothing
    #[arg(long)]
    lockfile_only: bool,
    /// Let yanked versions be chosen
    #[arg(long)]
    allow_yanked: bool,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let wanted = self
            .references
            .iter()
            .map(|text| argument(Requirement::parse(text)))
            .collect::<Result<Vec<_>>>()?;
        let (targets, mut known) = (context.targets()?, BTreeSet::new());
        if !wanted.is_empty() {
            for target in &targets {
                known.extend(names_in(context, target)?);
            }
        }
        if let Some(unknown) = wanted.iter().find(|requirement| !known.contains(&requirement.name)) {
            return Err(not_a_dependency(unknown.name.as_str(), known.iter()));
        }
        super::change_each(context, &targets, |open| self.update(open, &wanted))
    }

    fn update(&self, open: &OpenProject<'_>, wanted: &[Requirement]) -> Result<Lockfile> {
        let mut goal = Goal {
            update_all: wanted.is_empty(),
            update: wanted.iter().map(|requirement| requirement.name.clone()).collect(),
            refetch: wanted.iter().map(|requirement| requirement.name.clone()).collect(),
            lockfile_only: self.lockfile_only,
            allow_yanked: self.allow_yanked,
            ..Goal::default()
        };
        let mut manifest = open.manifest()?;
        let locked = Lockfile::read(&open.target.lockfile(), open.sources.config.limits)
            .ok()
            .flatten()
            .unwrap_or_default();
        for requirement in wanted.iter().filter(|requirement| requirement.spec != Spec::Bare) {
            let real = match locked.packages.get(&requirement.name).map(Locked::real_name) {
                Some(None) => {
                    let message =
                        format!("`{}` is pinned by its address, and has no other versions", requirement.name);
                    return Err(Error::new(
                        Code::Usage,
                        message,
                        "give it a new address with `gdn add NAME@URL`",
                    ));
                }
                real => real.flatten().cloned(),
            };
            goal.exact.insert(
                requirement.name.clone(),
                self.best(open, &Requirement { real, ..requirement.clone() })?,
            );
        }
        if self.latest {
            self.raise_ranges(open, &mut manifest, &goal)?;
        }
        open.install(&manifest, &goal)
    }

    /// An exact version stays exact and a tilde a tilde. A range that is ahead of `latest` is left alone.
    fn raise_ranges(&self, open: &OpenProject<'_>, manifest: &mut YamlFile, goal: &Goal) -> Result<()> {
        let items =
            listed(manifest, open.target.folder(), open.sources.config.limits).into_iter().enumerate();
        let ranges: Vec<(usize, Requirement)> = items
            .filter(|(index, _)| !is_ignored(manifest, *index))
            .filter_map(|(index, (text, _))| match Ref::parse(&text) {
                Ok(Ref::Registry(requirement @ Requirement { spec: Spec::Range(_), .. })) => {
                    Some((index, requirement))
                }
                _ => None,
            })
            .filter(|(_, requirement)| goal.update_all || goal.update.contains(&requirement.name))
            .collect();
        let latest = parallel::map(&ranges, parallel::REQUESTS, |(_, requirement)| {
            self.best(open, &Requirement { spec: Spec::Bare, ..requirement.clone() })
        });
        for ((index, requirement), latest) in ranges.iter().zip(latest) {
            let (latest, written) = (
                goal.exact.get(&requirement.name).cloned().map_or(latest, Ok)?,
                requirement.spec.to_string(),
            );
            if self.best(open, requirement).is_ok_and(|current| current > latest) {
                continue;
            }
            let operator = if parse_version(&written).is_ok() {
                ""
            } else if written.starts_with('~') {
                "~"
            } else {
                "^"
            };
            replace_dependency(
                manifest,
                *index,
                &Requirement { spec: Spec::parse(&format!("{operator}{latest}")), ..requirement.clone() }
                    .to_string(),
            )?;
        }
        Ok(())
    }

    fn best(&self, open: &OpenProject<'_>, requirement: &Requirement) -> Result<gdn_core::Version> {
        let registries = &open.sources.registries;
        let document = registries
            .document(requirement.real_name())?
            .ok_or_else(|| registries.not_found(requirement.real_name()))?;
        Ok(document
            .best(&requirement.spec, self.allow_yanked)
            .ok_or_else(|| document.no_match(requirement))?
            .version
            .clone())
    }
}

/// The names that a project lists or has locked.
fn names_in(context: &Context, target: &Target) -> Result<Vec<PackageName>> {
    let config = context.config(target.folder())?;
    let open = OpenProject::new(context, &config, target)?;
    let project = open.project(&open.manifest()?)?;
    let locked = Lockfile::read(&target.lockfile(), config.limits)
        .ok()
        .flatten()
        .unwrap_or_default()
        .packages
        .into_keys();
    Ok(project.requirements().into_keys().chain(project.folders.into_keys()).chain(locked).collect())
}
