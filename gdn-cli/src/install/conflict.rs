//! A lockfile that holds git conflict markers.
//!
//! Git merges line by line, so even one side of the conflict may pair one package's key with another's hash. A registry
//! package's entry is therefore reused only if both sides agree on it. For the others, the keys give the versions to
//! prefer, and the hash that is then locked must appear somewhere in the conflicted file.

use std::collections::{BTreeMap, BTreeSet};

use gdn_core::model::name::{PackageId, PackageName};
use gdn_core::project::Project;
use gdn_core::project::lockfile::{Locked, Lockfile};
use gdn_core::supply::ArchiveRequest;
use gdn_core::support::error::{Faults, Place};
use gdn_core::support::limits::Limits;
use gdn_core::support::warning::{Warning, Warnings};
use gdn_core::syntax::encoding::Text;
use gdn_core::syntax::escape::quoted;
use gdn_core::syntax::yaml;
use gdn_core::{Code, Error, Result, Version};

use super::Sources;
use crate::resolve::Solution;

pub(super) struct Conflict {
    /// The packages that either side locks.
    ids: BTreeSet<PackageId>,
    /// The valid pins of our side, and of theirs.
    sides: [Vec<Locked>; 2],
    text: String,
}

impl Conflict {
    /// Returns the conflict in a lockfile's bytes, if there is one.
    pub(super) fn find(bytes: &[u8], limits: Limits) -> Option<Self> {
        let text = Text::decode(bytes, &Place::default(), Code::SchemaInvalid).ok()?.content;
        yaml::conflict_line(&text)?;
        let lines = sides(&text);
        let ids = lines.iter().flatten().filter_map(|line| key(line)).collect();
        Some(Self { ids, sides: lines.map(|lines| entries(&lines, limits)), text })
    }

    /// Returns the pins to reuse: the registry packages on which both sides agree, and one side's pin for each download
    /// variant in the manifest.
    pub(super) fn kept_pins(&self, project: &Project, sources: &Sources<'_>) -> Lockfile {
        let [ours, theirs] = &self.sides;
        let (all_pins, mut pins) = (|| ours.iter().chain(theirs), Lockfile::default());
        for locked in ours.iter().filter(|locked| locked.real_name().is_some() && theirs.contains(locked)) {
            if all_pins().all(|other| other.id.name != locked.id.name || other == locked) {
                pins.insert(locked.clone());
            }
        }
        for (name, download) in &project.downloads {
            for variant in &download.variants {
                let found: Vec<_> = all_pins()
                    .filter(|it| it.id.name == *name && download.has_address_of(variant, it))
                    .collect();
                if let Some(locked) = choose_side(&found, sources) {
                    pins.downloads.get_or_default(name.clone()).insert(variant.name.clone(), locked.clone());
                }
            }
        }
        pins
    }

    /// Returns, for each name, the highest version on either side that the project's own ranges allow.
    pub(super) fn versions(&self, project: &Project) -> BTreeMap<PackageName, Version> {
        let needs: Vec<_> = project
            .locals()
            .flat_map(|local| project.requirements_of(local))
            .map(|need| need.requirement)
            .collect();
        let fits =
            |id: &&PackageId| needs.iter().all(|need| need.name != id.name || need.spec.matches(&id.version));
        self.ids.iter().filter(fits).map(|id| (id.name.clone(), id.version.clone())).collect()
    }

    /// Lowers a version in `preferred` to the other side's, if the resolver rejected it and chose one that neither side
    /// has. Returns whether `preferred` changed.
    pub(super) fn prefer_other_side(
        &self,
        solution: &Solution,
        preferred: &mut BTreeMap<PackageName, Version>,
    ) -> bool {
        let mut is_changed = false;
        for (name, version) in preferred {
            let Some(pick) = solution.picks.get(name) else { continue };
            let lower = self.ids.iter().rfind(|id| id.name == *name && id.version < *version);
            if let Some(lower) = lower
                && !self.ids.contains(&PackageId::new(name.clone(), pick.release.version.clone()))
            {
                (*version, is_changed) = (lower.version.clone(), true);
            }
        }
        is_changed
    }

