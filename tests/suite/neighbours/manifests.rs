//! What the published crates ask of other crates.

use std::collections::BTreeSet;
use std::process::Command;

use gdn_tests::{Run, repository};
use serde_json::Value;

/// The native libraries that each have one binding in common use, which every wrapper shares. Cargo allows one crate
/// for each `links` key, so `lzma`, which lzma-sys and liblzma-sys both claim, must never be among them.
const SHARED_LINKS: [(&str, &str); 3] = [("bzip2-sys", "bzip2"), ("libz-sys", "z"), ("zstd-sys", "zstd")];

fn cargo(arguments: &str) -> gdn_tests::Outcome {
    Command::new("cargo").args(arguments.split(' ')).current_dir(repository()).run().ok()
}

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

fn published() -> Vec<Value> {
    let metadata = cargo("metadata --format-version 1 --no-deps").json();
    let published: Vec<_> =
        list(&metadata["packages"]).iter().filter(|it| it["publish"].is_null()).cloned().collect();
    assert!(published.iter().any(|it| it["name"] == "gdn-fetch"));
    published
}

#[test]
fn no_published_crate_holds_another_s_crate_below_a_compatible_version() {
    for package in published() {
        for dependency in list(&package["dependencies"]).iter().filter(|it| it["path"].is_null()) {
            let requirement = dependency["req"].as_str().unwrap();
            let is_open = requirement.starts_with('^') && !requirement.contains(',');
            assert!(is_open, "{} needs {} {requirement}", package["name"], dependency["name"]);
        }
    }
}

#[test]
#[ignore = "needs every crate of Cargo.lock, from `cargo fetch`"]
fn no_published_crate_brings_a_links_key_that_others_claim() {
    let selection: String =
        published().iter().map(|it| format!(" -p {}", it["name"].as_str().unwrap())).collect();
    let tree =
        cargo(&format!("tree --offline --all-features --edges normal,build --prefix none{selection}")).stdout;
    let compiled: BTreeSet<_> = tree.lines().filter_map(|line| line.split(' ').next()).collect();
    let metadata = cargo("metadata --format-version 1 --offline --all-features").json();
    let claims: Vec<_> = list(&metadata["packages"])
        .iter()
        .filter_map(|it| Some((it["name"].as_str()?, it["links"].as_str()?)))
        // ring's key has its own version in it.
        .filter(|(name, key)| compiled.contains(name) && !key.starts_with("ring_core_"))
        .collect();
    assert_eq!(claims, SHARED_LINKS);
}
