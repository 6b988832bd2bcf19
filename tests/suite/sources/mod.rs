//! Packages that come from a URL, a file, a folder or an alias, and parts of packages.

mod address_lists;
mod answers;
mod checksums;
mod choosing;
mod differential;
mod downloads;
mod examples;
mod formats;
mod large;
mod layouts;
mod limits;
mod local;
mod lzma;
mod once;
mod own_copies;
mod parity;
mod partial;
mod publishers_hash;
mod remote;
pub(crate) mod site;
mod sizes;
mod spellings;
mod urls;
mod wrong_fields;

use std::collections::BTreeMap;
use std::process::Command;

use gdn_tests::{Run, Sandbox, files_in, manifest};
use serde_json::Value;

use crate::programs::Programs;

/// A crate with a manifest and no dependencies. Its registry is a closed port.
fn empty_crate() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("package.yaml", manifest("app@1.0.0", &[], "dist: []")).write("Cargo.toml", CARGO_TOML);
    sandbox.write(".goondanrc", "registry: http://127.0.0.1:1\nnetwork: {retries: 0}\n");
    sandbox
}

const CARGO_TOML: &str =
    "[package]\nname = \"app\"\nversion = \"1.0.0\"\n\n[build-dependencies]\ngdn-build = \"0.1\"\n";

/// Builds with an empty store and `OUT_DIR`.
fn cold_build(sandbox: &Sandbox) -> gdn_tests::Outcome {
    ["../home/.goondan", "../out"]
        .into_iter()
        .for_each(|folder| _ = std::fs::remove_dir_all(sandbox.path(folder)));
    sandbox.script()
}

/// Runs a build script that unpacks `name`, and returns the text of each file in its folder.
#[track_caller]
fn unpacked(script: &mut Command, name: &str) -> BTreeMap<String, String> {
    let printed = script.arg(name).run().ok().stdout;
    let folder = printed.lines().find_map(|line| line.strip_prefix("unpacked=")).expect("a real folder");
    files_in(folder.as_ref())
        .into_iter()
        .map(|(path, bytes)| (path, String::from_utf8(bytes).unwrap()))
        .collect()
}

/// The paths in the package `name`, with spaces between, and `*` after an executable one.
#[track_caller]
fn files(sandbox: &Sandbox, name: &str) -> String {
    let listing = sandbox.gdn(&format!("package files {name} --json")).ok().json();
    let shown = |file: &Value| {
        format!("{}{}", file["path"].as_str().unwrap(), if file["executable"] == true { "*" } else { "" })
    };
    listing["files"].as_array().unwrap().iter().map(shown).collect::<Vec<_>>().join(" ")
}
