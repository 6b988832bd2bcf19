//! A lockfile that holds git conflict markers.
//!
//! Git merges line by line, so even one side of the conflict may pair one package's key with another's hash.
//! The file is therefore not parsed. Its keys say which versions to keep, and whatever is locked for one of
//! those must have a hash that the file has somewhere.

use std::collections::{BTreeMap, BTreeSet};

use gdn_core::model::name::{PackageId, PackageName};
use gdn_core::project::Project;
use gdn_core::project::lockfile::{Locked, Lockfile};
use gdn_core::support::error::Faults;
use gdn_core::support::error::Place;
use gdn_core::syntax::encoding::Text;
use gdn_core::syntax::yaml;
use gdn_core::{Code, Error, Result, Version};

pub(super) struct Conflict {
    ids: BTreeSet<PackageId>,
    text: String,
}

impl Conflict {
    /// The conflict in a lockfile's bytes, if there is one.
    pub(super) fn find(bytes: &[u8]) -> Option<Self> {
        let text = Text::decode(bytes, &Place::default(), Code::SchemaInvalid).ok()?.content;
        yaml::conflict_line(&text)?;
        let key =
            |line: &str| PackageId::parse(line.trim().strip_suffix(':')?.trim_matches(['"', '\''])).ok();
        Some(Self { ids: text.lines().filter_map(key).collect(), text })
    }

    /// For each name, the highest version of any side that the project's own ranges allow.
    pub(super) fn versions(&self, project: &Project) -> BTreeMap<PackageName, Version> {
        let needs: Vec<_> =
            project.locals().flat_map(|local| project.needs(local)).map(|need| need.requirement).collect();
        let fits =
            |id: &&PackageId| needs.iter().all(|need| need.name != id.name || need.spec.fits(&id.version));
        self.ids.iter().filter(fits).map(|id| (id.name.clone(), id.version.clone())).collect()
    }

    /// Fails if a version that a side had locked now has a hash that no side had.
    pub(super) fn check(&self, lockfile: &Lockfile) -> Result<()> {
        let is_known = |locked: &Locked| {
            locked.integrity.digests().iter().any(|digest| self.text.contains(&digest.to_string()))
        };
        let changed =
            lockfile.packages.values().filter(|locked| self.ids.contains(&locked.id) && !is_known(locked));
        let faults = changed.map(|Locked { id, integrity, .. }| {
            let message = format!(
                "the registry gives {id} the hash {integrity}, which neither side of the conflict has"
            );
            let hint =
                "take one side of the lockfile with `git checkout --ours`, then run `gdn package install`";
            Err::<(), _>(Error::new(Code::IntegrityFail, message, hint))
        });
        Faults::collect(faults).map(drop)
    }
}
