//! An index as a registry.

use std::fs;

use gdn_tests::{MockRegistry, Run, files_in, files_in_optional, scoda, sha256_hex, sri};
use serde_json::{Value, json};

use super::{INDEX, Site};
use crate::programs::Programs;

fn atlas() -> Site {
    let site = Site::new();
    site.add("core@0.3.1", &[]).add("core@0.3.2", &[]).add("core@0.4.0", &[]);
    site.add("atlas@1.0.0", &["core@>=0.3.0,<0.4.0"]);
    site
}

fn core(index: &mut Value) -> &mut Value {
    &mut index["packages"]["core"]["versions"]["0.3.2"]
}

#[test]
fn a_folder_is_locked_by_relative_paths_with_both_hashes() {
    let (site, archive) = (atlas(), scoda("core@0.3.2", &[], b"core@0.3.2"));
    site.gdn("package add atlas").ok();
    assert_eq!(site.locked(), "atlas@1.0.0 core@0.3.2");
    for text in ["file:../site/core-0.3.2.scoda", &sri(&archive), &sha256_hex(&archive)] {
        assert!(site.read("packages.lock.yaml").contains(text), "{text}");
    }
    assert_eq!(site.read("../home/.goondan/bundles/core/0.3.2/data.db"), "core@0.3.2");
    site.script().ok();
}

#[test]
fn every_reading_command_takes_an_index_by_url_also_for_one_scope() {
    let (site, other) = (atlas(), MockRegistry::new());
    site.add("org.demo.map@1.0.0", &["plain@^1.0.0"])
        .edit(|index| core(index)["provides"] = json!(["taxonomy"]));
    let server = site.serve("");
    site.gdn("package add core@0.3.1 --exact").ok();
    assert!(site.read("packages.lock.yaml").contains(&server.url("/repo/core-0.3.1.scoda")));
    site.gdn("package outdated").ok().has("0.4.0");
    site.gdn("package info core@0.3.2").ok().has("taxonomy");
    site.gdn("index yank ../site core@0.4.0").ok();
    site.gdn("package search taxon").ok().has("core").lacks("atlas");

    other.bundle("plain@1.0.0", &[]);
    let scoped = json!([{ "name": "Demo", "url": server.url("/repo/index.json"), "scopes": ["org.demo"] }]);
    site.need(&[]).write(".goondanrc", format!("registry: {}\nscopedRegistries: {scoped}", other.url("")));
    site.gdn("package add org.demo.map").ok();
    assert_eq!(site.locked(), "org.demo.map@1.0.0 plain@1.0.0");
    site.gdn("package add atlas").fails("PKG_NOT_FOUND");
}

#[test]
fn a_newer_major_schema_is_refused_and_a_newer_minor_is_read() {
    let site = atlas();
    site.edit(|index| index["schema_version"] = json!("2.0.0"));
    site.gdn("package add atlas").fails("reads only 1.x").has("upgrade gdn").exits(4);
    site.gdn("index yank ../site core@0.3.1").fails("reads only 1.x");
    site.edit(|index| index["schema_version"] = json!("1.7.0")).gdn("package add atlas").ok();
}

#[test]
fn a_yanked_version_is_taken_only_when_locked_or_allowed() {
    let site = atlas();
    site.gdn("package add atlas").ok();
    site.gdn("index yank ../site core@0.3.2").ok();
    site.gdn("package install").ok().snapshot("yanked").has("core@0.3.2 is yanked");
    assert_eq!(site.locked(), "atlas@1.0.0 core@0.3.2");
    site.gdn("package update core").ok().has("core@0.3.2 -> 0.3.1");
    site.need(&["core@0.3.2"]).gdn("package install").fails("--allow-yanked");
    site.need(&["atlas"]).gdn("package install --allow-yanked").ok().has("is yanked");
    assert_eq!(site.locked(), "atlas@1.0.0 core@0.3.2");
    site.need(&[]).gdn("package add core@0.3.2 --allow-yanked").ok();
    site.gdn("index unyank ../site core@0.3.2").ok();
    site.need(&["core@0.3.2"]).gdn("package install").ok().lacks("yanked");
}

