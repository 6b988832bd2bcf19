//! Compares a binary with a project's own folders and embed options.

use std::collections::{BTreeMap, BTreeSet};

use gdn_core::Result;
use gdn_core::load::select::{self, Files, Selector};
use gdn_core::model::name::PackageName;
use gdn_core::project::Local;
use gdn_core::project::options::{ALL, Compression};
use gdn_core::project::platform::Platform;
use gdn_core::project::usage::Usage;
use gdn_core::support::limits::Limits;
use gdn_core::support::warning::Warnings;
use gdn_embed::format::FINGERPRINT_LEN;

use super::files::File;
use super::manifest::{Manifest, Package, ScriptOptions};

/// The options that decide whether a package is in a build.
const INCLUSION_OPTIONS: [&str; 3] = ["target", "feature", "embed"];

#[derive(Default)]
pub(super) struct Comparison {
    /// A sentence for each difference.
    pub(super) differences: Vec<String>,
    /// What could not be compared, and why.
    pub(super) unchecked: Vec<String>,
}

/// Compares one crate in a binary with the project that it was supposedly built from.
pub(super) struct Comparer<'a> {
    pub(super) manifest: &'a Manifest,
    /// The files of each of its packages, if they can be listed.
    pub(super) files: Option<&'a [Vec<File>]>,
    pub(super) selector: &'a Selector<'a>,
    pub(super) limits: Limits,
}

