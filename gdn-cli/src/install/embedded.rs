//! The packages that some build of a project embeds, each read by itself.

use gdn_core::Result;
use gdn_core::load::{Package, select};
use gdn_core::model::name::PackageName;
use gdn_core::project::options::EmbedOptions;
use gdn_core::project::plan::Plan;
use gdn_core::project::usage::Usage;
use gdn_core::support::error::Faults;

use super::Sources;
use crate::ui::{count, size};

/// Every dependency that is embedded for some target and features, by name. The project is not among them.
pub(crate) struct Embedded(pub(crate) Vec<Package>);

impl Embedded {
    pub(crate) fn read(sources: &Sources<'_>, plan: Plan<'_>, options: &EmbedOptions) -> Result<Self> {
        let (names, limits) = (Usage::of(plan, options, None).embedded, sources.config.limits);
        let mut archives = plan.archives();
        archives.retain(|locked| names.contains(&locked.id.name));
        let mut packages = sources.supply.each(&archives, |locked, archive| {
            Package::unpack(archive, locked, &std::env::temp_dir(), limits)
        })?;
        let folders = plan.project.folders.values().filter(|local| names.contains(&local.id.name));
        packages.extend(Faults::collect(folders.map(|local| Package::from_local(local, false, limits)))?);
        packages.sort_by(|a, b| a.id.cmp(&b.id));
        Ok(Self(packages))
    }

    pub(crate) fn get(&self, name: &PackageName) -> Option<&Package> {
        self.0.iter().find(|package| package.id.name == *name)
    }

    /// What the packages that pass `is_counted` add to a binary, before compression.
    pub(crate) fn weight(
        &self,
        options: &EmbedOptions,
        is_counted: impl Fn(&PackageName) -> bool,
    ) -> Result<Weight> {
        let mut weight = Weight::default();
        for package in self.0.iter().filter(|package| is_counted(&package.id.name)) {
            let files = select::files(package, options, false)?;
            weight.packages += 1;
            weight.files += files.len();
            weight.bytes += files.iter().map(|(_, item)| item.len).sum::<u64>();
        }
        Ok(weight)
    }
}

#[derive(Default)]
pub(crate) struct Weight {
    pub(crate) packages: usize,
    pub(crate) files: usize,
    pub(crate) bytes: u64,
}

impl std::fmt::Display for Weight {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}, {}, {}", count(self.packages, "package"), count(self.files, "file"), size(self.bytes))
    }
}
