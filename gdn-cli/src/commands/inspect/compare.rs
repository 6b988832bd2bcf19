//! Compares two descriptions of a build, fact by fact. Only the wording knows any fact by name.

use std::collections::{BTreeMap, BTreeSet};

use gdn_core::load::describe::{self, Description, Facts};

/// The outcome of a check.
#[derive(Default)]
pub(super) struct Comparison {
    /// A sentence for each difference.
    pub(super) differences: Vec<String>,
    /// What could not be compared, and why.
    pub(super) unchecked: Vec<String>,
}

/// Better words for a difference, from what the descriptions only have hashes of.
pub(super) struct Details<'a> {
    /// The sentences about each package whose pin is not the locked one.
    pub(super) pins: &'a BTreeMap<String, Vec<String>>,
    /// Names the first file in which an own folder differs from the binary.
    pub(super) file: &'a dyn Fn(&str) -> Option<String>,
}

/// Returns a sentence for each difference between what a binary has `held` and what a build would hold `now`. There is
/// none only if the two are equal.
pub(super) fn differences(held: &Description, now: &Description, details: &Details<'_>) -> Vec<String> {
    let (mut found, mut consequences, none) = (Vec::new(), Vec::new(), Facts::new());
    for name in held.keys().chain(now.keys()).collect::<BTreeSet<_>>() {
        let (held, now) = (held.get(name).unwrap_or(&none), now.get(name).unwrap_or(&none));
        let mut keys: BTreeSet<&str> = held.keys().chain(now.keys()).map(String::as_str).collect();
        keys.retain(|key| held.get(*key) != now.get(*key));
        // Where a package is another or has another part, all that is known of it differs too.
        if keys.is_empty() {
            continue;
        } else if let Some(variable) = held.get(describe::PLACEHOLDER) {
            found.push(format!("`{name}` was left empty, since `{variable}` was set"));
        } else if let Some(sentences) = details.pins.get(name) {
            found.extend_from_slice(sentences);
        } else if let Some(origin) = held.get(describe::OVERRIDE) {
            found.push(format!("`{name}` was taken from `{origin}`, and is not what is pinned"));
        } else if keys.contains(describe::USE) {
            found.push(other_use(name, held, now));
        } else {
            for key in keys {
                let list = if key == describe::DEPENDENCIES { &mut consequences } else { &mut found };
                list.push(other_fact(name, key, held.get(key), now.get(key), details));
            }
        }
    }
    if found.is_empty() { consequences } else { found }
}

fn other_use(name: &str, held: &Facts, now: &Facts) -> String {
    match [held, now].map(|facts| facts.get(describe::USE).map(String::as_str)) {
        [_, Some(describe::EMBEDDED)] => format!("`{name}` is to be embedded, but is not in the binary"),
        [Some(describe::EMBEDDED), _] => format!("`{name}` is in the binary, but is not to be embedded"),
        [_, Some(_)] => format!("`{name}` is now there for build.rs, but was not in the binary's build"),
        [_, None] => format!("`{name}` was there for build.rs in the binary's build, but is not now"),
    }
}

fn other_fact(
    name: &str,
    key: &str,
    held: Option<&String>,
    now: Option<&String>,
    details: &Details<'_>,
) -> String {
    let shown = |value: Option<&String>| value.map_or("none".to_owned(), |value| format!("`{value}`"));
    match key {
        describe::FILES => {
            let detail = (details.file)(name).unwrap_or("the content of a file is another".to_owned());
            format!("the folder of `{name}` is not what the binary holds: {detail}")
        }
        describe::UNPACKED_FILES => format!("the folder of `{name}` is not what build.rs unpacked"),
        describe::OVERLAY => format!("the overlay of `{name}` is not what the binary was built with"),
        "version" | "variant" | "license" | "host" => {
            format!("the {key} of `{name}` is now {}, but the binary has {}", shown(now), shown(held))
        }
        "pin" | "registry" => format!("`{name}` was built from another {key}"),
        "variants" | describe::DEPENDENCIES => format!("`{name}` was built with other {key}"),
        "lockfile" => {
            "the lockfile has changed in a section other than the pins, such as `entries`".to_owned()
        }
        _ if key.starts_with(describe::NAMED_VARIANT) => {
            format!("the {key} of `{name}`, which build.rs names, was built from another pin")
        }
        _ if key.starts_with("spec.") => format!("`{name}` was built with another `{key}`"),
        _ => format!("`{name}` was built with another `{key}` option"),
    }
}
