//! Chooses one version of each name, with pubgrub.
//!
//! Names are decided in this order: those being updated, those that are locked, the rest in order of discovery, and
//! last whether to take each optional dependency. Each gets its locked version if that fits, else the one that npm
//! prefers.

mod graph;
mod provider;
mod report;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use gdn_core::model::name::{PackageId, PackageName};
use gdn_core::model::requirement::Requirement;
use gdn_core::project::Project;
use gdn_core::project::lockfile::Entries;
use gdn_core::{Error, Result, Version};

use crate::client::{Document, Release};

/// The resolver's source of package metadata. It is called from several threads.
pub(crate) trait Catalog: Sync {
    /// Returns the versions of `name`, which its registry calls `real`, or `None` when there is no such package.
    fn document(&self, name: &PackageName, real: &PackageName) -> Result<Option<Arc<Document>>>;

    /// Replaces the requirements that a registry lists for this release with those in its archive, and returns
    /// whether they changed. It is called when a listed requirement cannot be satisfied.
    fn correct_requirements(&self, _name: &PackageName, _real: &PackageName, _position: usize) -> bool {
        false
    }

    /// Returns the error for a name that has no document.
    fn not_found(&self, name: &PackageName) -> Error;
}

/// The preferences that guide resolution, besides the version ranges.
#[derive(Clone, Debug, Default)]
pub(crate) struct Preferences {
    /// Versions to keep as long as they satisfy the requirements.
    pub(crate) locked: BTreeMap<PackageName, Version>,
    /// Versions that the user asked for. No other version of these names may be chosen.
    pub(crate) exact: BTreeMap<PackageName, Version>,
    /// Names that should get their highest version, even if locked ones must move for it.
    pub(crate) updated: BTreeSet<PackageName>,
    pub(crate) allow_yanked: bool,
    /// Whether a release below the minimum release age may be chosen if no other fits. It is used to find out whether
    /// that age caused a failure.
    pub(crate) allow_young: bool,
    pub(crate) ruled_out: RuledOut,
    pub(crate) trimming: Trimming,
}

/// The packages that keep only the dependencies that entries reach. By default there are none.
#[derive(Clone, Debug, Default)]
pub(crate) struct Trimming {
    /// Whether it applies to every package that is not local, whatever `packages` holds.
    pub(crate) is_for_all: bool,
    pub(crate) packages: BTreeSet<PackageName>,
    /// The dependencies to keep, as `(dependent, dependency)` pairs.
    pub(crate) kept: BTreeSet<(PackageName, PackageName)>,
}

impl Trimming {
    pub(crate) fn applies_to(&self, name: &PackageName) -> bool {
        self.is_for_all || self.packages.contains(name)
    }

    /// Returns whether the package `by` keeps its dependency on `name`.
    pub(crate) fn keeps(&self, by: &PackageName, name: &PackageName) -> bool {
        !self.applies_to(by) || self.kept.contains(&(by.clone(), name.clone()))
    }
}

/// Versions that must not be chosen, even if they are locked.
#[derive(Clone, Debug, Default)]
pub(crate) struct RuledOut {
    /// For each name, the lowest version that is allowed.
    pub(crate) below: BTreeMap<PackageName, Version>,
    pub(crate) releases: BTreeSet<PackageId>,
}

impl RuledOut {
    pub(crate) fn contains(&self, name: &PackageName, version: &Version) -> bool {
        self.below.get(name).is_some_and(|lowest| version < lowest)
            || !self.releases.is_empty()
                && self.releases.contains(&PackageId::new(name.clone(), version.clone()))
    }
}

/// The chosen versions, without the local packages.
#[derive(Debug, Default)]
pub(crate) struct Solution {
    pub(crate) picks: BTreeMap<PackageName, Pick>,
    /// The optional requirements that were skipped, each with the package that declares it.
    pub(crate) skipped: Vec<(PackageId, Requirement)>,
    /// The latest version of each package that the project requires without a range, where a lower one was chosen.
    pub(crate) passed_over: Vec<PackageId>,
    /// What the project's entries reach in these versions. The resolver leaves it empty.
    pub(crate) entries: Entries,
}

#[derive(Debug)]
pub(crate) struct Pick {
    /// The name that its registry knows it by.
    pub(crate) real: PackageName,
    pub(crate) release: Release,
    pub(crate) dependencies: BTreeMap<PackageName, Version>,
}

pub(crate) fn resolve(
    project: &Project,
    catalog: &dyn Catalog,
    preferences: &Preferences,
) -> Result<Solution> {
    let provider = provider::Provider::new(project, catalog, preferences);
    provider.prefetch();
    let mut solution = provider.solve()?;
    solution.picks.retain(|name, _| project.local(name).is_none());
    Ok(solution)
}
