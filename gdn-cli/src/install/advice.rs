//! What is worth knowing about the chosen versions: yanked, deprecated, skipped or changed.

use gdn_core::model::name::PackageId;
use gdn_core::project::config::Location;
use gdn_core::project::lockfile::{Locked, Lockfile};
use gdn_core::support::error::Faults;
use gdn_core::support::parallel;
use gdn_core::{Code, Result};

use super::Sources;
use super::pin::check_unchanged;
use super::unpacked::Staged;
use crate::client::Release;
use crate::resolve::Solution;

pub(super) fn on_solution(sources: &Sources<'_>, solution: &Solution) {
    for (name, pick) in &solution.picks {
        warn_about_release(
            sources,
            &PackageId { name: name.clone(), version: pick.release.version.clone() },
            &pick.release,
        );
    }
    for (by, requirement) in &solution.skipped {
        sources
            .context
            .warnings
            .push(format!("{by} can use `{requirement}`, but no version fits; it is skipped"));
    }
}

/// Looks up what registries now say of a lockfile that needed no resolving. That costs a request only for
/// packages that were just unpacked, and a registry that does not answer is no fault.
pub(super) fn on_lockfile(sources: &Sources<'_>, lockfile: &Lockfile, staged: &[Staged]) -> Result<()> {
    let is_worth_asking = |locked: &&Locked| {
        let Some(Ok(registry)) = locked.real_name().map(|name| sources.config.registry_for(name)) else {
            return false;
        };
        let is_its_source =
            registry.is_static() || locked.resolved.written().starts_with(&registry.to_string());
        matches!(registry.location, Location::Path(_))
            || is_its_source && staged.iter().any(|staged| staged.id == locked.id)
    };
    let asked: Vec<&Locked> = lockfile.packages.values().filter(is_worth_asking).collect();
    let advice = parallel::map(&asked, parallel::REQUESTS, |locked| {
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
    Faults::collect(advice).map(drop)
}

fn warn_about_release(sources: &Sources<'_>, id: &PackageId, release: &Release) {
    if release.is_yanked {
        sources
            .context
            .warnings
            .push(format!("{id} is yanked; `gdn package update {}` looks for another version", id.name));
    }
    if let Some(message) = &release.deprecated {
        sources
            .context
            .warnings
            .push(format!("{id} is deprecated: {}", message.chars().take(500).collect::<String>()));
    }
}
