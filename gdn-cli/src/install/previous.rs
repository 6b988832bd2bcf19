//! The pins that an install starts from: the lockfile, both sides of its merge conflict, or SCODA's lockfile.

use std::collections::{BTreeMap, BTreeSet};

use gdn_core::error::Place;

use gdn_core::lockfile::Lockfile;
use gdn_core::name::PackageName;
use gdn_core::project::Project;
use gdn_core::requirement::{Requirement, Spec};
use gdn_core::text::Text;
use gdn_core::{Code, Error, Result, Version, fs, graph, plan};

use super::conflict::Conflict;
use super::{Goal, Installer};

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

impl Installer<'_> {
    /// A policy in SCODA's lockfile, or the versions in a conflict, are added to `goal`.
    pub(crate) fn previous(&self, project: &Project, goal: &mut Goal) -> Result<Previous> {
        let (path, limits) = (project.lockfile_path(), self.config.limits);
        let Some(bytes) = fs::read_if_exists(&path, limits.yaml_size)? else {
            let pins = self.scoda_pins(project, goal)?;
            return Ok(Previous {
                is_scoda: pins.is_some(),
                pins: pins.unwrap_or_default(),
                ..Previous::default()
            });
        };
        let place = Place::file(path.display());
        match Lockfile::parse(&bytes, &place, limits) {
            Ok(pins) => Ok(Previous { on_disk: Some(pins.clone()), pins, bytes, ..Previous::default() }),
            Err(error) if error.code() == Code::LockOutdated && !goal.frozen => {
                self.context
                    .warnings
                    .push("the lockfile held git conflict markers; its two sides were merged");
                let conflict = Conflict::new(Text::decode(&bytes, &place, Code::SchemaInvalid)?.content);
                goal.prefer = conflict.versions(project);
                Ok(Previous { conflict: Some(conflict), ..Previous::default() })
            }
            Err(error) => Err(error),
        }
    }
}

impl Previous {
    pub(super) fn meets(&self, exact: &BTreeMap<PackageName, Version>) -> bool {
        exact.iter().all(|(name, version)| {
            self.pins.packages.get(name).is_some_and(|locked| locked.id.version == *version)
        })
    }

    /// The lockfile without what the project no longer reaches. An error if a tag or an override has changed.
    pub(super) fn pruned(&self, project: &Project) -> Result<Lockfile> {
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
        let reached: BTreeSet<_> = graph::load_order(&project.root.id.name, edges)?.into_iter().collect();
        let mut lockfile =
            Lockfile { requirements: project.requirements(), packages: self.pins.packages.clone() };
        lockfile.packages.retain(|name, _| reached.contains(name));
        let is_overridden = |name: &PackageName| {
            let wanted = project.manifest.overrides.apply(&Requirement {
                name: name.clone(),
                spec: Spec::Bare,
                optional: false,
            });
            wanted.is_none_or(|wanted| {
                lockfile.packages.get(name).is_some_and(|locked| !wanted.spec.fits(&locked.id.version))
            })
        };
        let mut edges = lockfile.packages.values().flat_map(|locked| locked.dependencies.keys());
        if edges.any(is_overridden) || !plan::changed_tags(project, &self.pins).is_empty() {
            return Err(Error::new(
                Code::LockOutdated,
                "a tag or an override has changed",
                "run `gdn package install`",
            ));
        }
        Ok(lockfile)
    }
}
