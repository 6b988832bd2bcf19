//! Describes what one build holds. The build records the description, and `gdn inspect --check` recomputes it and
//! compares the two.
//!
//! It needs no archive, since a pin's hash identifies its files. Every embed option, field of `spec` and section of the
//! lockfile is described unless it is listed as an exception, so a new one needs no code here.
//!
//! A description has no path, URL or pattern, and nothing else that differs between machines. It is stored in binaries,
//! so the key and the value of a fact must not change once released.

use super::select::Selector;
use crate::model::integrity::{Algorithm, Hasher};
use crate::model::name::PackageName;
use crate::project::Local;
use crate::project::download::{Condition, Download};
use crate::project::lockfile::{Locked, Lockfile, origin_hash};
use crate::project::platform::Platform;
use crate::support::map::SortedMap;

/// The facts about each package of a build, by the package's name.
pub type Description = SortedMap<String, Facts>;

/// The facts about one package, by key. A fact with its default value is omitted.
pub type Facts = SortedMap<String, String>;

/// The key for how the build uses a package: [`EMBEDDED`] or [`FOR_SCRIPT`]. It is absent if the package is pinned but
/// unused.
pub const USE: &str = "use";
/// The package is in the binary.
pub const EMBEDDED: &str = "embedded";
/// Only the build script may use the package.
pub const FOR_SCRIPT: &str = "script";

/// The fingerprint of the embedded files of a local folder.
pub const FILES: &str = "files";
/// The fingerprint of the files of a local folder that the script has unpacked.
pub const UNPACKED_FILES: &str = "unpacked files";
/// The fingerprint of an overlay.
pub const OVERLAY: &str = "overlay";
/// The variable or the method that has replaced a package.
pub const OVERRIDE: &str = "override";
/// The environment variable that caused a package to be left empty.
pub const PLACEHOLDER: &str = "placeholder";
/// A hash of the names of the embedded packages that a package depends on.
pub const DEPENDENCIES: &str = "dependencies";
/// The start of the key for a variant that the script has named. The variant's name follows.
pub const NAMED_VARIANT: &str = "variant ";

/// The options that are not described, because other facts already show their effect.
const INDIRECT_OPTIONS: [&str; 3] = ["embed", "override-env", "overlay"];

/// The options that change how a package is stored or labelled in a binary, but not its files.
pub const STORAGE_OPTIONS: [&str; 5] = ["compress", "hash", "live", "target", "feature"];

/// One build of a project.
pub struct Build<'a> {
    /// What it embeds.
    pub selector: &'a Selector<'a>,
    /// Its target and features.
    pub platform: &'a Platform,
    /// Whether its profile is one in which `live` has an effect.
    pub is_debug: bool,
    /// Returns the fingerprint of the embedded files of a local folder. A build already knows it, while the `gdn`
    /// command has to read the folder.
    pub files: &'a dyn Fn(&Local) -> Option<String>,
    /// Returns the fingerprint of the overlay of a package that has the `overlay` option.
    pub overlay: &'a dyn Fn(&PackageName) -> Option<String>,
}

