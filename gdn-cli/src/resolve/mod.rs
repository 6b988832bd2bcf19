//! Chooses one version of each name, with pubgrub.
//!
//! Names are decided in this order: those being updated, those that are locked, the rest as they are met, and
//! last whether to take each optional dependency. Each gets its locked version if that fits, else the one
//! that npm prefers.

mod provider;
mod report;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use gdn_core::model::name::{PackageId, PackageName};
use gdn_core::model::requirement::Requirement;
use gdn_core::project::Project;
use gdn_core::{Error, Result, Version};

use crate::client::{Document, Release};

/// Where the resolver learns of packages. It is asked from several threads.
pub(crate) trait Catalog: Sync {
    /// The versions of `name`, which its registry calls `real`; `None` when there is no such package.
    fn document(&self, name: &PackageName, real: &PackageName) -> Result<Option<Arc<Document>>>;

    /// Called when a requirement that a registry states for this release cannot be met. Whether the release's
    /// document has other requirements from now on, which are those of its archive.
    fn correct(&self, _name: &PackageName, _real: &PackageName, _position: usize) -> bool {
        false
    }

    /// The error for a name that has no document.
    fn not_found(&self, name: &PackageName) -> Error;
}

/// What steers the choice, besides the ranges.
#[derive(Clone, Debug, Default)]
pub(crate) struct Preferences {
    /// Versions that stay while they fit.
    pub(crate) locked: BTreeMap<PackageName, Version>,
    /// Versions that the user asked for: nothing else will do.
    pub(crate) exact: BTreeMap<PackageName, Version>,
    /// Names that should get their highest version, even if locked ones must move for it.
    pub(crate) updated: BTreeSet<PackageName>,
    pub(crate) allow_yanked: bool,
}

/// The chosen versions, without the local packages.
#[derive(Debug, Default)]
pub(crate) struct Solution {
    pub(crate) picks: BTreeMap<PackageName, Pick>,
    /// The optional requirements that no version fits, with who has them.
    pub(crate) skipped: Vec<(PackageId, Requirement)>,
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
