//! A build follows the lockfile, and never resolves.

use gdn_tests::{Pin, Sandbox, Server, lockfile, manifest, sri, tgz};

use super::support::{Package, Setup, assert_faults, column, project_with};
use crate::programs::Programs;

const OUTDATED: &str = "PKG_LOCK_OUTDATED";

#[test]
fn only_registry_dependencies_need_a_lockfile() {
    let sandbox = Sandbox::new();
    sandbox.project(&[], "").script().ok();
    sandbox
        .write("../local/package.yaml", manifest("local@1.0.0", &[], ""))
        .project(&["file:../local"], "")
        .script()
        .ok();
    assert_eq!(column(&sandbox.generated()["packages"], "integrity"), "null null");

    let registry = Server::files([("/a", b"{}".to_vec())]);
    sandbox.write(".goondanrc", format!("registry: {}", registry.url("")));
    sandbox.write("../local/package.yaml", manifest("local@1.0.0", &["a"], ""));
    assert_faults(&sandbox.script().exits(1), &[&["PKG_LOCK_MISSING", "gdn install"]]);
    assert!(registry.take_requests().is_empty() && !sandbox.path("packages.lock.yaml").exists());
}

#[test]
fn a_lockfile_that_does_not_fit_the_manifest_names_the_command_that_mends_it() {
    let sandbox = project_with(Package::plain("a@1.2.3"));
    for fitting in
        ["a", "a@latest", "a@next", "a@^1", "a@1.2.3", "a@>=1.0.0,<2.0.0", "a@==1.2.3", "a@!=1.0.1"]
    {
        sandbox.project(&[fitting], "").script().ok();
    }
    let cases: [(&[&str], _); 4] = [
        (&["a@^2"], "the lockfile has a@1.2.3\n  at "),
        (&["a@1.2.0"], "package.yaml:8"),
        (&["a", "b"], "`b`, which is not in the lockfile"),
        (&[], "nothing needs it"),
    ];
    for (refs, says) in cases {
        assert_faults(&sandbox.project(refs, "").script(), &[&[OUTDATED, says, "gdn install"]]);
    }
}

#[test]
fn a_tag_fits_a_locked_pre_release_until_the_tag_changes() {
    let sandbox = project_with(Package::plain("a@2.0.0-rc.1"));
    sandbox.write("packages.lock.yaml", sandbox.read("packages.lock.yaml") + "requirements:\n  a: next\n");
    sandbox.project(&["a@next"], "").script().ok();
    sandbox
        .project(&["a@beta"], "")
        .script()
        .fails(OUTDATED)
        .snapshot("PKG_LOCK_OUTDATED")
        .has("the tag of `a`");
}

#[test]
fn an_entry_must_agree_with_its_archive() {
    let (needy, b) = (Package::bundle("a@1.0.0", &["b@1.0.0"], "", ""), Package::plain("b@1.0.0"));
    let cases = [
        (vec![needy.clone().needing(&[])], OUTDATED, "`b@1.0.0`, which is not in the lockfile"),
        (vec![needy.clone()], OUTDATED, "depends on b@1.0.0"),
        (
            vec![needy.clone().needing(&["b@2.0.0"]), Package::plain("b@2.0.0")],
            OUTDATED,
            "the lockfile has b@2.0.0",
        ),
        (
            vec![Package::plain("a@1.0.0").needing(&["b@1.0.0"]), b.clone()],
            OUTDATED,
            "which it does not require",
        ),
        (
            vec![Package { id: "a@1.0.1".into(), ..needy.clone() }, b.clone()],
            "PKG_INTEGRITY_FAIL",
            "holds a@1.0.0",
        ),
        (vec![needy, Package::bundle("b@1.0.0", &["a@1.0.0"], "", "")], "PKG_CIRCULAR_DEP", "a -> b -> a"),
        (vec![Package::plain("a@1.0.0"), Package::plain("a@2.0.0")], "PKG_VERSION_CONFLICT", "both locked"),
    ];
    for (packages, code, says) in cases {
        assert_faults(&Sandbox::new().project(&["a"], "").lock(&packages).script(), &[&[code, says]]);
    }
}

#[test]
fn overrides_replace_or_drop_what_an_archive_requires() {
    let json = r#"{"name": "a", "version": "1.0.0", "deprecated": false, "time": null, "description": 5,
        "dependencies": {"b": "^1", "com.unity.ui": "1.0.0", "git": "github:x/y", "maybe": "1"},
        "optionalDependencies": {"maybe": "1"}, "devDependencies": {"dev": "1"}, "peerDependencies": {"peer": "1"}}"#;
    let sandbox = Sandbox::new();
    sandbox.lock(&[
        Package::new("a@1.0.0", tgz(&[("package.json", json)])).needing(&["b@2.0.0"]),
        Package::plain("b@2.0.0"),
    ]);
    let expected: [&[&str]; 3] =
        [&[OUTDATED, "b@^1"], &[OUTDATED, "com.unity.ui"], &["github:x/y", "spec.overrides"]];
    assert_faults(&sandbox.project(&["a"], "").script(), &expected);
    sandbox.project(&["a"], "overrides: {b: ^2, com.unity.*: '-', git: '-'}").script().ok();
    assert_eq!(column(&sandbox.generated()["packages"], "name"), "b a host");
}

#[test]
fn a_malformed_pin_fails_closed_and_any_strongest_digest_may_match() {
    let package = Package::plain("a@1.0.0");
    let (right, wrong) = (sri(&package.archive), sri(b"other"));
    let weak = gdn_core::model::integrity::Algorithm::Sha1.digest(&package.archive).to_string();
    let build = |integrity: String| {
        let sandbox = project_with(package.clone());
        sandbox
            .write(
                "packages.lock.yaml",
                lockfile(&[Pin { integrity, ..package.pin("file:../registry/0.tgz") }]),
            )
            .script()
    };
    for pin in [
        String::new(),
        "sha512-".into(),
        right[..40].into(),
        "md5-AAAA".into(),
        weak.clone(),
        format!("{wrong} {weak}"),
        format!("sha512-! {right}"),
    ] {
        build(pin).fails("PKG_INTEGRITY_FAIL");
    }
    for pin in [format!("{wrong} {right}"), format!("{weak} {right} {wrong}"), format!("{right}?option")] {
        build(pin).ok();
    }
}

#[test]
fn a_folder_that_an_override_drops_needs_nothing() {
    let sandbox = Sandbox::new();
    sandbox.project(&["file:../a"], "overrides: {a: '-'}");
    sandbox.write("../a/package.yaml", gdn_tests::manifest("a@1.0.0", &["b"], "")).script().ok();
    assert_eq!(sandbox.generated()["packages"].as_array().unwrap().len(), 1);
}

#[test]
fn an_archive_that_gives_only_its_name_must_still_agree() {
    let archive = gdn_tests::tgz(&[("package.json", r#"{"name": "other"}"#)]);
    let sandbox = Sandbox::new();
    sandbox
        .project(&["a"], "")
        .lock(&[Package::new("a@1.0.0", archive)])
        .script()
        .fails("holds other@1.0.0")
        .snapshot("PKG_INTEGRITY_FAIL");
}
