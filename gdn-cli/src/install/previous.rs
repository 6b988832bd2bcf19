//! The pins that an install starts from: the lockfile, both sides of its merge conflict, or SCODA's lockfile.

use std::collections::{BTreeMap, BTreeSet};

use gdn_core::support::error::Place;

use gdn_core::model::graph;
use gdn_core::model::name::PackageName;
use gdn_core::model::requirement::{Requirement, Spec};
use gdn_core::project::lockfile::Lockfile;
use gdn_core::project::{Project, plan};
use gdn_core::support::fs;
use gdn_core::{Result, Version};

use super::conflict::Conflict;
use super::{Goal, Sources, scoda};

#[derive(Default)]
pub(crate) struct Previous {
    /// The versions to keep. Their `dependencies` are reliable only if they are [`Previous::on_disk`].
    pub(crate) pins: Lockfile,
    /// The lockfile, if there is one that can be read as it is.
    pub(super) on_disk: Option<Lockfile>,
    pub(super) bytes: Vec<u8>,
    pub(super) is_scoda: bool,
    pub(super) conflict: Option<Conflict>,
}

impl Previous {
    /// A policy in SCODA's lockfile, or the versions in a conflict, are added to `goal`.
    pub(crate) fn read(sources: &Sources<'_>, project: &Project, goal: &mut Goal) -> Result<Self> {
        let (path, limits) = (project.lockfile_path(), sources.config.limits);
        let Some(bytes) = fs::read_if_exists(&path, limits.yaml_size)? else {
            let pins = scoda::scoda_pins(sources, project, goal)?;
            return Ok(Self { is_scoda: pins.is_some(), pins: pins.unwrap_or_default(), ..Self::default() });
        };
        let may_merge = !goal.frozen && bytes.len() as u64 <= limits.yaml_size;
        if let Some(conflict) = Conflict::find(&bytes).filter(|_| may_merge) {
            sources
                .context
                .warnings
                .push("the lockfile held git conflict markers; its two sides were merged");
            goal.prefer = conflict.versions(project);
            return Ok(Self { conflict: Some(conflict), ..Self::default() });
        }
        let pins = Lockfile::parse(&bytes, &Place::file(path.display()), limits)?;
        Ok(Self { on_disk: Some(pins.clone()), pins, bytes, ..Self::default() })
    }

    pub(super) fn meets(&self, exact: &BTreeMap<PackageName, Version>) -> bool {
        exact.iter().all(|(name, version)| {
            self.pins.packages.get(name).is_some_and(|locked| locked.id.version == *version)
        })
    }

    /// The lockfile without what the project no longer reaches. `None` if it must be resolved again,
    /// since a tag or an override has changed.
    pub(super) fn pruned(&self, project: &Project) -> Option<Lockfile> {
        let edges = |name: &PackageName| match project.local(name) {
            Some(local) => project.needs(local).map(|need| need.requirement.name).collect(),
            None => self
                .pins
                .packages
                .get(name)
                .iter()
                .flat_map(|locked| locked.dependencies.keys().cloned())
                .collect(),
        };
        let reached: BTreeSet<_> =
            graph::load_order(&project.root.id.name, edges, |_| Ok(true)).ok()?.into_iter().collect();
        let mut lockfile =
            Lockfile { requirements: project.requirements(), packages: self.pins.packages.clone() };
        lockfile.packages.retain(|name, _| reached.contains(name));
        let is_overridden = |(by, name): (&PackageName, &PackageName)| {
            let wanted = project.manifest.overrides.apply(by, &Requirement::new(name.clone(), Spec::Bare));
            wanted.is_none_or(|wanted| {
                lockfile.packages.get(name).is_some_and(|it| !wanted.spec.fits(&it.id.version))
            })
        };
        let mut edges =
            lockfile.packages.iter().flat_map(|(by, it)| it.dependencies.keys().map(move |name| (by, name)));
        (!edges.any(is_overridden) && plan::changed_tags(project, &self.pins).is_empty()).then_some(lockfile)
    }
}
