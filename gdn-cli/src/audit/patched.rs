//! Finds the later releases of a package that its advisories do not affect.

use gdn_core::{Result, Version};

use super::{Auditor, Finding, Fix, Subject};
use crate::client::{Advisory, Release};

const NO_RELEASE: &str = "no later release mends it; remove the package, or accept the advisory under `audit.ignore` in .goondanrc";

/// The releases of one package that mend its advisories, and have no new one.
pub(crate) struct Patched {
    /// The nearest that can be chosen now. It is stable and not deprecated, if any is.
    pub(crate) nearest: Version,
    /// All of them, also those that are too young.
    pub(super) versions: Vec<Version>,
}

impl Auditor<'_> {
    /// Returns a finding for each of `advisories`. `mend` says how to get to a patched release, if there is one.
    pub(crate) fn findings(
        &self,
        subject: &Subject,
        advisories: Vec<Advisory>,
        mend: impl FnOnce(&Patched) -> Result<Fix>,
    ) -> Vec<Finding> {
        if advisories.is_empty() {
            return Vec::new();
        }
        // The advisories must be reported even if the search for a fix fails.
        let fixes = self.fixes(subject, &advisories, mend).unwrap_or_else(|error| {
            vec![
                Fix::Advice(format!("none could be worked out: {}", error.faults()[0].message));
                advisories.len()
            ]
        });
        let finding = |(advisory, fix)| Finding { subject: subject.clone(), advisory, fix };
        advisories.into_iter().zip(fixes).map(finding).collect()
    }

    /// Returns the fix for each of `advisories`. One that no release mends does not hold up the others.
    fn fixes(
        &self,
        Subject { id, registry, .. }: &Subject,
        advisories: &[Advisory],
        mend: impl FnOnce(&Patched) -> Result<Fix>,
    ) -> Result<Vec<Fix>> {
        if self.registries.config.registry_for(&id.name)? != *registry {
            let advice =
                format!("name its registry, `{registry}`, in .goondanrc, and audit again for a command");
            return Ok(vec![Fix::Advice(advice); advisories.len()]);
        }
        let document = self.registries.document(&id.name)?.unwrap_or_default();
        let mut later: Vec<&Release> =
            document.releases.iter().filter(|it| it.version > id.version && !it.is_yanked).collect();
        let mut all = Vec::new();
        if !later.is_empty() {
            // The first answer need not have held the advisories about these versions.
            let question = [(id.name.clone(), later.iter().map(|it| it.version.clone()).collect())].into();
            all.extend(self.open_advisories(registry, &question)?.into_values().flatten());
        }
        all.extend_from_slice(advisories);
        let has =
            |release: &Release, id: &str| all.iter().any(|it| it.id == id && it.affects(&release.version));
        let is_known = |advisory: &Advisory| advisories.iter().any(|known| known.id == advisory.id);
        later.retain(|release| all.iter().all(|it| is_known(it) || !it.affects(&release.version)));
        let mut is_mended = Vec::new();
        for advisory in advisories {
            let can_be_mended = later.iter().any(|release| !has(release, &advisory.id));
            later.retain(|release| !can_be_mended || !has(release, &advisory.id));
            is_mended.push(can_be_mended);
        }
        let rank = |it: &&&Release| (it.wait.is_some(), !it.version.pre.is_empty(), it.deprecated.is_some());
        let no_release = Fix::Advice(NO_RELEASE.to_owned());
        let fix = match later.iter().min_by_key(rank).filter(|_| is_mended.contains(&true)) {
            None => no_release.clone(),
            Some(Release { version, wait: Some(wait), .. }) => Fix::Advice(format!(
                "{version} mends it, but {wait}; to take it now, list \"{}@{version}\" under `minimumReleaseAgeExclude` in .goondanrc",
                id.name
            )),
            Some(nearest) => mend(&Patched {
                nearest: nearest.version.clone(),
                versions: later.iter().map(|it| it.version.clone()).collect(),
            })?,
        };
        Ok(is_mended
            .into_iter()
            .map(|is_mended| if is_mended { &fix } else { &no_release }.clone())
            .collect())
    }
}