#[test]
fn an_optional_dependency_is_taken_when_it_fits_and_else_skipped_with_a_warning() {
    let site = atlas();
    site.add("viewer@1.0.0", &["core@>=0.4.0?", "absent@*?"]);
    site.need(&["viewer"]).gdn("package install").ok().has("can use `absent").lacks("can use `core");
    assert_eq!(site.locked(), "core@0.4.0 viewer@1.0.0");
    site.script().ok();
    site.need(&["viewer", "atlas"]).gdn("package install").ok().has("can use `core@>=0.4.0`");
    assert_eq!(site.locked(), "atlas@1.0.0 core@0.3.2 viewer@1.0.0");
    site.gdn("package install --frozen-lockfile").ok();
    site.script().ok();
}

#[test]
fn a_required_dependency_that_fails_installs_nothing() {
    type Change = fn(&mut Value);
    let cases: [(Change, &str, &str); 7] = [
        (|it| it["sha256"] = json!(sha256_hex(b"")), "PKG_INTEGRITY_FAIL", "e3b0c442"),
        (|it| it["sha256"] = json!(""), "PKG_INTEGRITY_FAIL", "empty `sha256`"),
        (|it| it["size"] = json!(1), "PKG_INTEGRITY_FAIL", "the index says 1"),
        (|it| it["url"] = json!("absent.scoda"), "PKG_NOT_FOUND", "absent.scoda"),
        (|it| it["url"] = json!("file:///etc/passwd"), "PKG_", "file:"),
        (|it| it["yanked"] = json!("true"), "PKG_SCHEMA_INVALID", "`yanked`"),
        (|it| it["requires"] = json!([{ "name": "../x" }]), "PKG_", "../x"),
    ];
    for (change, code, says) in cases {
        let site = Site::new();
        site.add("core@0.3.2", &[]).add("atlas@1.0.0", &["core@*"]).edit(|index| change(core(index)));
        let (_server, before) = (site.serve(""), files_in(&site.path("")));
        site.gdn("package add atlas").fails(code).has(says);
        assert_eq!(files_in(&site.path("")), before);
        assert!(files_in_optional(&site.home().join(".goondan/bundles")).is_empty());
    }
}

#[test]
fn scodas_live_form_is_read_and_kept() {
    let (site, archive) = (Site::new(), |id, needs| scoda(id, needs, b"rows"));
    let entry = |file: &str, archive: Vec<u8>, dependencies: Value| {
        site.write(&format!("../site/{file}"), &archive);
        json!({
            "download_url": file, "sha256": sha256_hex(&archive), "size_bytes": archive.len(),
            "dependencies": dependencies, "created_at": "2026-02-20T01:02:03Z",
        })
    };
    let packages = json!({
        "core": { "versions": { "0.3.2": entry("c.scoda", archive("core@0.3.2", &[]), json!({})) } },
        "atlas": { "versions": {
            "1.0.0": entry("a.scoda", archive("atlas@1.0.0", &["core@>=0.3.0,<0.4.0"]), json!({ "core": ">=0.3.0,<0.4.0" })),
        } },
    });
    site.write(INDEX, json!({ "hub_version": "1.0", "packages": packages }).to_string());
    site.gdn("package add atlas").ok();
    assert_eq!(site.locked(), "atlas@1.0.0 core@0.3.2");
    site.gdn("package info core").ok().has("2026-02-20");
    site.add("core@0.4.0", &[]).gdn("index verify ../site").ok().has("3 versions");
    assert_eq!(site.index()["packages"]["core"]["versions"]["0.4.0"]["download_url"], "core-0.4.0.scoda");
}

#[test]
fn with_a_lockfile_and_a_filled_store_no_index_is_needed() {
    for is_served in [true, false] {
        let site = atlas();
        let server = is_served.then(|| site.serve(""));
        site.gdn("package add atlas").ok();
        drop(server);
        for folder in ["../site", "../home/.goondan/bundles", "../home/.goondan/cache"] {
            fs::remove_dir_all(site.path(folder)).unwrap();
        }
        site.gdn("package install").ok().has("Installed 2 packages");
        site.gdn("package list --all").ok().has("core@0.3.2");
        site.script_command().env("GDN_OFFLINE", "1").run().ok();
    }
}

#[test]
fn a_locked_version_that_the_index_replaces_is_an_integrity_failure() {
    let (site, other) = (atlas(), scoda("core@0.3.2", &[], b"other"));
    site.gdn("package add atlas").ok();
    let before = site.read("packages.lock.yaml");
    site.write("../site/core-0.3.2.scoda", &other);
    site.edit(|index| {
        (core(index)["sha256"], core(index)["size"]) = (json!(sha256_hex(&other)), json!(other.len()))
    });
    site.gdn("package update").fails("PKG_INTEGRITY_FAIL");
    assert_eq!(site.read("packages.lock.yaml"), before);
}