    /// Warns of each pin that the two sides disagree on, with the command that takes the other.
    pub(super) fn name_other_sides(&self, merged: &Lockfile, warnings: &Warnings) {
        let pins = || self.sides.iter().flatten();
        for kept in merged.pins() {
            let name = &kept.id.name;
            let versions = self.ids.iter().chain(pins().map(|locked| &locked.id));
            if let Some(other) = versions.into_iter().find(|id| id.name == *name && **id != kept.id) {
                let command = match (kept.file(), &other.label) {
                    (None, _) => format!("run `gdn update {other}`"),
                    (Some(_), Some(version)) => format!("run `gdn update {name} --to {version}`"),
                    (Some(_), None) => format!("run `gdn add {name}@URL` with its address"),
                };
                warnings.push_about(
                    Warning::MergedPin,
                    &kept.id.name,
                    format!(
                        "{} is kept, and one side of the conflict had {other}; for that, {command}",
                        kept.id
                    ),
                );
            } else if let Some(other) = pins().find(|it| {
                it.id == kept.id
                    && it.resolved == kept.resolved
                    && it.integrity != kept.integrity
                    && kept.file().is_some()
            }) {
                warnings.push_about(Warning::MergedPin, &kept.id.name, format!(
                    "`{}` is kept as {}, and one side of the conflict had {}; `gdn update {name}` pins what it serves now",
                    kept.resolved, kept.integrity, other.integrity
                ));
            } else if let Some(other) = pins().find(|it| {
                it.id == kept.id
                    && merged.pins().all(|pin| pin.integrity != it.integrity)
                    && kept.file().is_some()
                    && merged.downloads[name].len() == 1
            }) {
                warnings.push_about(Warning::MergedPin, &kept.id.name, format!(
                    "`{name}` is kept from `{}`, and one side of the conflict had it from `{}`; for that, write its address in the manifest",
                    kept.resolved, other.resolved
                ));
            }
        }
    }

    /// Fails if a version that a side had locked now has a hash that no side had.
    pub(super) fn check(&self, lockfile: &Lockfile) -> Result<()> {
        let is_known = |locked: &Locked| {
            locked.integrity.digests().iter().any(|digest| self.text.contains(&digest.to_string()))
        };
        let was_locked = |locked: &Locked| match locked.real_name() {
            Some(_) => self.ids.contains(&locked.id),
            None => self.text.contains(&quoted(&locked.resolved.written())),
        };
        let changed = lockfile.pins().filter(|locked| was_locked(locked) && !is_known(locked));
        let faults = changed.map(|Locked { id, integrity, .. }| {
            let message =
                format!("{id} now has the hash {integrity}, which neither side of the conflict has");
            let hint = "take one side of the lockfile with `git checkout --ours`, then run `gdn install`";
            Err::<(), _>(Error::new(Code::IntegrityFail, message, hint))
        });
        Faults::collect(faults).map(drop)
    }
}

/// Chooses among the sides' `pins` for one address. If their hashes differ, it takes the one that the address serves
/// now, else one whose archive is available locally, else ours.
fn choose_side<'a>(pins: &[&'a Locked], sources: &Sources<'_>) -> Option<&'a Locked> {
    let &first = pins.first()?;
    if pins.iter().all(|locked| locked.integrity == first.integrity) {
        return Some(first);
    }
    let served = sources
        .supply
        .download_unpinned(ArchiveRequest::unpinned(&first.id, &first.resolved), None)
        .ok()
        .flatten();
    let is_served =
        |locked: &&Locked| served.as_ref().is_some_and(|archive| locked.integrity.accepts(archive.digest()));
    let stored_locally = || pins.iter().copied().find(|locked| sources.find_local(locked).is_some());
    pins.iter().copied().find(is_served).or_else(stored_locally).or(Some(first))
}

/// Returns the package whose entry begins at `line`.
fn key(line: &str) -> Option<PackageId> {
    PackageId::parse(line.trim().strip_suffix(':')?.trim_matches(['"', '\''])).ok()
}

/// Returns the lines of our side and of theirs. Those of the common ancestor belong to neither.
fn sides(text: &str) -> [Vec<&str>; 2] {
    let (mut sides, mut belongs_to) = ([Vec::new(), Vec::new()], [true, true]);
    for line in text.lines() {
        match line.get(..7) {
            Some("<<<<<<<") => belongs_to = [true, false],
            Some("|||||||") => belongs_to = [false, false],
            Some("=======") => belongs_to = [false, true],
            Some(">>>>>>>") => belongs_to = [true, true],
            _ => sides.iter_mut().zip(belongs_to).filter(|it| it.1).for_each(|(side, _)| side.push(line)),
        }
    }
    sides
}

/// Returns the valid pins among `lines`. Each entry is parsed separately, since a whole side may not be a valid
/// lockfile.
fn entries(lines: &[&str], limits: Limits) -> Vec<Locked> {
    let indent = |line: &str| line.len() - line.trim_start().len();
    let (mut section, mut pins) = ("", Vec::new());
    for (at, first) in lines.iter().enumerate().filter(|(_, line)| line.trim_end().ends_with(':')) {
        if indent(first) == 0 {
            section = first;
        } else if indent(first) == 2 {
            let fields = lines[at + 1..].iter().take_while(|line| indent(line) > 2);
            let text = fields
                .fold(format!("lockfileVersion: 1\n{section}\n{first}\n"), |text, line| text + line + "\n");
            pins.extend(
                Lockfile::parse(text.as_bytes(), &Place::default(), limits)
                    .unwrap_or_default()
                    .pins()
                    .cloned(),
            );
        }
    }
    // The two sides' pins of a registry package must compare equal even if the versions of its dependencies differ.
    pins.iter_mut()
        .filter(|locked| locked.real_name().is_some())
        .for_each(|locked| locked.dependencies.clear());
    pins
}
