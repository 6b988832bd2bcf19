//! Checks a binary from an older gdn, which recorded no description of the build. A partial description is derived from
//! the binary's manifest.

use gdn_core::Result;
use gdn_core::load::describe::{self, Description, Facts};
use gdn_core::load::select::Selector;
use gdn_core::model::name::PackageName;
use gdn_core::project::options::{ALL, Compression};
use gdn_core::project::plan::Plan;
use gdn_core::project::usage::Usage;

use super::check::Checker;
use super::compare::Comparison;
use super::disk::Disk;
use super::manifest::{Package, ScriptOptions};

/// The options that decide whether a package is in a build.
const INCLUSION_OPTIONS: [&str; 3] = ["target", "feature", "embed"];

/// What cannot be checked in such a binary.
const NOT_RECORDED: &str = "what depends on the target and the features, overlays and folders that only build.rs uses, \
    placeholders, licences and values, which the gdn that built it did not record";

/// Compares the binary with its project. `script` lists the options that build.rs set, which are not compared.
pub(super) fn compare(checker: &Checker<'_>, script: &[ScriptOptions]) -> Result<Comparison> {
    let (plan, options) = (Plan::new(checker.project, Some(checker.lockfile))?, checker.options);
    let selector = &Selector::new(plan, options, None);
    let reader = Reader { selector, disk: &Disk::new(selector, checker.limits), script };
    let knows_inclusion = !reader.script_sets_anywhere(&INCLUSION_OPTIONS);
    let embedded = || Facts::from_iter([(describe::USE.to_owned(), describe::EMBEDDED.to_owned())]);

    let (mut recorded, mut current) = (Description::new(), Description::new());
    if knows_inclusion {
        current
            .extend(Usage::always_embedded(plan, options).iter().map(|name| (name.to_string(), embedded())));
    }
    for package in &checker.host.manifest.packages {
        if reader.script_sets(package, &["folder"]) {
            continue;
        }
        recorded.insert(package.name.clone(), embedded());
        let name = PackageName::parse(&package.name)?;
        if plan.id(&name).is_none() || knows_inclusion && !selector.embeds(&name) {
            continue;
        }
        current.insert(package.name.clone(), embedded());
        for (key, values) in reader.facts(&name, package) {
            for (description, value) in [&mut recorded, &mut current].into_iter().zip(values) {
                description.get_or_default(package.name.clone()).extend(value.map(|it| (key.clone(), it)));
            }
        }
    }
    let mut found = checker.compare(recorded, &current, reader.disk);
    for sentence in checker.pins.values().flatten() {
        found.differences.extend((!found.differences.contains(sentence)).then(|| sentence.clone()));
    }
    found.unchecked.push(NOT_RECORDED.to_owned());
    Ok(found)
}

struct Reader<'a> {
    selector: &'a Selector<'a>,
    disk: &'a Disk<'a>,
    script: &'a [ScriptOptions],
}

impl Reader<'_> {
    /// Returns each fact that the build script did not influence, with its value in the binary and its current value.
    fn facts(&self, name: &PackageName, package: &Package) -> Vec<(String, [Option<String>; 2])> {
        let Selector { plan, options, .. } = self.selector;
        let (effective, flag) = (options.effective_for(name), |is_set: bool| is_set.then(String::new));
        let compression =
            effective.compress.filter(|&it| it != Compression::None).map(|it| it.as_str().to_owned());
        let by_options: [(&[&str], _); 5] = [
            (&["target", "feature"], [package.conditions.clone(), effective.conditions_hash()]),
            (&["include", "exclude"], [package.filters.clone(), effective.filters_hash()]),
            (&["compress"], [package.compression.clone(), compression]),
            (&["hash"], [flag(package.hashed), flag(effective.hash == Some(true))]),
            (
                &["as"],
                [package.name_in_binary(), options.name_in_binary(name).as_str()].map(|it| Some(it.into())),
            ),
        ];
        let by_options = by_options.into_iter().filter(|(keys, _)| !self.script_sets(package, keys));
        let mut facts: Vec<_> = by_options.map(|(keys, values)| (keys.join("` or `"), values)).collect();
        if !self.script_sets(package, &["overlay"]) {
            facts.push((describe::OVERLAY.to_owned(), [package.overlay.clone(), self.disk.overlay(name)]));
        }
        let Some(local) = plan.project.local(name) else { return facts };
        // The project's own files also depend on whether it is embedded, and on the script's folders.
        let is_project = local.id == plan.project.root.id;
        let files = if self.script_sets(package, &["include", "exclude", "optional", "follow-links"])
            || is_project
                && (self.script_sets_anywhere(&["folder"]) || self.script_sets(package, &INCLUSION_OPTIONS))
        {
            self.disk.skip_files(local, "which build.rs has a say in")
        } else if is_project && effective.is_conditional() {
            self.disk.skip_files(local, "which depend on the target or the features")
        } else {
            self.disk.files(local, describe::FILES)
        };
        facts.push(("version".to_owned(), [Some(package.version.clone()), Some(local.id.version_text())]));
        facts.push((describe::FILES.to_owned(), [Some(package.fingerprint.clone()), files]));
        facts
    }

    fn script_sets(&self, package: &Package, keys: &[&str]) -> bool {
        self.script.iter().any(|it| (it.name == package.name || it.name == ALL) && it.has_any(keys))
    }

    fn script_sets_anywhere(&self, keys: &[&str]) -> bool {
        self.script.iter().any(|it| it.has_any(keys))
    }
}
