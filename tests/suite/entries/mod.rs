//! Following a web page's entries when pinning.

mod advice;
mod following;
mod libraries;
mod like_node;
mod locking;
mod refusals;

use std::collections::BTreeSet;

use gdn_tests::{MockRegistry, Sandbox, tgz};
use serde_json::{Value, json};

use crate::cli::LOCKFILE;

/// Publishes the npm package `name@version`, whose package.json has `fields` too.
fn publish(registry: &MockRegistry, id: &str, mut fields: Value, files: &[(&str, &str)]) {
    let (name, version) = id.rsplit_once('@').unwrap();
    (fields["name"], fields["version"]) = (json!(name), json!(version));
    let dependencies = fields["dependencies"].as_object().into_iter().flatten();
    let dependencies: Vec<String> =
        dependencies.map(|(name, range)| format!("{name}@{}", range.as_str().unwrap())).collect();
    let package_json = fields.to_string();
    let archive = tgz(&[files, &[("package.json", &package_json)]].concat());
    registry.archive(id, &dependencies.iter().map(String::as_str).collect::<Vec<_>>(), archive);
}

/// What the lockfile records of `entry`.
#[track_caller]
fn locked_entry(sandbox: &Sandbox, entry: &str) -> Value {
    let mut lockfile: Value = serde_yaml::from_str(&sandbox.read(LOCKFILE)).unwrap();
    assert!(lockfile["entries"][entry].is_object(), "{entry} is not locked");
    lockfile["entries"][entry].take()
}

/// The `NAME/PATH` of each file in the list `key` of `entry`.
fn listed(entry: &Value, key: &str) -> BTreeSet<String> {
    let mut files = BTreeSet::new();
    for (name, reached) in entry["packages"].as_object().unwrap() {
        let paths = reached[key].as_array().into_iter().flatten();
        files.extend(paths.map(|path| format!("{name}/{}", path.as_str().unwrap())));
    }
    files
}

/// The files that `entry` reaches, with spaces between: first those that load at once, then after a `|` the others.
#[track_caller]
fn reached(sandbox: &Sandbox, entry: &str) -> String {
    let entry = locked_entry(sandbox, entry);
    let lists = ["files", "lazyFiles"].map(|key| Vec::from_iter(listed(&entry, key)).join(" "));
    lists.join(" | ").trim_end_matches(" | ").to_owned()
}
