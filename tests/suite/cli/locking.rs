//! `install`, and what it does to the lockfile.

use std::time::Duration;

use gdn_tests::{MockRegistry, Pin, lockfile, manifest, sri, tgz};
use serde_json::json;

use super::{LOCKFILE, asked, diamond, locked, project};
use crate::programs::Programs;

#[test]
fn an_install_with_nothing_to_do_makes_no_request_and_writes_nothing() {
    let registry = diamond();
    let sandbox = project(&registry, &["left", "@acme/right"]);
    sandbox.gdn("package install").ok().has("Installed 3 packages");
    assert_eq!(sandbox.read("../home/.goondan/bundles/@acme/right/1.0.0/dist/id.txt"), "@acme/right@1.0.0");
    let written = || sandbox.path(LOCKFILE).metadata().unwrap().modified().unwrap();
    let (before, _) = (written(), asked(&registry));
    sandbox.gdn("package install").ok().has("already in place");
    std::fs::remove_dir_all(sandbox.home().join(".goondan/bundles")).unwrap();
    sandbox.gdn("package install --frozen-lockfile").ok().has("Installed 3 packages");
    assert_eq!((asked(&registry), written()), (vec![], before));
}

#[test]
fn frozen_refuses_a_missing_or_outdated_lockfile() {
    let registry = diamond();
    let sandbox = project(&registry, &["base@^1"]);
    sandbox
        .gdn("package install --frozen-lockfile")
        .fails("PKG_LOCK_MISSING")
        .snapshot("PKG_LOCK_MISSING")
        .exits(3);
    sandbox.gdn("package install").ok();
    let before = sandbox.read(LOCKFILE);
    for dependencies in [&["base@^2"][..], &["base@^1", "left"], &[], &["base@next"]] {
        sandbox.write("package.yaml", manifest("app@1.0.0", dependencies, ""));
        sandbox.gdn("package install --frozen-lockfile").fails("PKG_LOCK_OUTDATED").exits(3);
    }
    assert_eq!(sandbox.read(LOCKFILE), before);
}

#[test]
fn lockfile_only_downloads_nothing_and_writes_the_canonical_form() {
    let registry = diamond();
    let sandbox = project(&registry, &["left@^1"]);
    sandbox.gdn("package install --lockfile-only").ok();
    assert_eq!(asked(&registry), ["/base", "/left"]);
    assert!(!sandbox.home().join(".goondan/bundles").exists());
    let canonical = sandbox.read(LOCKFILE);
    let reshaped = canonical.replace('"', "'").replace('\n', "\r\n");
    sandbox.write(LOCKFILE, &reshaped).gdn("package install").ok();
    assert_eq!(sandbox.read(LOCKFILE), reshaped);
    sandbox.gdn("package install --lockfile-only").ok();
    assert_eq!(sandbox.read(LOCKFILE), canonical);
}

#[test]
fn offline_uses_the_caches_and_names_what_they_lack() {
    let registry = diamond();
    let sandbox = project(&registry, &["left"]);
    sandbox.gdn("package install --offline").fails("PKG_OFFLINE").exits(5);
    assert!(asked(&registry).is_empty());
    sandbox.gdn("package install --lockfile-only").ok();
    sandbox
        .gdn("package install --offline")
        .fails("2 archives are missing")
        .has("base@1.1.0")
        .has("left@1.0.0")
        .has("gdn fetch");
    sandbox.gdn("package install").ok();
    let (before, _) = (sandbox.read(LOCKFILE), asked(&registry));
    std::fs::remove_file(sandbox.path(LOCKFILE)).unwrap();
    sandbox.gdn("package install --offline").ok();
    assert_eq!((sandbox.read(LOCKFILE), asked(&registry)), (before, vec![]));
}

#[test]
fn prefer_offline_asks_only_when_the_cache_has_no_answer() {
    let registry = diamond();
    let sandbox = project(&registry, &["base"]);
    sandbox.gdn("package install").ok();
    registry.bundle("base@2.1.0", &[]).take_requests();
    sandbox.gdn("package update --prefer-offline").ok();
    assert_eq!((locked(&sandbox).as_str(), asked(&registry)), ("base@2.0.0", vec![]));
    sandbox.gdn("package add base@^2.1 --prefer-offline").ok();
    assert_eq!(locked(&sandbox), "base@2.1.0");
}

#[test]
fn a_version_served_with_another_hash_is_never_relocked() {
    let registry = diamond();
    let sandbox = project(&registry, &["base@^2"]);
    sandbox.gdn("package install").ok();
    let before = sandbox.read(LOCKFILE);
    let other = tgz(&[("package.yaml", manifest("base@2.0.0", &[], "")), ("evil", String::new())]);
    registry.archive("base@2.0.0", &[], other.clone());
    for command in ["update", "add base@latest", "install --state-root ../fresh"] {
        sandbox.gdn(&format!("package {command}")).fails("PKG_INTEGRITY_FAIL").exits(4).has(&sri(&other));
    }
    assert_eq!(sandbox.read(LOCKFILE), before);
}

