//! The pins that an install starts from: the lockfile, both sides of its merge conflict, or SCODA's lockfile.

use std::collections::{BTreeMap, BTreeSet};

use gdn_core::error::Place;
use gdn_core::limits::Limits;
use gdn_core::lockfile::Lockfile;
use gdn_core::name::PackageName;
use gdn_core::project::Project;
use gdn_core::requirement::{Requirement, Spec};
use gdn_core::text::Text;
use gdn_core::{Code, Error, Result, Version, fs, graph, plan};

use super::{Goal, Installer};

#[derive(Default)]
pub(crate) struct Previous {
    /// The versions to keep. Their `dependencies` are reliable only if they are [`Previous::on_disk`].
    pub(crate) pins: Lockfile,
    /// The lockfile, if there is one that can be read as it is.
    pub(super) on_disk: Option<Lockfile>,
    pub(super) bytes: Vec<u8>,
    pub(super) is_scoda: bool,
}

impl Installer<'_> {
    /// A policy in SCODA's lockfile is added to `goal`.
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
            Ok(pins) => Ok(Previous { on_disk: Some(pins.clone()), pins, bytes, is_scoda: false }),
            Err(error) if error.code() == Code::LockOutdated && !goal.frozen => {
                self.context
                    .warnings
                    .push("the lockfile held git conflict markers; its two sides were merged");
                Ok(Previous { pins: merge_sides(&bytes, &place, limits)?, ..Previous::default() })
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

/// Every pin of either side; of two versions, the higher.
fn merge_sides(bytes: &[u8], place: &Place, limits: Limits) -> Result<Lockfile> {
    let (mut ours, mut theirs) = (String::new(), String::new());
    let mut keeps = (true, true);
    for line in Text::decode(bytes, place, Code::SchemaInvalid)?.content.split_inclusive('\n') {
        match line.get(..7) {
            Some("<<<<<<<") => keeps = (true, false),
            Some("|||||||") => keeps = (false, false),
            Some("=======") => keeps = (false, true),
            Some(">>>>>>>") => keeps = (true, true),
            _ => {
                ours.push_str(if keeps.0 { line } else { "" });
                theirs.push_str(if keeps.1 { line } else { "" });
            }
        }
    }
    let side = |text: String| {
        Lockfile::parse(text.as_bytes(), place, limits).map_err(|error| {
            error.with_hint("take one side with `git checkout --ours`, then run `gdn package install`")
        })
    };
    let (mut merged, theirs) = (side(ours)?, side(theirs)?);
    for (name, other) in theirs.packages {
        match merged.packages.get(&name) {
            Some(own)
                if own.id == other.id
                    && !other.integrity.digests().iter().any(|digest| own.integrity.accepts(digest)) =>
            {
                let message = format!("the two sides of the conflict pin {} with different hashes", own.id);
                return Err(Error::new(
                    Code::IntegrityFail,
                    message,
                    "find out which is right, and keep that side",
                )
                .at(place));
            }
            Some(own) if own.id.version >= other.id.version => {}
            _ => drop(merged.packages.insert(name, other)),
        }
    }
    for (name, written) in theirs.requirements {
        merged.requirements.entry(name).or_insert(written);
    }
    Ok(merged)
}
