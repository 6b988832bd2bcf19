//! The names of warnings, `allow` and `--deny-warnings`.

use gdn_tests::{Sandbox, manifest};
use serde_json::json;

use super::{set_options, warnings};
use crate::programs::Programs;

const SUSPECT: &str = "[suspected-secret]";

/// A crate with two own folders, each of which has a file that looks like a secret.
fn crate_with_two_suspects() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("package.yaml", manifest("app@1.0.0", &["a@file:a", "b@file:b"], "dist: []"));
    sandbox.write("a/server.key", "a key").write("b/server.key", "a key");
    sandbox
}

#[test]
fn allow_silences_a_warning_for_the_crate_or_one_package_in_builds_and_commands() {
    let sandbox = crate_with_two_suspects();
    for (options, count) in [
        ("", 2),
        ("a.allow = ['lfs-pointer']", 2),
        ("a.allow = ['suspected-secret']", 1),
        ("'*'.allow = ['suspected-secret']", 0),
        ("[package.metadata.gdn]\nallow = ['suspected-secret']", 0),
    ] {
        set_options(&sandbox, options);
        let built = sandbox.script().ok();
        assert_eq!(warnings(&built).iter().filter(|it| it.ends_with(SUSPECT)).count(), count, "{options}");
        assert_eq!(sandbox.gdn("validate").ok().stderr.matches(SUSPECT).count(), count, "{options}");
        assert_eq!(sandbox.gdn("validate --deny-warnings").is_ok(), count == 0, "{options}");
    }
}

#[test]
fn denied_warnings_fail_with_their_own_code_also_when_quiet() {
    let sandbox = crate_with_two_suspects();
    set_options(&sandbox, "b.allow = ['suspected-secret']");
    for flags in ["", "--quiet"] {
        let denied = sandbox.gdn(&format!("validate --deny-warnings {flags}")).exits(4).lacks("Valid");
        assert_eq!(denied.fails("PKG_WARNINGS_DENIED").stderr.matches(SUSPECT).count(), 1);
    }
    let listed = &sandbox.gdn("validate --json").ok().json()["warnings"];
    assert_eq!(
        [&listed[0]["name"], &listed[0]["package"], &listed[1]],
        [&json!("suspected-secret"), &json!("a"), &json!(null)]
    );
}

#[test]
fn an_unknown_name_is_a_warning_with_the_nearest_one() {
    let sandbox = crate_with_two_suspects();
    set_options(&sandbox, "'*'.allow = ['suspected_secrets']");
    let message =
        "no warning is called `suspected_secrets`; did you mean `suspected-secret`? [unknown-warning]";
    sandbox.script().ok().snapshot("unknown-warning").has(message).has(SUSPECT);
    sandbox.gdn("validate").ok().has(message).has("Cargo.toml:8");
    set_options(&sandbox, "a.allow = 'suspected-secret'");
    sandbox.gdn("validate").fails("PKG_CONFIG_INVALID").has("a list of the names of warnings");
}

#[test]
fn in_a_workspace_each_member_has_its_own_list() {
    let sandbox = Sandbox::new();
    sandbox.write("Cargo.toml", "[workspace]\nmembers = ['first', 'second']\nresolver = '2'");
    for allowing in ["first", "second"] {
        for member in ["first", "second"] {
            let allow = if member == allowing { "allow = ['unknown-field']" } else { "" };
            let cargo_toml = format!("[package]\nname = '{member}'\n[package.metadata.gdn]\n{allow}");
            sandbox
                .write(&format!("{member}/Cargo.toml"), cargo_toml)
                .write(&format!("{member}/src/lib.rs"), "");
            sandbox.write(&format!("{member}/package.yaml"), manifest("app@1.0.0", &[], "dist: []\nodd: 1"));
        }
        for command in ["validate", "install", "list"] {
            let outcome = sandbox.gdn(&format!("{command} --workspace")).ok();
            let warned: Vec<_> =
                outcome.stderr.lines().filter(|line| line.ends_with("[unknown-field]")).collect();
            assert!(warned.len() == 1 && !warned[0].contains(allowing), "{command}: {}", outcome.stderr);
        }
        sandbox.gdn(&format!("validate --deny-warnings -p {allowing}")).ok();
    }
}

#[test]
fn a_packages_list_covers_what_is_unknown_in_its_own_table_only() {
    let sandbox = crate_with_two_suspects();
    let a = "'*'.allow = ['suspected-secret']\na = { odd = 1, allow = ['later', 'unknown-field', 'unknown-warning'] }";
    for (b, count) in [("", 0), ("b = { odd = 1, allow = ['later'] }", 2)] {
        set_options(&sandbox, &format!("{a}\n{b}"));
        assert_eq!(warnings(&sandbox.script().ok()).len(), count);
        assert_eq!(sandbox.gdn("validate --deny-warnings").is_ok(), count == 0);
    }
}
