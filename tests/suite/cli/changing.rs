//! `add`, `remove` and `update`.

use gdn_tests::{MockRegistry, Response, Run, files_in, manifest, tgz};
use serde_json::json;

use super::{asked, diamond, locked, project};
use crate::programs::Programs;

#[test]
fn add_writes_a_caret_unless_told_otherwise() {
    let registry = diamond();
    registry
        .bundle("base@3.0.0-beta.1", &[])
        .edit("base", |document| document["dist-tags"]["beta"] = json!("3.0.0-beta.1"));
    let cases = [
        ("base", "base@^2.0.0", "2.0.0"),
        ("base@latest", "base@^2.0.0", "2.0.0"),
        ("base --exact", "base@2.0.0", "2.0.0"),
        ("base@1.0.0", "base@^1.0.0", "1.0.0"),
        ("base@1.0.0 --exact", "base@1.0.0", "1.0.0"),
        ("base@~1.0", "base@~1.0", "1.0.0"),
        ("base@^1 --exact", "base@1.1.0", "1.1.0"),
        ("base@beta", "base@beta", "3.0.0-beta.1"),
        ("base@beta --exact", "base@3.0.0-beta.1", "3.0.0-beta.1"),
        ("base@latest", "base@^2.0.0", "2.0.0"),
    ];
    let sandbox = project(&registry, &[]);
    for (arguments, written, version) in cases {
        sandbox.gdn(&format!("package add {arguments}")).ok();
        assert_eq!(sandbox.read("package.yaml"), manifest("app@1.0.0", &[written], ""), "{arguments}");
        assert_eq!(locked(&sandbox), format!("base@{version}"), "{arguments}");
        assert_eq!(
            sandbox.read(&format!("../home/.goondan/bundles/base/{version}/dist/id.txt")),
            format!("base@{version}")
        );
        sandbox.script().ok();
    }
}

#[test]
fn add_takes_an_older_version_with_a_warning_when_the_latest_cannot_fit() {
    let registry = diamond();
    let sandbox = project(&registry, &["left"]);
    sandbox
        .gdn("package add base")
        .ok()
        .snapshot("older-version")
        .has("base@2.0.0 does not fit the other requirements, so 1.1.0 is used");
    assert!(sandbox.read("package.yaml").contains("\"base@^1.1.0\""));
}

#[test]
fn a_folder_is_added_relative_to_the_manifest_and_its_dependencies_are_locked() {
    let registry = diamond();
    let sandbox = project(&registry, &[]);
    sandbox
        .write("../mine/package.yaml", manifest("mine@0.1.0", &["left@^1"], "resources: []"))
        .write("src/main.rs", "");
    sandbox.gdn_command("package add file:../../mine").current_dir(sandbox.path("src")).run().ok();
    assert!(sandbox.read("package.yaml").contains("- \"file:../mine\""));
    assert_eq!(locked(&sandbox), "base@1.1.0 left@1.0.0");
    sandbox.script().ok();
    sandbox.gdn("package remove mine").ok();
    assert_eq!(locked(&sandbox), "");
}

#[test]
fn a_failed_command_changes_no_file_and_installs_nothing() {
    let registry = diamond();
    registry.bundle("picky@1.0.0", &["base@^2.0.0"]).bundle("gone@1.0.0", &["@acme/right@*"]);
    registry.archive(
        "invalid@1.0.0",
        &[],
        tgz(&[("package.yaml", manifest("invalid@1.0.0", &[], "resources: [no.yaml]"))]),
    );
    registry.archive("impostor@1.0.0", &[], tgz(&[("package.yaml", manifest("other@1.0.0", &[], ""))]));
    registry.intercept(|request| request.path.contains("gone-1.0.0").then(|| Response::new(404, "")));
    let sandbox = project(&registry, &["left"]);
    sandbox.gdn("package install").ok();
    let state = || (files_in(&sandbox.path("")), files_in(&sandbox.home().join(".goondan/bundles")));
    let before = state();
    let failures = [
        ("add nothing", "PKG_NOT_FOUND", 5),
        ("add base@9", "its highest versions are 2.0.0, 1.1.0, 1.0.0", 5),
        ("add base@nightly", "its tags are latest", 5),
        ("add picky", "PKG_VERSION_CONFLICT", 4),
        ("add gone", "PKG_NOT_FOUND", 5),
        ("add invalid", "PKG_SCHEMA_INVALID", 4),
        ("add impostor", "PKG_INTEGRITY_FAIL", 4),
        ("add ../up", "PKG_USAGE", 2),
        ("add base@github:a/b", "PKG_USAGE", 2),
        ("add app", "PKG_CIRCULAR_DEP", 4),
        ("add file:../absent", "PKG_NOT_FOUND", 5),
    ];
    for (command, text, status) in failures {
        sandbox.gdn(&format!("package {command}")).fails(text).exits(status).has("hint: ");
        assert!(state() == before, "{command}");
    }
    sandbox.gdn("package remove lefty").fails("did you mean `left`?");
    sandbox.gdn("package update bass").fails("did you mean `base`?");
    assert!(state() == before);
}

