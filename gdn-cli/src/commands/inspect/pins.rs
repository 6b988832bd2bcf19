//! Compares the archives in a binary with a lockfile. That needs no project, and no description of the build.

use std::collections::{BTreeMap, BTreeSet};

use gdn_core::model::integrity::Integrity;
use gdn_core::project::download::DEFAULT_VARIANT;
use gdn_core::project::lockfile::{Locked, Lockfile};

use super::manifest::{Manifest, Override};

/// Returns the sentences about each package that differs, by its name.
pub(super) fn differences(manifest: &Manifest, lockfile: &Lockfile) -> BTreeMap<String, Vec<String>> {
    let mut found: BTreeMap<String, Vec<String>> = BTreeMap::new();
    let mut add = |name: &str, sentence: String| {
        let sentences = found.entry(name.to_owned()).or_default();
        sentences.extend((!sentences.contains(&sentence)).then_some(sentence));
    };
    for Override { name, variable } in &manifest.overridden {
        add(name, format!("`{name}` was taken from `{variable}`, and is not what is pinned"));
    }
    // What the embed options leave out of a build is listed with its pin, so it is compared too.
    let all = manifest.packages.iter().chain(&manifest.omitted);
    let from_pins = all.filter(|package| manifest.override_of(&package.name).is_none());
    let archives: Vec<_> =
        from_pins.filter_map(|package| Some((package, package.integrity.as_deref()?))).collect();
    let in_binary: BTreeSet<&str> = archives.iter().map(|(package, _)| package.name.as_str()).collect();
    // A download with variants may have none for the binary's target, so only downloads without variants must be there.
    let without_variants = lockfile.downloads.values().filter_map(|variants| variants.get(DEFAULT_VARIANT));
    for Locked { id, .. } in lockfile.packages.values().chain(without_variants) {
        let name = id.name.as_str();
        if manifest.override_of(name).is_none() && !in_binary.contains(name) {
            add(name, format!("{id} is locked, but not in the binary"));
        }
    }
    let mut by_name: BTreeMap<&str, Vec<&Locked>> = BTreeMap::new();
    lockfile.pins().for_each(|locked| by_name.entry(locked.id.name.as_str()).or_default().push(locked));
    for (package, embedded) in archives {
        let pins = by_name.get(package.name.as_str()).cloned().unwrap_or_default();
        let is_embedded = |locked: &&Locked| {
            Integrity::parse_pin(embedded).is_ok_and(|hash| locked.integrity.accepts(&hash.digests()[0]))
        };
        let pinned_forms: Vec<String> =
            pins.iter().copied().filter(is_embedded).map(Locked::pinned_as).collect();
        if let (Some(held), [locked, ..]) = (&package.pinned_as, &pinned_forms[..])
            && !pinned_forms.contains(held)
        {
            add(
                &package.name,
                format!("{} is locked as `{locked}`, but the binary has it as `{held}`", package.id()),
            );
        }
        add(
            &package.name,
            match pins[..] {
                [] => format!("{} is in the binary, but not locked", package.id()),
                [Locked { id, .. }, ..] if package.id() != id.to_string() => {
                    format!("{id} is locked, but the binary has {}", package.id())
                }
                _ if pins.iter().any(is_embedded) => continue,
                [Locked { id, integrity, .. }] => {
                    format!("{id} is locked as {integrity}, but the binary has {embedded}")
                }
                [Locked { id, .. }, ..] => {
                    format!("no variant of {id} is locked as {embedded}, which the binary has")
                }
            },
        );
    }
    found
}