impl Build<'_> {
    /// Returns the description of this build.
    pub fn describe(&self) -> Description {
        let plan = self.selector.plan;
        let mut description: Description =
            plan.names().filter_map(|name| Some((name.to_string(), self.package(name)?))).collect();
        if let Some(sections) = plan.lockfile().and_then(other_sections) {
            let project = description.get_or_default(plan.project.root.id.name.to_string());
            project.insert("lockfile".to_owned(), sections);
        }
        description
    }

    fn package(&self, name: &PackageName) -> Option<Facts> {
        let Selector { plan, options, .. } = self.selector;
        let (download, local, effective) =
            (plan.download(name), plan.project.local(name), options.effective_for(name));
        let is_embedded = self.selector.embeds(name);
        // The build machine or the script chooses among these variants, so the download counts as used even if no
        // variant fits this platform.
        let is_chosen_elsewhere = download.is_some_and(|download| {
            download.is_for_host
                || download.variants.iter().any(|it| matches!(it.condition, Condition::Manual))
        });
        let is_used =
            self.selector.uses(name) || is_chosen_elsewhere && effective.is_for(Some(self.platform));
        let mut facts = Facts::new();
        let mut add = |key: &str, value: Option<String>| facts.extend(value.map(|it| (key.to_owned(), it)));

        match (download.filter(|it| it.is_for_host && !is_embedded), plan.locked(name)) {
            (Some(download), _) => add("variants", Some(self.all_variants(download))),
            (None, Some(locked)) => {
                add("version", Some(locked.id.version_text()));
                add("pin", Some(if is_used { pin(locked) } else { hash(&[&locked.integrity.to_string()]) }));
                add("registry", locked.real_name().and_then(|_| origin_hash(&locked.resolved.written())));
                let variant = download.filter(|it| is_used && it.has_variants());
                add(
                    "variant",
                    variant.and_then(|it| it.variant_for(self.platform)).map(|it| it.name.clone()),
                );
            }
            (None, None) if is_used => {}
            (None, None) => return None,
        }
        if !is_used {
            return Some(facts);
        }
        add(USE, Some(if is_embedded { EMBEDDED } else { FOR_SCRIPT }.to_owned()));
        add(OVERRIDE, options.override_of(name).map(|(variable, _)| variable.to_owned()));
        add(OVERLAY, effective.overlay.as_ref().and_then(|_| (self.overlay)(name)));
        if download.is_some_and(|it| it.is_for_host) && effective.embed != Some(false) {
            add("host", Some(self.platform.host().triple().to_owned()));
        }
        let is_live = self.is_debug && is_embedded && local.is_some() && effective.live == Some(true);
        for (key, value) in effective.settings() {
            let has_effect = match key {
                // The files show the effect of `follow-links`, unless the program reads them as it runs.
                "live" | "follow-links" => is_live,
                "optional" => is_embedded,
                // For a local folder that is only unpacked, `UNPACKED_FILES` already shows the effect of the patterns.
                "include" | "exclude" => is_embedded || local.is_none(),
                _ => !INDIRECT_OPTIONS.contains(&key) && (is_embedded || !STORAGE_OPTIONS.contains(&key)),
            };
            add(key, (has_effect && value != "false").then(|| hash(&[&value])));
        }
        if !is_embedded {
            return Some(facts);
        }

        let mut dependencies = plan.dependencies(name);
        dependencies.retain(|name| self.selector.embeds(name));
        let dependencies: Vec<&str> = dependencies.iter().map(PackageName::as_str).collect();
        add(DEPENDENCIES, (!dependencies.is_empty()).then(|| hash(&dependencies)));
        add("license", download.and_then(|it| it.license.clone()));
        if let Some(local) = local {
            add("version", Some(local.id.version_text()));
            add("license", local.license.clone());
            add(FILES, (self.files)(local));
            for (key, value) in local.manifest.iter().flat_map(|manifest| &manifest.other_fields) {
                add(&format!("spec.{key}"), Some(hash(&[value])));
            }
        }
        Some(facts)
    }

    /// Returns a hash of the variants of `download`, each with its condition and its pin.
    fn all_variants(&self, download: &Download) -> String {
        let mut fields = Vec::new();
        for (variant, locked) in download.variants.iter().zip(self.selector.plan.variants(&download.id.name))
        {
            fields.extend([variant.targets().map(ToString::to_string).unwrap_or_default(), pin(locked)]);
        }
        hash(&fields.iter().map(String::as_str).collect::<Vec<_>>())
    }
}

/// Returns a hash of the fields of `locked` that determine its files.
pub fn pin(locked: &Locked) -> String {
    let real_name = locked.real_name().map(PackageName::as_str).unwrap_or_default();
    hash(&[&locked.id.version_text(), &locked.integrity.to_string(), &locked.pinned_as(), real_name])
}

/// Returns a hash of the sections of `lockfile` other than its requirements and pins, or `None` if it has none.
fn other_sections(lockfile: &Lockfile) -> Option<String> {
    let (requirements, packages, downloads) = Default::default();
    let rest = Lockfile { requirements, packages, downloads, ..lockfile.clone() }.to_yaml();
    let rest = rest.strip_prefix(&Lockfile::default().to_yaml()).unwrap_or(&rest);
    (!rest.is_empty()).then(|| hash(&[rest]))
}

fn hash(fields: &[&str]) -> String {
    let mut hasher = Hasher::new(Algorithm::Sha256);
    fields.iter().for_each(|field| hasher.field(field));
    hasher.finish().to_hex()[..32].to_owned()
}
