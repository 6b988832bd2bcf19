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
use super::{InstallOptions, Sources, scoda};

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
    /// Reads the previous pins. The policy in SCODA's lockfile, or the versions in a merge conflict, are added to
    /// `options`.
    pub(crate) fn read(
        sources: &Sources<'_>,
        project: &Project,
        options: &mut InstallOptions,
    ) -> Result<Self> {
        let (path, limits) = (project.lockfile_path(), sources.config.limits);
        let Some(bytes) = fs::read_if_exists(&path, limits.yaml_size)? else {
            let pins = scoda::scoda_pins(sources, project, options)?;
            return Ok(Self { is_scoda: pins.is_some(), pins: pins.unwrap_or_default(), ..Self::default() });
        };
        let may_merge = !options.frozen && bytes.len() as u64 <= limits.yaml_size;
        if may_merge && let Some(conflict) = Conflict::find(&bytes, limits) {
            sources.context.ui.note("the lockfile held git conflict markers; its two sides were merged");
            options.prefer = conflict.versions(project);
            let pins = conflict.kept_pins(project, sources);
            return Ok(Self { pins, conflict: Some(conflict), ..Self::default() });
        }
        let pins = Lockfile::parse(&bytes, &Place::file(path.display()), limits)?;
        Ok(Self { on_disk: Some(pins.clone()), pins, bytes, ..Self::default() })
    }

    /// Returns whether the file on disk is equivalent to `lockfile`, so that it need not be rewritten. Goondan's
    /// lockfile has no `requirements` and is compared as text, so that field is added only when the lockfile or the
    /// manifest changes anyway.
    pub(super) fn is_equivalent_to(&self, lockfile: &Lockfile, is_manifest_edited: bool) -> bool {
        self.on_disk.as_ref().is_some_and(|old| {
            let may_lack_requirements = old.requirements.is_empty() && !is_manifest_edited;
            old == lockfile
                || may_lack_requirements
                    && old.packages == lockfile.packages
                    && old.downloads == lockfile.downloads
                    && old.entries == lockfile.entries
        })
    }

    pub(super) fn has_versions(&self, exact: &BTreeMap<PackageName, Version>) -> bool {
        exact.iter().all(|(name, version)| {
            self.pins.packages.get(name).is_some_and(|locked| locked.id.version == *version)
        })
    }

    /// Returns the lockfile without the packages that the project no longer needs, or `None` if a changed tag or
    /// override requires a new resolution.
    pub(super) fn pruned(&self, project: &Project) -> Option<Lockfile> {
        let reachable_names = reachable_names(project, &self.pins).ok()?;
        let mut lockfile = Lockfile { requirements: project.requirements(), ..self.pins.clone() };
        lockfile.packages.retain(|name, _| reachable_names.contains(name));
        let is_overridden = |(by, name): (&PackageName, &PackageName)| {
            let wanted = project.manifest.overrides.apply(by, &Requirement::new(name.clone(), Spec::Bare));
            wanted.is_none_or(|wanted| {
                lockfile.get(name).is_some_and(|it| !wanted.spec.matches(&it.id.version))
            })
        };
        let mut edges = lockfile.pins().flat_map(|it| it.dependencies.keys().map(|name| (&it.id.name, name)));
        let has_overridden = edges.any(is_overridden);
        drop(edges);
        (!has_overridden && plan::changed_tags(project, &self.pins).is_empty()).then_some(lockfile)
    }
}

/// Returns the names that `project` depends on, directly or through the packages of `lockfile`.
pub(crate) fn reachable_names(project: &Project, lockfile: &Lockfile) -> Result<BTreeSet<PackageName>> {
    let edges = |name: &PackageName| match project.local(name) {
        Some(local) => project.requirements_of(local).map(|need| need.requirement.name).collect(),
        None => lockfile.get(name).iter().flat_map(|it| it.dependencies.keys().cloned()).collect(),
    };
    Ok(graph::load_order(&project.root.id.name, edges, |_| Ok(true))?.into_iter().collect())
}
