//! Compares two descriptions of a build, fact by fact. The comparison works for any key; only the messages are specific
//! to keys.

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

/// Extra detail for the messages, since the descriptions hold only hashes of pins and files.
pub(super) struct Details<'a> {
    /// The sentences about each package whose pin is not the locked one.
    pub(super) pins: &'a BTreeMap<String, Vec<String>>,
    /// Names the first file in which an own folder differs from the binary.
    pub(super) file: &'a dyn Fn(&str) -> Option<String>,
}

/// Returns a sentence for each difference between the description that is `recorded` in a binary and that of the
/// `current` project. The result is empty only if the two are equal.
pub(super) fn differences(
    recorded: &Description,
    current: &Description,
    details: &Details<'_>,
) -> Vec<String> {
    let (mut found, mut dependency_changes, no_facts) = (Vec::new(), Vec::new(), Facts::new());
    for name in recorded.keys().chain(current.keys()).collect::<BTreeSet<_>>() {
        let (recorded, current) =
            (recorded.get(name).unwrap_or(&no_facts), current.get(name).unwrap_or(&no_facts));
        let mut keys: BTreeSet<&str> = recorded.keys().chain(current.keys()).map(String::as_str).collect();
        keys.retain(|key| recorded.get(*key) != current.get(*key));
        // A placeholder, another pin, an override or another use changes many facts at once, so only that cause is
        // reported.
        if keys.is_empty() {
            continue;
        } else if let Some(variable) = recorded.get(describe::PLACEHOLDER) {
            found.push(format!("`{name}` was left empty, since `{variable}` was set"));
        } else if let Some(sentences) = details.pins.get(name) {
            found.extend_from_slice(sentences);
        } else if let Some(origin) = recorded.get(describe::OVERRIDE) {
            found.push(format!("`{name}` was taken from `{origin}`, and is not what is pinned"));
        } else if keys.contains(describe::USE) {
            found.push(describe_changed_use(name, recorded, current));
        } else {
            for key in keys {
                let list = if key == describe::DEPENDENCIES { &mut dependency_changes } else { &mut found };
                list.push(describe_changed_fact(name, key, recorded.get(key), current.get(key), details));
            }
        }
    }
    if found.is_empty() { dependency_changes } else { found }
}

fn describe_changed_use(name: &str, recorded: &Facts, current: &Facts) -> String {
    match [recorded, current].map(|facts| facts.get(describe::USE).map(String::as_str)) {
        [_, Some(describe::EMBEDDED)] => format!("`{name}` is to be embedded, but is not in the binary"),
        [Some(describe::EMBEDDED), _] => format!("`{name}` is in the binary, but is not to be embedded"),
        [_, Some(_)] => format!("`{name}` is now there for build.rs, but was not in the binary's build"),
        [_, None] => format!("`{name}` was there for build.rs in the binary's build, but is not now"),
    }
}

fn describe_changed_fact(
    name: &str,
    key: &str,
    recorded: Option<&String>,
    current: Option<&String>,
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
            format!("the {key} of `{name}` is now {}, but the binary has {}", shown(current), shown(recorded))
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
