//! A package's `latest`, which SCODA's client installs when it is given no version.
//!
//! It is never a yanked version, and it is a pre-release only while the package has no stable version.

use gdn_core::model::name::{PackageId, PackageName};
use gdn_core::model::scoda::parse_scoda_version;
use gdn_core::{Result, Version};

use super::draft::Draft;
use crate::latest_tag::latest_after;

const LATEST: &str = "latest";

/// A version that is not yanked.
struct Candidate {
    version: Version,
    /// The version as the index spells it.
    key: String,
}

impl Draft {
    /// Updates `latest` after `id` was added or restored, and returns whether it now names `id`.
    pub(super) fn raise_latest(&mut self, id: &PackageId, key: &str) -> Result<bool> {
        let candidates = self.candidates(&id.name)?;
        let Some(best) = candidates.iter().max_by_key(|it| (it.is_stable(), &it.version)) else {
            return Ok(false);
        };
        let package = self.package(&id.name)?;
        let latest = package.get(LATEST);
        // If the package already had a stable version and `latest` is higher than `id`, it stays. It may be a
        // pre-release that was chosen on purpose.
        let had_stable = candidates.iter().any(|it| it.is_stable() && it.key != key);
        let stays = had_stable && candidates.iter().any(|it| latest == it.key && it.version > id.version);
        let is_latest = best.key == key && !stays;
        if is_latest || latest.is_null() && !best.is_stable() {
            package.set(LATEST, best.key.as_str(), |key| key == "versions");
        }
        Ok(is_latest)
    }

    /// Moves `latest` away from `id`, which has been yanked, and returns whether it named `id`.
    pub(super) fn withdraw_latest(&mut self, id: &PackageId) -> Result<bool> {
        let is_same = |version: Version| version.cmp_precedence(&id.version).is_eq();
        let latest = self.package(&id.name)?.get(LATEST);
        if !latest.as_str().is_some_and(|latest| parse_scoda_version(latest).is_ok_and(is_same)) {
            return Ok(false);
        }
        let candidates = self.candidates(&id.name)?;
        let next = latest_after(&id.version.to_string(), candidates.iter().map(|it| &it.key));
        let package = self.package(&id.name)?;
        match next {
            Some(next) => package.set(LATEST, next.as_str(), |_| false),
            None => package.remove(LATEST),
        }
        Ok(true)
    }

    fn candidates(&mut self, name: &PackageName) -> Result<Vec<Candidate>> {
        let versions = self.versions(name)?;
        let keys = versions.keys().filter(|key| versions.get(key)["yanked"] != true);
        let candidate =
            |key: &str| Some(Candidate { version: parse_scoda_version(key).ok()?, key: key.to_owned() });
        Ok(keys.filter_map(candidate).collect())
    }
}

impl Candidate {
    fn is_stable(&self) -> bool {
        self.version.pre.is_empty()
    }
}
