//! Describes the current project for the target and features that a binary records, and compares that with the
//! description in the binary.

use std::collections::BTreeMap;
use std::path::Path;

use gdn_core::Result;
use gdn_core::load::describe::{self, Build, Description};
use gdn_core::load::select::Selector;
use gdn_core::model::name::PackageName;
use gdn_core::project::download::Condition;
use gdn_core::project::options::{ALL, EmbedOptions, PackageOptions};
use gdn_core::project::plan::Plan;
use gdn_core::project::platform::{Platform, PlatformRecord, Targets};
use gdn_core::project::{Local, Project};
use gdn_core::supply::store::{Verification, VerifiedArchive};
use gdn_core::support::error::Place;
use gdn_core::support::fs;
use serde::Deserialize;

use super::check::Checker;
use super::compare::{self, Comparison, Details};
use super::disk::Disk;

/// The key in `script_options` that holds the path given to `Builder::folder`.
const FOLDER: &str = "folder";

/// The `build` field of the generated manifest.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct BuildRecord {
    target: String,
    host: Option<String>,
    debug: bool,
    cfg: Vec<String>,
    not_cfg: Vec<String>,
    features: Vec<String>,
    implied_features: Vec<String>,
    no_default_features: bool,
    /// The options that the build script set for embedding, by package and key. A value is TOML text, or `None` if it
    /// was not recorded.
    script_options: BTreeMap<String, BTreeMap<String, Option<String>>>,
    /// The keys of the options that it set for unpacking.
    unpacked_with: BTreeMap<String, Vec<String>>,
    description: BTreeMap<String, BTreeMap<String, String>>,
}

impl BuildRecord {
    /// Names the target and the features.
    pub(super) fn title(&self) -> String {
        match &self.features[..] {
            [] => format!("for `{}` with no features", self.target),
            features => format!("for `{}` with the features `{}`", self.target, features.join(",")),
        }
    }

    /// Returns a sentence for each package that was left empty or overridden, unless `pins` has one for it. These
    /// always count as differences, so they can be reported without the project.
    pub(super) fn stand_ins(&self, pins: &BTreeMap<String, Vec<String>>) -> Vec<String> {
        let mut recorded = self.recorded_description();
        recorded.retain(|name, facts| {
            !pins.contains_key(name)
                && [describe::PLACEHOLDER, describe::OVERRIDE].iter().any(|key| facts.contains_key(*key))
        });
        compare::differences(&recorded, &Description::new(), &Details { pins, file: &|_| None })
    }

    pub(super) fn compare(&self, checker: &Checker<'_>) -> Result<Comparison> {
        let (mut project, mut options) = (checker.project.clone(), checker.options.clone());
        self.apply_script(&mut project, &mut options, checker.crate_dir)?;
        let platform_record = self.platform();
        let platform = platform_record.platform(&options);
        let selector =
            &Selector::new(Plan::new(&project, Some(checker.lockfile))?, &options, Some(&platform));
        let disk = Disk::new(selector, checker.limits);

        // Without a `dist`, a folder that the script adds is excluded from the project's own files. If the path of one
        // is not recorded, those files cannot be determined.
        let has_unknown_folder = self.script_options.values().any(|it| it.get(FOLDER) == Some(&None));
        let files = |local: &Local| {
            let may_contain_folder = local.id == project.root.id && project.manifest.dist.is_none();
            if self.unknown_options(local.id.name.as_str()).next().is_some()
                || has_unknown_folder && may_contain_folder
            {
                return disk.skip_files(local, "which build.rs has a say in");
            }
            disk.files(local, describe::FILES)
        };
        let overlay = |name: &PackageName| disk.overlay(name);
        let mut current =
            Build { selector, platform: &platform, is_debug: self.debug, files: &files, overlay: &overlay }
                .describe();
        self.repeat_calls(&mut current, selector, &disk);

        let mut recorded = self.recorded_description();
        for description in [&mut recorded, &mut current] {
            for name in self.description.keys() {
                let Some(facts) = description.get_mut(name) else { continue };
                self.unknown_options(name).for_each(|key| _ = facts.remove(key));
            }
        }
        ignore_new_aliases(&recorded, &mut current, selector);
        let mut found = checker.compare(recorded, &current, &disk);
        found.differences.extend(undecided_conditions(&platform_record, &platform, selector));
        found.differences.extend(changed_local_pins(&current, selector.plan));
        if let Err(error) = selector.check() {
            found.differences.push(format!("a build would fail: {}", error.faults()[0].message));
        }
        for (name, keys) in &self.unpacked_with {
            found.unchecked.push(format!("what build.rs sets to unpack `{name}` ({})", keys.join(", ")));
        }
        Ok(found)
    }

    fn recorded_description(&self) -> Description {
        self.description.iter().map(|(name, it)| (name.clone(), it.clone().into_iter().collect())).collect()
    }

    fn platform(&self) -> PlatformRecord {
        PlatformRecord {
            target: self.target.clone(),
            host: self.host.clone(),
            cfg: self.cfg.clone(),
            not_cfg: self.not_cfg.clone(),
            features: self.features.clone(),
            implied_features: self.implied_features.clone(),
            no_default_features: self.no_default_features,
        }
    }