#[test]
fn a_changed_tag_or_override_is_resolved_again() {
    let registry = diamond();
    registry.edit("base", |document| document["dist-tags"] = json!({ "latest": "2.0.0", "old": "1.0.0" }));
    let sandbox = project(&registry, &[]);
    let steps = [
        (&["base@old"][..], "", "base@1.0.0"),
        (&["base"], "", "base@2.0.0"),
        (&["left"], "overrides: { base: \"2\" }", "base@2.0.0 left@1.0.0"),
        (&["left"], "overrides: { \"ba*\": \"-\" }", "left@1.0.0"),
        (&["left"], "", "base@1.1.0 left@1.0.0"),
    ];
    for (dependencies, more, expected) in steps {
        sandbox.write("package.yaml", manifest("app@1.0.0", dependencies, more)).gdn("package install").ok();
        assert_eq!(locked(&sandbox), expected, "{more}");
        sandbox.script().ok();
    }
}

#[test]
fn git_conflict_markers_are_mended_with_the_pins_of_both_sides() {
    let registry = diamond();
    let side = |dependencies: &[&str]| {
        let sandbox = project(&registry, dependencies);
        sandbox.gdn("package install --lockfile-only").ok();
        sandbox.read(LOCKFILE)
    };
    let sandbox = project(&registry, &["left", "@acme/right", "base@^1"]);
    sandbox.write("../base", side(&["base@1.0.0"])).write(LOCKFILE, side(&["left", "base@1.0.0"]));
    sandbox.write("../theirs", side(&["@acme/right", "base@^1"]));
    gdn_tests::Run::run(sandbox.command("git").args([
        "merge-file",
        "--diff3",
        LOCKFILE,
        "../base",
        "../theirs",
    ]));
    assert!(sandbox.read(LOCKFILE).contains("<<<<<<<"));
    registry.bundle("left@1.5.0", &[]).bundle("base@1.9.0", &[]);
    sandbox.gdn("package install --frozen-lockfile").fails("conflict markers").exits(3);
    let conflicted = sandbox.read(LOCKFILE);
    sandbox
        .write(LOCKFILE, conflicted.replace("sha512-", "sha512-A"))
        .gdn("package install")
        .fails("neither side");
    sandbox.write(LOCKFILE, conflicted).gdn("package install").ok().has("two sides were merged");
    assert_eq!(locked(&sandbox), "@acme/right@1.0.0 base@1.1.0 left@1.0.0");
}

#[test]
fn a_lockfile_from_another_tool_is_kept_and_its_missing_edges_are_mended() {
    let registry = diamond();
    let archive = tgz(&[("package.yaml", manifest("top@1.0.0", &["base@^1"], ""))]);
    registry.archive("top@1.0.0", &["base@^1"], archive.clone()).bundle("top@1.1.0", &[]);
    let sandbox = project(&registry, &["top"]);
    sandbox
        .write(LOCKFILE, lockfile(&[Pin::new("top@1.0.0", &registry.url("/top/-/top-1.0.0.tgz"), &archive)]));
    sandbox.gdn("package install").ok();
    assert_eq!(locked(&sandbox), "base@1.1.0 top@1.0.0");
}

#[test]
fn a_locked_package_that_is_in_the_store_needs_no_registry() {
    let (registry, other) = (diamond(), MockRegistry::new());
    let sandbox = project(&registry, &["left"]);
    sandbox.gdn("package install").ok();
    other.bundle("new@1.0.0", &["base@^1.0.0"]);
    drop(registry);
    sandbox.gdn(&format!("package add new --registry {}", other.url(""))).ok();
    assert_eq!(locked(&sandbox), "base@1.1.0 left@1.0.0 new@1.0.0");
}

#[test]
fn the_lockfile_does_not_depend_on_the_order_of_replies() {
    for seed in 0..6 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let registry = MockRegistry::new();
        for index in 0..8 {
            for version in ["1.0.0", "1.1.0", "2.0.0"] {
                let ranges: &[&str] =
                    if version == "1.0.0" { &["*", "^1"] } else { &["*", "^1", "^2", "1.0.0"] };
                let needs: Vec<String> = (index + 1..8)
                    .filter_map(|other| {
                        Some(format!("p{other}@{}", ranges.get(rng.usize(..2 * ranges.len()))?))
                    })
                    .collect();
                registry.bundle(
                    &format!("p{index}@{version}"),
                    &needs.iter().map(String::as_str).collect::<Vec<_>>(),
                );
            }
        }
        let lockfiles = [0, 1, 2].map(|order| {
            registry.intercept(move |request| {
                let name = u64::from(request.path.as_bytes()[2]);
                std::thread::sleep(Duration::from_millis(
                    fastrand::Rng::with_seed(order << 8 | name).u64(..25),
                ));
                None
            });
            let sandbox = project(&registry, &["p0@*", "p1@*", "p2@*", "p3@*"]);
            sandbox.gdn("package install --lockfile-only").ok();
            sandbox.read(LOCKFILE)
        });
        assert!(lockfiles.iter().all(|text| *text == lockfiles[0]), "seed {seed}");
    }
}
