//! Reads from Cargo.lock which crates may use gdn. It lists them for every platform and needs no download, but has
//! neither features nor the kinds of dependencies.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use gdn_core::support::fs;
use toml_edit::{DocumentMut, Item, Table};

/// The gdn crates that a build script calls.
pub(super) const BUILD_CRATES: [&str; 2] = ["gdn-build", "gdn-fetch"];

/// Returns whether `name` is one of gdn's own crates.
pub(super) fn is_gdn_crate(name: &str) -> bool {
    BUILD_CRATES.contains(&name) || ["gdn-base", "gdn-cli", "gdn-core", "gdn-embed"].contains(&name)
}

/// The name of each locked crate, with the names of its dependencies.
pub(crate) struct CargoLock(BTreeMap<String, BTreeSet<String>>);

impl CargoLock {
    /// Reads the nearest Cargo.lock, from `folder` upwards. One that is missing or invalid lists no crate.
    pub(crate) fn nearest(folder: &Path) -> Self {
        let text = fs::nearest(folder, "Cargo.lock").and_then(|path| std::fs::read_to_string(path).ok());
        let document: DocumentMut = text.and_then(|text| text.parse().ok()).unwrap_or_default();
        let mut crates: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
        for package in document.get("package").and_then(Item::as_array_of_tables).into_iter().flatten() {
            let name = package.get("name").and_then(Item::as_str).unwrap_or_default();
            crates.entry(name.to_owned()).or_default().extend(dependency_names(package));
        }
        Self(crates)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Returns the crates that themselves depend on gdn-build or gdn-fetch, apart from gdn's own.
    pub(super) fn direct_users_of_gdn(&self) -> impl Iterator<Item = &str> {
        BUILD_CRATES.into_iter().flat_map(|name| self.dependents_of(name))
    }

    /// Returns the crates that depend on gdn-build or gdn-fetch, directly or not, apart from gdn's own.
    pub(super) fn crates_that_reach_gdn(&self) -> BTreeSet<&str> {
        let (mut found, mut pending) = (BTreeSet::new(), BUILD_CRATES.to_vec());
        while let Some(next) = pending.pop() {
            pending.extend(self.dependents_of(next).filter(|name| found.insert(*name)));
        }
        found
    }

    fn dependents_of<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        let dependents = self.0.iter().filter(move |(_, dependencies)| dependencies.contains(name));
        dependents.map(|(name, _)| name.as_str()).filter(|name| !is_gdn_crate(name))
    }

    /// Returns all crates that the crate `name` depends on, directly or not.
    pub(crate) fn dependencies_of(&self, name: &str) -> BTreeSet<&str> {
        let (mut found, mut pending) = (BTreeSet::new(), vec![name]);
        while let Some(next) = pending.pop() {
            for dependency in self.0.get(next).into_iter().flatten() {
                if found.insert(dependency.as_str()) {
                    pending.push(dependency);
                }
            }
        }
        found
    }
}

fn dependency_names(package: &Table) -> impl Iterator<Item = String> {
    let entries = package.get("dependencies").and_then(Item::as_array).into_iter().flatten();
    // A version and a source may follow the name.
    entries.filter_map(|entry| Some(entry.as_str()?.split(' ').next()?.to_owned()))
}
