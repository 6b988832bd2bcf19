//! The fix that `gdn audit` offers.

use gdn_tests::{MockRegistry, Run, Sandbox, manifest};

use super::{configure, hours_ago, publish, serve, set_time};
use crate::cli::{locked, project};
use crate::programs::{GDN, Programs};

/// Runs an offered command in a shell.
#[track_caller]
pub(super) fn run_fix(sandbox: &Sandbox, command: &str) {
    sandbox.command("sh").args(["-c", &format!("gdn() {{ '{GDN}' \"$@\"; }}; {command}")]).run().ok();
}

/// Locks `wanted` while only `before` is published. Each of those is a package and its dependencies, with spaces between.
fn setup(wanted: &[&str], before: &[&str], after: &[&str]) -> (MockRegistry, Sandbox) {
    let registry = MockRegistry::new();
    let publish_all = |lines: &[&str]| {
        for words in lines.iter().map(|line| line.split(' ').collect::<Vec<_>>()) {
            publish(&registry, words[0], &words[1..]);
        }
    };
    publish_all(before);
    let sandbox = project(&registry, wanted);
    sandbox.gdn("install").ok();
    publish_all(after);
    (registry, sandbox)
}

/// Asserts that `command` is offered, and that it leads to the lockfile `expected`, which is clean.
#[track_caller]
fn assert_mends(sandbox: &Sandbox, command: &str, expected: &str) {
    sandbox.gdn("audit").exits(7).has(&format!("  fix: {command}\n"));
    run_fix(sandbox, command);
    assert_eq!(locked(sandbox), expected);
    sandbox.gdn("audit").ok();
}

#[test]
fn a_range_rises_no_further_than_it_must_and_keeps_its_form() {
    for (wanted, command, expected) in [
        ("a@^1.0.0", "gdn add a@2.1.0", "a@2.1.0"),
        ("a@1.0.0", "gdn add --exact a@2.1.0", "a@2.1.0"),
        ("old@npm:a@^1.0.0", "gdn add old@npm:a@2.1.0", "old@2.1.0"),
        ("a", "gdn update a@3.0.0", "a@3.0.0"),
    ] {
        let (registry, sandbox) = setup(&[wanted], &["a@1.0.0"], &["a@2.0.0", "a@2.1.0", "a@3.0.0"]);
        serve(&registry, &[("a", "<2.0.0", "high")]);
        assert_mends(&sandbox, command, expected);
    }
}

#[test]
fn a_dependent_moves_where_it_holds_the_package_back() {
    let before = ["dom@1.0.0", "ui@1.0.0 dom@^1.0.0"];
    for (newer, command, expected) in [
        ("ui@1.1.0 dom@^2.0.0", "gdn update dom@2.0.0 ui@1.1.0", "dom@2.0.0 ui@1.1.0"),
        ("ui@1.1.0", "gdn update ui@1.1.0", "ui@1.1.0"),
        ("ui@2.0.0 dom@^2.0.0", "gdn add ui@2.0.0", "dom@2.0.0 ui@2.0.0"),
        ("ui@2.0.0 dom@>=1.0.0", "gdn add ui@2.0.0 && gdn update dom@2.0.0", "dom@2.0.0 ui@2.0.0"),
    ] {
        let (registry, sandbox) = setup(&["ui@^1.0.0"], &before, &["dom@2.0.0", newer]);
        serve(&registry, &[("dom", "<2.0.0", "high")]);
        assert_mends(&sandbox, command, expected);
    }
}

#[test]
fn no_fix_brings_a_new_advisory() {
    let after = ["dom@2.0.0", "dom@2.1.0", "ui@1.1.0 dom@^2.0.0", "ui@1.2.0 dom@^2.0.0"];
    let (registry, sandbox) = setup(&["ui@^1.0.0"], &["dom@1.0.0", "ui@1.0.0 dom@^1.0.0"], &after);
    serve(&registry, &[("dom", "<2.0.0", "high"), ("dom", "2.1.0", "low"), ("ui", "1.2.0", "low")]);
    assert_mends(&sandbox, "gdn update dom@2.0.0 ui@1.1.0", "dom@2.0.0 ui@1.1.0");
}

#[test]
fn where_no_command_mends_it_the_advice_does() {
    let (registry, sandbox) = setup(&["ui@^1.0.0"], &["dom@1.0.0", "ui@1.0.0 dom@1.0.0"], &["dom@1.0.1"]);
    serve(&registry, &[("dom", "<1.0.1", "high"), ("dom", "*", "low")]);
    let report = sandbox.gdn("audit").has("write `\"dom\": \"^1.0.1\"` under `spec.overrides`");
    report.has("affects: *\n  path: app@1.0.0 > ui@1.0.0 > dom@1.0.0\n  fix: no later release mends it");

    set_time(&registry, "dom@1.0.1", &hours_ago(1));
    configure(&sandbox, "minimumReleaseAge: 1d");
    sandbox.gdn("audit").has("1.0.1 mends it, but was published at").has("list \"dom@1.0.1\" under");
    configure(&sandbox, "minimumReleaseAgeExclude: [\"dom@1.0.1\"]");
    sandbox
        .write("package.yaml", manifest("app@1.0.0", &["ui@^1.0.0"], "overrides: { dom: ^1.0.1 }"))
        .gdn("install")
        .ok();
    sandbox.gdn("audit --level moderate").ok().lacks("GHSA-test-1");
}