#[test]
fn remove_prunes_what_only_that_package_needed_without_a_request() {
    let registry = diamond();
    let sandbox = project(&registry, &["left", "@acme/right"]);
    sandbox.gdn("package install --lockfile-only").ok();
    asked(&registry);
    sandbox.gdn("package remove left").ok().has("Removed left@1.0.0");
    assert_eq!(locked(&sandbox), "@acme/right@1.0.0 base@1.1.0");
    sandbox.gdn("package remove @acme/right").ok();
    assert!(sandbox.read("package.yaml").ends_with("  dependencies: []\n"));
    assert_eq!((locked(&sandbox), asked(&registry)), (String::new(), vec![]));
}

#[test]
fn update_moves_one_all_or_past_the_ranges() {
    let registry = MockRegistry::new();
    registry
        .bundle("a@1.0.0", &["c@^1.0.0"])
        .bundle("b@1.0.0", &[])
        .bundle("c@1.0.0", &[])
        .bundle("d@1.0.0", &[]);
    let sandbox = project(&registry, &["a@^1.0.0", "b@~1.0.0", "d@1.0.0"]);
    sandbox.gdn("package install").ok();
    registry
        .bundle("a@1.1.0", &["c@^1.1.0"])
        .bundle("a@2.0.0", &[])
        .bundle("b@1.0.1", &[])
        .bundle("b@1.0.2", &[])
        .bundle("b@3.0.0", &[]);
    registry.bundle("c@1.1.0", &[]).bundle("d@1.2.0", &[]);
    let steps = [
        ("install", "a@1.0.0 b@1.0.0 c@1.0.0 d@1.0.0"),
        ("update a", "a@1.1.0 b@1.0.0 c@1.1.0 d@1.0.0"),
        ("update b@1.0.1", "a@1.1.0 b@1.0.1 c@1.1.0 d@1.0.0"),
        ("update", "a@1.1.0 b@1.0.2 c@1.1.0 d@1.0.0"),
        ("update d --latest", "a@1.1.0 b@1.0.2 c@1.1.0 d@1.2.0"),
        ("update --latest", "a@2.0.0 b@3.0.0 d@1.2.0"),
    ];
    for (command, expected) in steps {
        sandbox.gdn(&format!("package {command}")).ok();
        assert_eq!(locked(&sandbox), expected, "{command}");
    }
    assert_eq!(sandbox.read("package.yaml"), manifest("app@1.0.0", &["a@^2.0.0", "b@~3.0.0", "d@1.2.0"], ""));
}

#[test]
fn concurrent_adds_to_one_project_lose_nothing() {
    let registry = MockRegistry::new();
    let sandbox = project(&registry, &[]);
    let ids: Vec<String> = (0..6).map(|index| format!("p{index}@1.0.0")).collect();
    ids.iter().for_each(|id| _ = registry.bundle(id, &[]));
    std::thread::scope(|scope| {
        ids.iter().for_each(|id| _ = scope.spawn(|| sandbox.gdn(&format!("package add {}", id.clone())).ok()))
    });
    assert_eq!(locked(&sandbox), ids.join(" "));
    sandbox.gdn("package install --frozen-lockfile").ok();
}

#[test]
fn a_registry_that_was_given_once_is_not_left_in_silence() {
    let (usual, once) = (diamond(), gdn_tests::MockRegistry::new());
    once.bundle("base@1.0.0", &[]).bundle("only@1.0.0", &[]);
    let sandbox = project(&usual, &[]);
    sandbox.gdn(&format!("package add base only --registry {}", once.url(""))).ok().has("in .goondanrc");
    sandbox.gdn("package outdated").ok().has("not in its registry").lacks("up to date");
    sandbox
        .gdn("package update base")
        .ok()
        .snapshot("changed-registry")
        .has(&format!("now comes from {}", usual.url("")));
}

#[test]
fn near_misses_name_the_command_that_was_meant() {
    let registry = diamond();
    let sandbox = project(&registry, &["left", "@acme/right"]);
    sandbox.gdn("package install").ok();
    sandbox.gdn("package update base@2.0.0").fails("requires base@^1.0.0, which 2.0.0 does not meet");
    sandbox.gdn("package remove base").fails("gdn why base");
    sandbox.gdn("package why right").fails("did you mean `@acme/right`?");
    sandbox.gdn("package add ../home").fails("write `file:../home`");
}
