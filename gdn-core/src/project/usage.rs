//! Which packages a build uses and embeds, after the `target`, `feature` and `embed` options.

use std::collections::BTreeSet;

use crate::model::name::PackageName;
use crate::project::options::EmbedOptions;
use crate::project::plan::Plan;
use crate::project::platform::Platform;
use crate::support::error::{Code, Error, Faults, Result};
use crate::support::map::SortedMap;

/// The packages of one build. The project is always among them.
#[derive(Debug)]
pub struct Usage {
    /// The packages that match the build's target and features, and that the project reaches through such packages.
    pub used: BTreeSet<PackageName>,
    /// The used packages that go into the binary.
    pub embedded: BTreeSet<PackageName>,
}

impl Usage {
    /// Returns the usage on `platform`. Without a platform, it has every package that any build may use or embed.
    pub fn of(plan: Plan<'_>, options: &EmbedOptions, platform: Option<&Platform>) -> Self {
        let plan = plan.for_build(options, platform);
        Self::in_graph(&plan.project.root.id.name, &|name| plan.dependencies(name), options, platform)
    }

    /// Returns the packages that every build embeds, whatever its target and features.
    pub fn always_embedded(plan: Plan<'_>, options: &EmbedOptions) -> BTreeSet<PackageName> {
        let is_unconditional = |name: &PackageName| {
            !options.effective_for(name).is_conditional()
                && plan.download(name).is_none_or(|it| !it.has_variants())
        };
        let dependencies =
            |name: &PackageName| plan.dependencies(name).into_iter().filter(is_unconditional).collect();
        Self::in_graph(&plan.project.root.id.name, &dependencies, options, None).embedded
    }

    /// Like [`Usage::of`], for the packages that `root` reaches through `dependencies`.
    pub fn in_graph(
        root: &PackageName,
        dependencies: &dyn Fn(&PackageName) -> Vec<PackageName>,
        options: &EmbedOptions,
        platform: Option<&Platform>,
    ) -> Self {
        let reach = |mut waiting: Vec<PackageName>, admits: &dyn Fn(&PackageName) -> bool| {
            let mut reached = BTreeSet::new();
            reached.extend(waiting.iter().cloned());
            while let Some(name) = waiting.pop() {
                let next = dependencies(&name).into_iter();
                waiting.extend(next.filter(|next| admits(next) && reached.insert(next.clone())));
            }
            reached
        };
        let used = reach(vec![root.clone()], &|name| options.effective_for(name).is_for(platform));
        // An explicit `embed = true` embeds a package even if none of its dependents is embedded.
        let is_asked_for =
            |name: &&PackageName| *name == root || options.explicit_for(name).embed == Some(true);
        let embedded = reach(used.iter().filter(is_asked_for).cloned().collect(), &|name| {
            used.contains(name) && options.effective_for(name).embed != Some(false)
        });
        Self { used, embedded }
    }

    /// Fails if two embedded packages have the same name in the binary. Without a `platform`, it skips packages that
    /// have a `target` or a `feature`.
    pub fn check_names(&self, options: &EmbedOptions, platform: Option<&Platform>) -> Result<()> {
        let (mut faults, mut owners) = (Faults::default(), SortedMap::new());
        for name in &self.embedded {
            let effective = options.effective_for(name);
            if platform.is_none() && effective.is_conditional() {
                continue;
            }
            let shown = options.name_in_binary(name);
            if let Some(first) = owners.insert(shown, name) {
                let message = format!("`{first}` and `{name}` would both be embedded as `{shown}`");
                let hint =
                    "change one `as`, or give the two a `target` or a `feature` that excludes the other";
                let place = if effective.alias.is_some() {
                    effective.place
                } else {
                    options.effective_for(first).place
                };
                faults.push(Error::new(Code::ConfigInvalid, message, hint).at(&place));
            }
        }
        faults.finish()
    }

    /// Fails if an entry's pinned package is embedded, but another package that the entry reaches is not.
    ///
    /// A local folder may hold modules for several build configurations, so such an entry in one is left out without an
    /// error.
    pub fn check_entries(&self, plan: Plan<'_>, options: &EmbedOptions) -> Result<()> {
        let mut faults = Faults::default();
        for (name, entry) in plan.lockfile().into_iter().flat_map(|lockfile| &lockfile.entries) {
            let own = &entry.file.package;
            let Some(missing) = entry.packages.keys().find(|it| !self.embedded.contains(*it)) else {
                continue;
            };
            if self.embedded.contains(own) && plan.project.local(own).is_none() {
                let message = format!("the entry `{name}` reaches `{missing}`, which is not embedded");
                let hint =
                    format!("give `{own}` and `{missing}` the same `target`, `feature` and `embed` options");
                faults.push(
                    Error::new(Code::ConfigInvalid, message, hint).at(&options.effective_for(missing).place),
                );
            }
        }
        faults.finish()
    }
}
