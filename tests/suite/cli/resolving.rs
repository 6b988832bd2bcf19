//! Which versions are chosen, and what is said when none can be.

use std::sync::Barrier;

use gdn_tests::{MockRegistry, manifest, tgz};
use serde_json::json;

use super::{diamond, locked, project};
use crate::programs::Programs;

#[test]
fn it_backtracks_to_the_highest_versions_that_fit_together() {
    let registry = diamond();
    registry
        .bundle("tool@1.0.0", &["base@~1.0.0"])
        .bundle("tool@1.1.0", &["base@^2"])
        .bundle("tool@1.2.0", &["absent@1"]);
    let sandbox = project(&registry, &["tool@^1", "left"]);
    sandbox.gdn("package install").ok();
    assert_eq!(locked(&sandbox), "base@1.0.0 left@1.0.0 tool@1.0.0");
}

#[test]
fn a_pre_release_is_chosen_only_by_a_range_that_names_its_version() {
    let registry = diamond();
    registry.bundle("base@1.2.0-rc.1", &[]).bundle("base@1.3.0-rc.1", &[]).bundle("young@0.0.3-alpha17", &[]);
    for (wanted, expected) in [
        ("base@^1.0.0", "base@1.1.0"),
        ("base@^1.2.0-rc.0", "base@1.2.0-rc.1"),
        ("young", "young@0.0.3-alpha17"),
    ] {
        let sandbox = project(&registry, &[wanted]);
        sandbox.gdn("package install").ok();
        assert_eq!(locked(&sandbox), expected);
    }
}

#[test]
fn a_conflict_says_who_requires_what_and_an_override_mends_it() {
    let registry = diamond();
    registry.bundle("@myorg/toolkit@2.0.0", &["base@^2.0.0"]);
    let sandbox = project(&registry, &["left", "@myorg/toolkit"]);
    let report = sandbox.gdn("package install").fails("PKG_VERSION_CONFLICT").exits(4).stderr;
    let expected = "error: PKG_VERSION_CONFLICT: Version conflict for base
  - @myorg/toolkit@2.0.0 requires base@^2.0.0
  - left@1.0.0 requires base@^1.0.0
  - app@1.0.0 requires @myorg/toolkit
  - app@1.0.0 requires left
  hint: align the ranges, or choose one for all with `\"base\": \"<range>\"` under `spec.overrides` in the manifest
";
    assert_eq!(report, expected);
    sandbox.write(
        "package.yaml",
        manifest("app@1.0.0", &["left", "@myorg/toolkit"], "overrides: { base: ^2.0.0 }"),
    );
    sandbox.gdn("package install").ok();
    sandbox.script().ok();
}

#[test]
fn a_cycle_is_shown_as_its_path() {
    let registry = MockRegistry::new();
    registry
        .bundle("a@1.0.0", &["b@*"])
        .bundle("b@1.0.0", &["c@*"])
        .bundle("c@1.0.0", &["a@*"])
        .bundle("me@1.0.0", &["me@*"]);
    project(&registry, &["a"])
        .gdn("package install")
        .fails("PKG_CIRCULAR_DEP")
        .has("a -> b -> c -> a")
        .exits(4);
    project(&registry, &["me"]).gdn("package install").fails("me -> me");
}

#[test]
fn a_requirement_that_cannot_be_followed_is_named_with_its_override() {
    for foreign in ["git+https://example.com/a.git", "https://example.com/a.tgz", "user/repo", "file:../x"] {
        let registry = diamond();
        let package_json = json!({ "name": "odd", "version": "1.0.0", "dependencies": { "base": foreign } });
        registry.archive("odd@1.0.0", &[], tgz(&[("package.json", package_json.to_string())]));
        registry.edit("odd", |document| {
            document["versions"]["1.0.0"]["dependencies"] = package_json["dependencies"].clone()
        });
        let sandbox = project(&registry, &["odd"]);
        sandbox
            .gdn("package install")
            .fails(&format!("odd@1.0.0 requires `base@{foreign}`"))
            .has("\"base\": \"-\"");
        sandbox
            .write("package.yaml", manifest("app@1.0.0", &["odd"], "overrides: { base: \"-\" }"))
            .gdn("package install")
            .ok();
        assert_eq!(locked(&sandbox), "odd@1.0.0");
    }
}

#[test]
fn a_dependency_that_no_registry_has_names_who_wants_it() {
    let registry = MockRegistry::new();
    registry.bundle("a@1.0.0", &["built-in@1.0.0"]);
    project(&registry, &["a"])
        .gdn("package install")
        .fails("PKG_NOT_FOUND")
        .has("a@1.0.0 requires built-in@1.0.0")
        .has("\"built-in\": \"-\"");
}

#[test]
fn a_deprecated_version_is_installed_with_a_warning() {
    let registry = diamond();
    registry.edit("base", |document| document["versions"]["1.1.0"]["deprecated"] = json!("Use 2"));
    let sandbox = project(&registry, &["base@~1.1.0"]);
    sandbox
        .gdn("package install")
        .ok()
        .snapshot("deprecated")
        .has("warning: base@1.1.0 is deprecated: Use 2");
    sandbox.gdn("package install --state-root ../fresh").ok().has("is deprecated");
    sandbox.gdn("package install --frozen-lockfile --state-root ../frozen").ok().has("is deprecated");
    sandbox.gdn("package fetch --state-root ../fetched").ok();
    registry.take_requests();
    sandbox.gdn("package install --frozen-lockfile --state-root ../fetched").ok();
    assert!(registry.take_requests().is_empty());
}

#[test]
fn an_archive_outranks_what_its_registry_says_of_it() {
    let registry = diamond();
    registry.edit("left", |document| {
        document["versions"]["1.0.0"]["dependencies"] = json!({ "@acme/right": "*" })
    });
    let sandbox = project(&registry, &["left"]);
    sandbox.gdn("package install").ok().has("misstates");
    assert_eq!(locked(&sandbox), "base@1.1.0 left@1.0.0");
    sandbox.script().ok();
}

#[test]
fn metadata_is_fetched_in_parallel_and_revalidated_by_etag() {
    let registry = diamond();
    let sandbox = project(&registry, &["left", "@acme/right", "base@^1"]);
    sandbox.write(
        ".goondanrc",
        format!("registry: {}\nnetwork: {{ retries: 0, timeout: 20 }}", registry.url("")),
    );
    // No answer comes until all three are asked for.
    let barrier = Barrier::new(3);
    registry.intercept(move |_| {
        barrier.wait();
        None
    });
    sandbox.gdn("package install --lockfile-only").ok();
    assert!(registry.take_requests().iter().all(|request| !request.headers.contains_key("if-none-match")));
    sandbox.gdn("package update --lockfile-only").ok();
    let requests = registry.take_requests();
    assert_eq!(requests.iter().filter(|request| request.headers.contains_key("if-none-match")).count(), 3);
}