    /// Sets the options and adds the folders as the script did, as far as their values are recorded.
    fn apply_script(
        &self,
        project: &mut Project,
        options: &mut EmbedOptions,
        crate_dir: &Path,
    ) -> Result<()> {
        for (name, set) in &self.script_options {
            let known = set.iter().filter_map(|(key, value)| Some(format!("{key} = {}\n", value.as_ref()?)));
            let known: String = known.collect();
            let from_script = PackageOptions::parse(&known, crate_dir)?;
            let from_cargo_toml = options.packages.remove(name).unwrap_or_default();
            options.packages.insert(name.clone(), from_script.or(from_cargo_toml));
            if set.contains_key(FOLDER) {
                let table = known.parse::<toml_edit::DocumentMut>().unwrap_or_default();
                // A folder whose path is unknown is never read.
                let path = table.get(FOLDER).and_then(|it| it.as_str()).unwrap_or("gdn-unknown-folder");
                project.add_folder(
                    &PackageName::parse(name)?,
                    &crate_dir.join(path),
                    Place::file("build.rs"),
                );
            }
        }
        Ok(())
    }

    /// Returns the keys of the options that the script set for the package `name`, and whose values are not recorded.
    fn unknown_options(&self, name: &str) -> impl Iterator<Item = &str> {
        let set = [name, ALL].map(|name| self.script_options.get(name)).into_iter().flatten().flatten();
        set.filter(|(_, value)| value.is_none()).map(|(key, _)| key.as_str())
    }

    /// Adds to `current` the facts that come from calls in the build script: the folders that it unpacked and the
    /// variants that it asked for by name.
    fn repeat_calls(&self, current: &mut Description, selector: &Selector<'_>, disk: &Disk<'_>) {
        for (name, recorded_facts) in &self.description {
            let (Some(facts), Ok(name)) = (current.get_mut(name), PackageName::parse(name)) else { continue };
            for key in recorded_facts.keys() {
                let value = match key.strip_prefix(describe::NAMED_VARIANT) {
                    Some(variant) => {
                        let pins = selector.plan.lockfile().and_then(|it| it.downloads.get(&name));
                        pins.and_then(|pins| pins.get(variant)).map(describe::pin)
                    }
                    None if key == describe::UNPACKED_FILES => {
                        let local = selector.plan.project.local(&name);
                        local.and_then(|local| disk.files(local, describe::UNPACKED_FILES))
                    }
                    None => None,
                };
                facts.extend(value.map(|value| (key.clone(), value)));
            }
        }
    }
}

/// Takes out of `current` each `as` that a package which is not embedded has gained, since build.rs still finds it by
/// its own name. An `as` that is changed or removed counts, as does one that is another package's name: the script may
/// now get another package.
fn ignore_new_aliases(recorded: &Description, current: &mut Description, selector: &Selector<'_>) {
    for name in selector.plan.names().filter(|name| !selector.embeds(name)) {
        let had_alias = recorded.get(name.as_str()).is_some_and(|facts| facts.contains_key("as"));
        let alias = selector.options.name_in_binary(name);
        if !had_alias && selector.plan.names().all(|other| other != alias) {
            current.get_mut(name.as_str()).and_then(|facts| facts.remove("as"));
        }
    }
}

/// Returns a sentence for each local file that the `current` build uses and that no longer has its pinned hash. One
/// that is absent does not count, since a build then takes it from a vendor folder or the store.
fn changed_local_pins(current: &Description, plan: Plan<'_>) -> Vec<String> {
    let (lockfile, mut found) = (plan.project.lockfile_path(), Vec::new());
    for name in plan.names() {
        let Some(facts) = current.get(name.as_str()).filter(|it| it.contains_key(describe::USE)) else {
            continue;
        };
        // Which variant of a host tool the build machine chose is not recorded.
        let mut pins = if facts.contains_key("variants") {
            plan.variants(name)
        } else {
            Vec::from_iter(plan.locked(name))
        };
        let named = facts.keys().filter_map(|key| key.strip_prefix(describe::NAMED_VARIANT));
        pins.extend(named.filter_map(|variant| plan.lockfile()?.downloads.get(name)?.get(variant)));
        for locked in pins {
            let Some(path) = locked.local_file(fs::parent(&lockfile)) else { continue };
            let why = match VerifiedArchive::open(&path, &locked.integrity) {
                Ok(Verification::Valid(_) | Verification::Missing) => continue,
                Ok(Verification::Mismatch(_)) => {
                    format!(
                        "`{}` has changed since it was pinned; if you trust it, run `gdn update {name}`",
                        locked.resolved
                    )
                }
                Err(error) => error.faults()[0].message.clone(),
            };
            found.push(format!("a build would fail on `{name}`: {why}"));
        }
    }
    found.dedup();
    found
}

/// Returns a sentence for each target condition that tests a `cfg` missing from the record. A build records every `cfg`
/// that its conditions test, so such a condition was added after the binary was built.
fn undecided_conditions(
    recorded: &PlatformRecord,
    platform: &Platform,
    selector: &Selector<'_>,
) -> Vec<String> {
    let decide = |targets: &Targets| recorded.decide(platform, targets.predicate());
    let mut found = Vec::new();
    for name in selector.plan.names() {
        let effective = selector.options.effective_for(name);
        let download = selector.plan.download(name).filter(|it| !it.is_for_host);
        let variants = download.into_iter().flat_map(|download| &download.variants);
        let mut possible_variants = variants.filter_map(|variant| match &variant.condition {
            Condition::Targets(targets, _) if decide(targets) != Some(false) => Some(targets),
            _ => None,
        });
        for targets in
            effective.target.iter().chain(possible_variants.next()).filter(|it| decide(it).is_none())
        {
            found.push(format!(
                "`{name}` now depends on `cfg({targets})`, which the binary's build did not test"
            ));
        }
    }
    found
}
