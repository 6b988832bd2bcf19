//! Reads the packages that any build of a project may embed, and measures their size.

use std::collections::BTreeMap;

use gdn_core::Result;
use gdn_core::load::select::{Files, Selector};
use gdn_core::model::name::PackageName;
use gdn_core::package::Package;
use gdn_core::support::error::Faults;
use gdn_core::support::warning::Warnings;

use super::{Sources, survey};
use crate::ui::{count, size};

/// Every dependency that is embedded for some target and features, by name. The project is not among them.
pub(crate) struct Embedded {
    pub(crate) packages: Vec<Package>,
    /// The index of the first package with each name.
    indexes: BTreeMap<PackageName, usize>,
}

impl Embedded {
    pub(crate) fn new(packages: Vec<Package>) -> Self {
        let indexes =
            packages.iter().enumerate().rev().map(|(index, it)| (it.id.name.clone(), index)).collect();
        Self { packages, indexes }
    }

    /// Reads the packages for which `is_wanted` is true, such as those that are [embedded](Selector::embeds).
    pub(crate) fn read(
        sources: &Sources<'_>,
        selector: &Selector<'_>,
        is_wanted: impl Fn(&PackageName) -> bool,
    ) -> Result<Self> {
        let (limits, mut archives) = (sources.config.limits, selector.plan.one_pin_each());
        archives.retain(|locked| is_wanted(&locked.id.name));
        let mut packages = survey::packages(selector, &archives, &sources.supply, limits)?;
        let folders = selector.plan.project.folders.values().filter(|local| is_wanted(&local.id.name));
        let folders = folders.map(|local| selector.read_local(local, limits));
        packages.extend(Faults::collect(folders)?);
        packages.sort_by(|a, b| a.id.cmp(&b.id));
        Ok(Self::new(packages))
    }

    pub(crate) fn get(&self, name: &PackageName) -> Option<&Package> {
        Some(&self.packages[*self.indexes.get(name)?])
    }
}

/// What packages add to a binary, before compression.
#[derive(Default)]
pub(crate) struct EmbeddedSize {
    pub(crate) packages: usize,
    pub(crate) files: usize,
    pub(crate) bytes: u64,
}

impl EmbeddedSize {
    /// Adds up the size of `packages`. The project itself is counted only if it ships a file.
    pub(crate) fn of<'p>(
        selector: &Selector<'_>,
        packages: impl IntoIterator<Item = &'p Package>,
        warnings: &Warnings,
    ) -> Result<Self> {
        let (mut total, mut faults) = (Self::default(), Faults::default());
        for package in packages {
            let files: Files<'_> = faults.record(selector.files(package, warnings)).unwrap_or_default();
            total.packages += usize::from(!files.is_empty() || package.id != selector.plan.project.root.id);
            total.files += files.len();
            total.bytes += files.iter().map(|(_, item)| item.len).sum::<u64>();
        }
        faults.finish().map(|()| total)
    }
}

impl std::fmt::Display for EmbeddedSize {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}, {}, {}", count(self.packages, "package"), count(self.files, "file"), size(self.bytes))
    }
}
