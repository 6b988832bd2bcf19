//! Checks the status of the chosen releases: yanked, deprecated, skipped, of unknown age, or republished with another
//! hash.

use std::collections::BTreeSet;

use gdn_core::model::name::PackageId;
use gdn_core::project::config::{Location, Registry};
use gdn_core::project::lockfile::{Locked, Lockfile};
use gdn_core::supply::store::Store;
use gdn_core::support::error::Faults;
use gdn_core::support::parallel;
use gdn_core::support::warning::Warning;
use gdn_core::{Code, Result};

use super::Sources;
use super::pin::check_unchanged;
use super::unpacked::Staged;
use crate::client::Release;
use crate::resolve::{Pick, Solution};

pub(super) fn warn_about_solution(sources: &Sources<'_>, solution: &Solution) {
    for (name, pick) in &solution.picks {
        warn_about_release(
            sources,
            &PackageId::new(name.clone(), pick.release.version.clone()),
            &pick.release,
        );
    }
    for latest @ PackageId { name, .. } in &solution.passed_over {
        let Some(pick) = solution.picks.get(name) else { continue };
        let version = &pick.release.version;
        sources.context.warnings.push_about(Warning::OlderVersion, name, format!(
            "{latest} does not fit the other requirements, so {version} is used; `gdn add {name}@latest` names the \
             conflict, and `gdn add {name}@{version}` accepts the older version"
        ));
    }
    for (by, requirement) in &solution.skipped {
        sources.context.warnings.push(
            Warning::SkippedDependency,
            format!("{by} can use `{requirement}`, but no version fits; it is skipped"),
        );
    }
}

/// Warns of each newly chosen release that the minimum release age could not be applied to.
pub(super) fn warn_about_unknown_ages(sources: &Sources<'_>, solution: &Solution, previous: &Lockfile) {
    let Ok(age) = sources.registries.release_age() else { return };
    for (name, Pick { real, release, .. }) in &solution.picks {
        let version = &release.version;
        let is_new = release.archive.is_some()
            && previous.packages.get(name).is_none_or(|it| it.id.version != *version);
        if is_new && age.cannot_judge(real, version, release.published.as_deref()) {
            sources.context.warnings.push(Warning::Incomplete, format!(
                "its registry does not say when {real}@{version} was published, so it may be below the minimum release age"
            ));
        }
    }
}

/// Checks the locked releases against their registries, when no resolution was needed. Only packages that were just
/// unpacked cost a request, and an unreachable registry is not an error.
pub(super) fn check_lockfile(sources: &Sources<'_>, lockfile: &Lockfile, staged: &[Staged]) -> Result<()> {
    let staged: BTreeSet<&PackageId> = staged.iter().map(|staged| &staged.id).collect();
    let is_worth_asking = |locked: &&Locked| {
        let Some(Ok(registry)) = locked.real_name().map(|name| sources.config.registry_for(name)) else {
            return false;
        };
        matches!(registry.location, Location::Path(_))
            || is_source_of(&registry, locked) && staged.contains(&locked.id)
    };
    let asked: Vec<&Locked> = lockfile.packages.values().filter(is_worth_asking).collect();
    let results = parallel::map(&asked, parallel::REQUESTS, |locked| {
        match sources.registries.document(locked.real_name().unwrap_or(&locked.id.name)) {
            Ok(Some(document)) => document.position(&locked.id.version).map_or(Ok(()), |position| {
                let release = &document.releases[position];
                warn_about_release(sources, &locked.id, release);
                if let Some(Ok(archive)) = &release.archive {
                    check_unchanged(locked, archive)
                } else {
                    Ok(())
                }
            }),
            Err(error) if error.code() == Code::IntegrityFail => Err(error),
            _ => Ok(()),
        }
    });
    Faults::collect(results).map(drop)
}

/// Returns the packages that an install would download from their registries, since no other place has them.
pub(super) fn pending_downloads<'a>(sources: &Sources<'_>, lockfile: &'a Lockfile) -> Vec<&'a Locked> {
    if sources.config.is_offline() || sources.config.remote_stores().next().is_some() {
        return Vec::new();
    }
    let is_downloaded = |locked: &&Locked| {
        let registry = locked.real_name().and_then(|name| sources.config.registry_for(name).ok());
        registry.is_some_and(|registry| is_source_of(&registry, locked))
            && !locked.integrity.digests().iter().any(|digest| Store::path(&sources.home, digest).exists())
            && !matches!(sources.supply.vendor.find(locked), Ok(Some(_)))
    };
    lockfile.packages.values().filter(is_downloaded).collect()
}

/// Warns if any of `downloaded` is yanked or deprecated. A frozen install relies on its hashes alone, so this never
/// fails.
pub(super) fn warn_about_downloads(sources: &Sources<'_>, downloaded: &[&Locked]) {
    let documents = parallel::map(downloaded, parallel::REQUESTS, |locked| {
        sources.registries.document(locked.real_name()?).ok()?
    });
    for (locked, document) in downloaded.iter().zip(documents) {
        let Some(document) = document else { continue };
        if let Some(position) = document.position(&locked.id.version) {
            warn_about_release(sources, &locked.id, &document.releases[position]);
        }
    }
}

/// Returns whether `locked` is from `registry`. Any other registry must not learn its name.
fn is_source_of(registry: &Registry, locked: &Locked) -> bool {
    registry.is_static() || super::shares_origin(registry, locked)
}

fn warn_about_release(sources: &Sources<'_>, id: &PackageId, release: &Release) {
    if release.is_yanked {
        sources.context.warnings.push_about(
            Warning::Yanked,
            &id.name,
            format!("{id} is yanked; `gdn update {}` looks for another version", id.name),
        );
    }
    if let Some(message) = &release.deprecated {
        sources.context.warnings.push_about(
            Warning::Deprecated,
            &id.name,
            format!("{id} is deprecated: {}", message.chars().take(500).collect::<String>()),
        );
    }
}