impl Comparer<'_> {
    pub(super) fn compare(&self) -> Comparison {
        let mut found = Comparison::default();
        let Some(script) = &self.manifest.set_by_script else {
            found
                .unchecked
                .push("own folders and embed options, which the gdn that built it did not record".into());
            return found;
        };
        for ScriptOptions { name, options } in script {
            found.unchecked.push(format!("what build.rs sets for `{name}` ({})", options.join(", ")));
        }
        let (plan, options) = (self.selector.plan, self.selector.options);
        for local in plan.project.locals().filter(|it| self.selector.uses(&it.id.name)) {
            if !self.selector.embeds(&local.id.name) {
                found.unchecked.push(format!("the files of `{}`, which only build.rs uses", local.id.name));
            }
        }
        let knows_inclusion =
            !script.iter().flat_map(|it| &it.options).any(|key| INCLUSION_OPTIONS.contains(&key.as_str()));
        let in_binary: BTreeSet<&str> = self.manifest.packages.iter().map(|it| it.name.as_str()).collect();
        let in_project: BTreeMap<&str, &PackageName> =
            plan.names().map(|name| (name.as_str(), name)).collect();
        for name in Usage::always_embedded(plan, options).iter().filter(|_| knows_inclusion) {
            if !in_binary.contains(name.as_str()) {
                found.differences.push(format!("`{name}` is to be embedded, but is not in the binary"));
            }
        }
        for (index, package) in self.manifest.packages.iter().enumerate() {
            match in_project.get(package.name.as_str()).copied() {
                None if package.integrity.is_some() || self.is_set_by_script(package, &["folder"]) => {}
                None => found
                    .differences
                    .push(format!("{} is in the binary, but not in the project", package.id())),
                Some(name) if knows_inclusion && !self.selector.embeds(name) => {
                    found.differences.push(format!("`{name}` is in the binary, but is not to be embedded"));
                }
                Some(name) => {
                    self.compare_options(name, package, &mut found);
                    if package.modified {
                        self.compare_overlay(name, package, &mut found);
                    }
                    plan.project
                        .local(name)
                        .into_iter()
                        .for_each(|local| self.compare_folder(local, index, &mut found));
                }
            }
        }
        found
    }

    fn is_set_by_script(&self, package: &Package, keys: &[&str]) -> bool {
        let sets = self
            .manifest
            .set_by_script
            .iter()
            .flatten()
            .filter(|it| it.name == package.name || it.name == ALL);
        sets.flat_map(|it| &it.options).any(|key| keys.contains(&key.as_str()))
    }

    fn compare_options(&self, name: &PackageName, package: &Package, found: &mut Comparison) {
        let options = self.selector.options.of(name);
        let compression = options.compress.filter(|&it| it != Compression::None).map(Compression::as_str);
        let alias = Some(self.selector.options.name_in_binary(name)).filter(|alias| *alias != name);
        let checks: [(&[&str], bool); 6] = [
            (&["target", "feature"], package.conditions == options.conditions_hash()),
            (&["overlay"], package.modified == options.overlay.is_some()),
            (&["include", "exclude"], package.filters == options.filters_hash()),
            (&["compress"], package.compression.as_deref() == compression),
            (&["hash"], package.hashed == (options.hash == Some(true))),
            (&["as"], package.alias.as_deref() == alias.map(PackageName::as_str)),
        ];
        for (keys, is_same) in checks {
            if !is_same && !self.is_set_by_script(package, keys) {
                let keys = keys.join("` or `");
                found.differences.push(format!("`{name}` was embedded with another `{keys}` option"));
            }
        }
    }

    fn compare_overlay(&self, name: &PackageName, package: &Package, found: &mut Comparison) {
        if self.is_set_by_script(package, &["overlay"]) {
            return;
        }
        match self
            .selector
            .read_overlay(name, self.limits)
            .and_then(|it| it.map(|it| select::overlay_fingerprint(&it)).transpose())
        {
            Ok(on_disk) if on_disk.is_none() || on_disk == package.overlay => {}
            Ok(_) => found.differences.push(format!("the overlay of `{name}` is not what the binary holds")),
            Err(error) => {
                found.unchecked.push(format!("the overlay of `{name}`: {}", error.faults()[0].message))
            }
        }
    }

    fn compare_folder(&self, local: &Local, index: usize, found: &mut Comparison) {
        let (package, name) = (&self.manifest.packages[index], &local.id.name);
        let is_project = local.id == self.selector.plan.project.root.id;
        // The project's own files also depend on whether it is embedded, and on the script's folders.
        let has_script_folder =
            || self.manifest.packages.iter().any(|it| self.is_set_by_script(it, &["folder"]));
        if self.is_set_by_script(package, &["include", "exclude", "optional"])
            || is_project && (has_script_folder() || self.is_set_by_script(package, &INCLUSION_OPTIONS))
        {
            return found.unchecked.push(format!("the files of `{name}`, which build.rs has a say in"));
        }
        if package.id() != local.id.to_string() {
            found.differences.push(format!(
                "the project has {}, but the binary has {}",
                local.id,
                package.id()
            ));
        }
        match self.folder_difference(local, index) {
            Ok(difference) => found.differences.extend(difference),
            Err(error) => {
                found.unchecked.push(format!("the files of `{name}`: {}", error.faults()[0].message))
            }
        }
    }

    fn folder_difference(&self, local: &Local, index: usize) -> Result<Option<String>> {
        let (on_disk, ignored) = (self.selector.read_local(local, self.limits)?, Warnings::default());
        let is_embedded = |files: &Files<'_>| {
            on_disk.fingerprint(files).map(|it| {
                it.to_hex()[..FINGERPRINT_LEN as usize] == self.manifest.packages[index].fingerprint
            })
        };
        let files = self.selector.files(&on_disk, &ignored)?;
        // A `target` or a `feature` of the project itself may not have held in that build.
        let no_platform = Platform::default();
        let elsewhere = Selector::new(self.selector.plan, self.selector.options, Some(&no_platform));
        if is_embedded(&files)? || is_embedded(&elsewhere.files(&on_disk, &ignored)?)? {
            return Ok(None);
        }
        let first = self.files.and_then(|all| first_difference(&files, &all[index]));
        let detail = first.unwrap_or_else(|| "the content of a file is another".to_owned());
        Ok(Some(format!("the folder of `{}` is not what the binary holds: {detail}", local.id.name)))
    }
}

fn first_difference(on_disk: &Files<'_>, embedded: &[File]) -> Option<String> {
    let mut embedded: BTreeMap<&str, &File> =
        embedded.iter().map(|file| (file.path.as_str(), file)).collect();
    let changed = on_disk.iter().find_map(|(path, item)| match embedded.remove(path.as_str()) {
        None => Some(format!("`{path}` is not in the binary")),
        Some(file) if file.size != item.len => Some(format!("`{path}` has another size")),
        Some(file) if file.is_executable != item.executable => {
            Some(format!("`{path}` has another executable bit"))
        }
        Some(_) => None,
    });
    changed.or_else(|| Some(format!("`{}` is only in the binary", embedded.keys().next()?)))
}
