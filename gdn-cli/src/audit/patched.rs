//! Finds the later releases of a package that its advisories do not affect.

use gdn_core::{Result, Version};

use super::{Auditor, Finding, Fix, Subject};
use crate::client::{Advisory, Release};

const NO_RELEASE: &str = "no later release mends it; remove the package, or accept the advisory under `audit.ignore` in .goondanrc";

/// The releases of one package that fix its advisories, and have no new one.
pub(crate) struct Patched {
    /// The lowest that can be chosen now. Stable releases are preferred, and then those that are not deprecated.
    pub(crate) nearest: Version,
    /// All of them, including those below the minimum release age.
    pub(super) versions: Vec<Version>,
}

impl Auditor<'_> {
    /// Returns a finding for each of `advisories`. If there is a patched release, `fix_for` says how to move to it.
    pub(crate) fn findings(
        &self,
        subject: &Subject,
        advisories: Vec<Advisory>,
        fix_for: impl FnOnce(&Patched) -> Result<Fix>,
    ) -> Vec<Finding> {
        if advisories.is_empty() {
            return Vec::new();
        }
        // The advisories must be reported even if the search for a fix fails.
        let fixes = self.fixes(subject, &advisories, fix_for).unwrap_or_else(|error| {
            vec![
                Fix::Advice(format!("none could be worked out: {}", error.faults()[0].message));
                advisories.len()
            ]
        });
        let finding = |(advisory, fix)| Finding { subject: subject.clone(), advisory, fix };
        advisories.into_iter().zip(fixes).map(finding).collect()
    }

    /// Returns the fix for each of `advisories`. One that no release fixes does not prevent fixing the others.
    fn fixes(
        &self,
        Subject { id, registry, .. }: &Subject,
        advisories: &[Advisory],
        fix_for: impl FnOnce(&Patched) -> Result<Fix>,
    ) -> Result<Vec<Fix>> {
        if self.registries.config.registry_for(&id.name)? != *registry {
            let advice =
                format!("name its registry, `{registry}`, in .goondanrc, and audit again for a command");
            return Ok(vec![Fix::Advice(advice); advisories.len()]);
        }
        let document = self.registries.document(&id.name)?.unwrap_or_default();
        let mut later: Vec<&Release> =
            document.releases.iter().filter(|it| it.version > id.version && !it.is_yanked).collect();
        let mut all_advisories = Vec::new();
        if !later.is_empty() {
            // The first request named only the locked version, so its answer may lack the advisories about these.
            let question = [(id.name.clone(), later.iter().map(|it| it.version.clone()).collect())].into();
            all_advisories.extend(self.open_advisories(registry, &question)?.into_values().flatten());
        }
        all_advisories.extend_from_slice(advisories);
        let is_affected = |release: &Release, id: &str| {
            all_advisories.iter().any(|it| it.id == id && it.affects(&release.version))
        };
        let is_known = |advisory: &Advisory| advisories.iter().any(|known| known.id == advisory.id);
        later.retain(|release| all_advisories.iter().all(|it| is_known(it) || !it.affects(&release.version)));
        let mut is_fixed = Vec::new();
        for advisory in advisories {
            let can_be_fixed = later.iter().any(|release| !is_affected(release, &advisory.id));
            later.retain(|release| !can_be_fixed || !is_affected(release, &advisory.id));
            is_fixed.push(can_be_fixed);
        }
        let rank = |it: &&&Release| (it.wait.is_some(), !it.version.pre.is_empty(), it.deprecated.is_some());
        let nearest = if is_fixed.contains(&true) { later.iter().min_by_key(rank) } else { None };
        let no_release = Fix::Advice(NO_RELEASE.to_owned());
        let fix = match nearest {
            None => no_release.clone(),
            Some(Release { version, wait: Some(wait), .. }) => Fix::Advice(format!(
                "{version} mends it, but {wait}; to take it now, list \"{}@{version}\" under `minimumReleaseAgeExclude` in .goondanrc",
                id.name
            )),
            Some(nearest) => fix_for(&Patched {
                nearest: nearest.version.clone(),
                versions: later.iter().map(|it| it.version.clone()).collect(),
            })?,
        };
        Ok(is_fixed.into_iter().map(|is_fixed| if is_fixed { &fix } else { &no_release }.clone()).collect())
    }
}
