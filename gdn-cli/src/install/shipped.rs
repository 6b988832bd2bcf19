//! Reads the projects whose packages end up in a binary, for the commands that report on them.

use std::collections::BTreeSet;

use gdn_core::Result;
use gdn_core::load::select::Selector;
use gdn_core::model::name::PackageName;
use gdn_core::model::url::{Url, is_http};
use gdn_core::project::Project;
use gdn_core::project::config::{Config, Registry};
use gdn_core::project::lockfile::{Locked, Lockfile};
use gdn_core::project::options::EmbedOptions;
use gdn_core::project::plan::Plan;
use gdn_core::project::platform::feature_key;
use gdn_core::project::usage::Usage;
use gdn_core::support::error::Faults;
use gdn_core::support::warning::Warnings;
use gdn_core::syntax::escape::percent_decoded;

use super::Sources;
use crate::context::{Context, Coverage, Covered, Target};

/// A selected project or, with `--workspace`, the project of a crate that the workspace depends on.
pub(crate) struct ShippedProject {
    pub(crate) target: Target,
    /// Whether it is the user's own, and not a dependency's.
    pub(crate) is_own: bool,
    pub(crate) config: Config,
    pub(crate) project: Project,
    pub(crate) lockfile: Option<Lockfile>,
    options: EmbedOptions,
    warns_as: Target,
    /// The features of a dependency crate that the workspace can turn on.
    features: Option<BTreeSet<String>>,
}

impl ShippedProject {
    /// Reads every project in `coverage`. They are sorted by name and version, so that the order does not depend on
    /// where Cargo keeps the crates.
    pub(crate) fn read_all(context: &Context, coverage: &Coverage) -> Result<Vec<Self>> {
        let read = |covered: &Covered| {
            let Covered { target, is_own, warns_as, features } = covered.clone();
            context.begin_project(&warns_as);
            let config = coverage.config(context, covered)?;
            // Only a crate's author can act on its warnings.
            let ignored = Warnings::default();
            let warnings = if is_own { &context.warnings } else { &ignored };
            let (project, lockfile) = target.read(config.limits, warnings)?;
            Ok(Self {
                project,
                lockfile,
                options: target.options(warnings)?,
                target,
                is_own,
                config,
                warns_as,
                features,
            })
        };
        let mut projects = Faults::collect(coverage.projects.iter().map(read))?;
        projects.sort_by(|a, b| a.project.root.id.cmp(&b.project.root.id));
        Ok(projects)
    }

    /// Makes this the current project, so that the right `allow` lists apply to the warnings that follow.
    pub(crate) fn begin(&self, context: &Context) {
        context.begin_project(&self.warns_as);
    }

    /// Returns the packages that some build may use. In a dependency crate, those behind a feature that nothing turns
    /// on are not among them.
    pub(crate) fn used(&self, plan: Plan<'_>) -> BTreeSet<PackageName> {
        let is_on = |name: &PackageName| match (&self.features, self.options.effective_for(name).feature) {
            (Some(features), Some(feature)) => {
                features.iter().any(|it| feature_key(it) == feature_key(&feature))
            }
            _ => true,
        };
        let dependencies = |name: &PackageName| plan.dependencies(name).into_iter().filter(is_on).collect();
        Usage::in_graph(&plan.project.root.id.name, &dependencies, &self.options, None).used
    }

    /// Returns the selector for any target and features. It fails if the lockfile does not fit the manifest.
    pub(crate) fn selector(&self) -> Result<Selector<'_>> {
        Ok(Selector::new(Plan::new(&self.project, self.lockfile.as_ref())?, &self.options, None))
    }

    pub(crate) fn sources<'a>(&'a self, context: &'a Context) -> Result<Sources<'a>> {
        Sources::new(context, &self.config, self.target.folder())
    }
}

/// Returns the registry URL in the `resolved` URL of `locked`, if that has npm's form, `REGISTRY/NAME/-/FILE`.
pub(crate) fn linked_registry(locked: &Locked) -> Option<String> {
    let (name, address) = (locked.real_name()?, locked.resolved.to_string());
    let mut prefixes = address.match_indices("/-/").map(|(at, _)| &address[..at]);
    let registry = prefixes.find_map(|prefix| {
        let mut slashes = prefix.rmatch_indices('/').take(2).map(|(at, _)| prefix.split_at(at));
        slashes.find(|(_, rest)| percent_decoded(&rest[1..]) == name.as_str()).map(|(registry, _)| registry)
    });
    registry.filter(|registry| is_http(registry)).map(str::to_owned)
}

/// Returns whether the `resolved` URL of `locked` has the same scheme, host and port as `registry`.
pub(crate) fn shares_origin(registry: &Registry, locked: &Locked) -> bool {
    let origin = |url: &str| Url::parse(url).map(|url| url.origin());
    origin(&registry.to_string())
        .is_some_and(|registry_origin| Some(registry_origin) == origin(&locked.resolved.written()))
}
