//! The minimum release age.

use gdn_tests::{MockRegistry, Response, Sandbox, manifest};
use serde_json::json;

use super::{configure, hours_ago, publish, set_time};
use crate::cli::{LOCKFILE, locked, project};
use crate::programs::Programs;

/// `ui` needs `@s/dom`. Each has a 1.0.0 of a month ago, a 1.1.0 of five days ago and a 1.2.0 of an hour ago.
fn registry() -> MockRegistry {
    let registry = MockRegistry::new();
    for (version, hours) in [("1.0.0", 720), ("1.1.0", 120), ("1.2.0", 1)] {
        for (name, dependencies) in [("@s/dom", &[][..]), ("ui", &["@s/dom@^1.0.0"])] {
            publish(&registry, &format!("{name}@{version}"), dependencies);
            set_time(&registry, &format!("{name}@{version}"), &hours_ago(hours));
        }
    }
    registry
}

/// Puts `text` in the file at `path`. `.goondanrc` keeps its registry.
fn set(sandbox: &Sandbox, path: &str, text: &str) {
    if path == ".goondanrc" { configure(sandbox, text) } else { _ = sandbox.write(path, text) }
}

/// Returns the minor versions of `@s/dom` and `ui` that are chosen under `files`.
fn chosen(registry: &MockRegistry, files: &[(&str, &str)]) -> String {
    let sandbox = project(registry, &["ui@^1.0.0"]);
    for (path, text) in files {
        set(&sandbox, path, text);
    }
    sandbox.gdn("install --lockfile-only").ok().lacks("warning");
    locked(&sandbox).split(' ').map(|id| id.rsplit('.').nth(1).unwrap()).collect()
}

fn with_age(registry: &MockRegistry, dependencies: &[&str]) -> Sandbox {
    let sandbox = project(registry, dependencies);
    configure(&sandbox, "minimumReleaseAge: 3d");
    sandbox
}

#[test]
fn each_tools_key_is_read_in_its_own_unit() {
    let (registry, before) = (registry(), format!("before={}\nmin-release-age=7", &hours_ago(48)[..10]));
    for (path, text, expected) in [
        (".npmrc", "", "22"),
        (".npmrc", "min-release-age=7", "00"),
        (".npmrc", "min-release-age = \"0.5\" ; days\r\n", "11"),
        (".npmrc", "minimum-release-age=30", "22"),
        (".npmrc", "minimum-release-age=1440", "11"),
        (".npmrc", "minimum-release-age=1440\nmin-release-age=7", "00"),
        (".npmrc", &before, "11"),
        (".npmrc", "min-release-age=7\nmin-release-age-exclude[]=@s/*", "20"),
        (".npmrc", "min-release-age=7\nmin-release-age-exclude=other, ui", "02"),
        (".npmrc", "min-release-age=7\nmin-release-age-exclude[]=*", "02"),
        (
            ".npmrc",
            "minimum-release-age=9999\nminimum-release-age-exclude[]=ui@1.1.0\nminimum-release-age-exclude[]=@s/dom",
            "21",
        ),
        (".goondanrc", "minimumReleaseAge: 3d", "11"),
        (".goondanrc", "minimumReleaseAge: 1w\nminimumReleaseAgeExclude: [ui]", "02"),
    ] {
        assert_eq!(chosen(&registry, &[(path, text)]), expected, "{text}");
    }
}

#[test]
fn the_nearer_file_decides() {
    let (registry, user) = (registry(), ("../home/.npmrc", "before=2001-01-01"));
    assert_eq!(chosen(&registry, &[user, (".npmrc", "min-release-age=3")]), "11");
    assert_eq!(chosen(&registry, &[user, (".npmrc", "min-release-age=0")]), "22");
    assert_eq!(chosen(&registry, &[user, (".goondanrc", "minimumReleaseAge: 0")]), "22");
    assert_eq!(
        chosen(
            &registry,
            &[("../home/.goondanrc", "minimumReleaseAge: 7d"), (".npmrc", "min-release-age=3")]
        ),
        "00"
    );
}

#[test]
fn a_setting_that_cannot_be_read_stops_the_command_and_no_build() {
    let registry = registry();
    for (path, text, says) in [
        (".npmrc", "min-release-age=7d", "a number of days"),
        (".npmrc", "min-release-age=-1", "a number of days"),
        (".npmrc", "minimum-release-age=NaN", "a number of minutes"),
        (".npmrc", "before=01/02/2026", "write a date"),
        (".npmrc", "min-release-age-exclude[]=ui@^1", "an exact version"),
        (".goondanrc", "minimumReleaseAge: 3", "a number and a unit"),
        (".goondanrc", "minimumReleaseAge: [3d]", "must be text"),
        (".goondanrc", "minimumReleaseAgeExclude: { ui: true }", "must be a list"),
    ] {
        let sandbox = project(&registry, &[]);
        set(&sandbox, path, text);
        sandbox.gdn("add ui").fails("PKG_CONFIG_INVALID").has(says).has(&format!("{path}:"));
        sandbox.script().ok().lacks("unknown field");
    }
}

#[test]
fn a_key_in_another_spelling_is_a_warning() {
    let registry = registry();
    for (key, right) in [("minimumReleaseAge", "minimum-release-age"), ("MIN_RELEASE_AGE", "min-release-age")]
    {
        let outcome = project(&registry, &[]).write(".npmrc", format!("{key}=7")).gdn("add ui").ok();
        outcome.has(&format!(".npmrc:1: `{key}` has no effect; write `{right}`"));
    }
}

#[test]
fn add_and_update_wait_and_outdated_says_until_when() {
    let registry = registry();
    set_time(&registry, "ui@1.2.0", "2999-01-01T00:00:00.000Z");
    let sandbox = with_age(&registry, &[]);
    sandbox.gdn("add ui@1.0.0").ok();
    for command in ["update", "update ui", "update --latest", "add ui@latest"] {
        sandbox.gdn(command).ok();
        assert_eq!(locked(&sandbox), "@s/dom@1.1.0 ui@1.1.0", "{command}");
    }
    with_age(&registry, &[]).gdn("add ui").ok().has("Waiting ui@1.2.0 was published at 2999-01-01T00:00:00Z");
    let lockfile = sandbox.read(LOCKFILE);
    for command in ["add ui@1.2.0", "add ui@^1.2", "update ui@1.2.0", "add other@npm:ui@1.2.0"] {
        let error = sandbox.gdn(command).fails("PKG_NOT_FOUND").has("list \"ui@1.2.0\" under");
        error.has(
            "ui@1.2.0 was published at 2999-01-01T00:00:00Z, and will be old enough at 2999-01-04T00:00:00Z",
        );
    }
    assert_eq!(sandbox.read(LOCKFILE), lockfile);
    sandbox
        .gdn("package outdated")
        .ok()
        .has("Waiting")
        .has("1.2.0 until 2999-01-04T00:00:00Z")
        .lacks("up to date");
    assert_eq!(
        sandbox.gdn("package outdated --json").ok().json()["packages"][0]["waiting"],
        json!([{ "version": "1.2.0", "until": "2999-01-04T00:00:00Z" }])
    );
}

#[test]
fn an_indirect_dependency_that_is_too_young_is_named_also_behind_a_conflict() {
    let registry = registry();
    for (id, range) in
        [("left@1.0.0", "1.0.0 || 1.2.0"), ("right@1.0.0", ">=1.1.0"), ("eager@1.0.0", "^1.2.0")]
    {
        publish(&registry, id, &[&format!("@s/dom@{range}")]);
    }
    for dependencies in [&["eager"][..], &["left", "right"]] {
        with_age(&registry, dependencies)
            .gdn("install")
            .fails("@s/dom@1.2.0 was published")
            .has("will be old enough at");
    }
    with_age(&registry, &["left", "@s/dom@1.1.0"]).gdn("install").fails("PKG_VERSION_CONFLICT");
}

#[test]
fn what_is_locked_stays_and_never_moves_down() {
    let registry = registry();
    publish(&registry, "edge@1.0.0", &[]);
    let tag_next = |version: &str| {
        publish(&registry, &format!("edge@{version}"), &[]);
        set_time(&registry, &format!("edge@{version}"), &hours_ago(1));
        registry.edit("edge", |document| document["dist-tags"]["next"] = json!(version));
    };
    tag_next("2.0.0-rc.1");
    let sandbox = project(&registry, &["ui@^1.0.0", "edge@next"]);
    sandbox.gdn("install").ok();
    tag_next("2.0.0-rc.2");
    configure(&sandbox, "minimumReleaseAge: 3d");
    for command in [
        "install --frozen-lockfile",
        "install",
        "update",
        "update @s/dom",
        "update ui@1.2.0",
        "add ui@1.2.0",
        "update --latest",
    ] {
        std::fs::remove_dir_all(sandbox.home().join(".goondan")).unwrap();
        sandbox.gdn(command).ok();
        assert_eq!(locked(&sandbox), "@s/dom@1.2.0 edge@2.0.0-rc.1 ui@1.2.0", "{command}");
    }
}

#[test]
fn the_full_document_is_asked_for_and_a_missing_time_is_a_warning() {
    let registry = registry();
    publish(&registry, "timeless@1.0.0", &[]);
    registry.intercept(|request| {
        request.headers["accept"].contains("install-v1").then(|| Response::new(500, ""))
    });
    let sandbox = with_age(&registry, &["timeless"]);
    sandbox.gdn("install").ok().has("does not say when timeless@1.0.0 was published");
    sandbox.gdn("add ui").ok().lacks("timeless");
}

#[test]
fn the_times_of_a_static_index_count() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "tools.tgz",
        gdn_tests::tgz(&[("package.yaml", manifest("tools@1.0.0", &[], "resources: []"))]),
    );
    sandbox.gdn("index init site").ok();
    sandbox.gdn("index add site tools.tgz").ok();
    sandbox
        .write("package.yaml", manifest("app@1.0.0", &[], ""))
        .write(".goondanrc", "registry: site/index.json\nminimumReleaseAge: 1h");
    sandbox.gdn("add tools").fails("tools@1.0.0 was published");
}

#[test]
fn the_age_in_one_of_npms_variables_counts() {
    let registry = MockRegistry::new();
    for (id, hours) in [("a@1.0.0", 100), ("a@1.1.0", 1)] {
        publish(&registry, id, &[]);
        set_time(&registry, id, &hours_ago(hours));
    }
    for name in ["npm_config_min_release_age", "NPM_CONFIG_MIN_RELEASE_AGE"] {
        let sandbox = project(&registry, &["a@^1.0.0"]);
        gdn_tests::Run::run(
            sandbox.write(".npmrc", "min-release-age=0").gdn_command("install").env(name, "2"),
        )
        .ok();
        assert!(sandbox.read("packages.lock.yaml").contains("a@1.0.0"));
    }
}
