//! `gdn audit` of a project: what it reports, whom it asks, and when it fails.

use gdn_tests::{MockRegistry, Response, Sandbox, Server, manifest, repository, tgz};
use serde_json::json;

use super::{ROUTE, advisory, column, configure, publish, question, serve, serve_where, workspace};
use crate::cli::{asked, project};
use crate::programs::Programs;

/// A locked project in which `ui` needs `dom@1.0.0`, which has a moderate advisory.
fn vulnerable() -> (MockRegistry, Sandbox) {
    let registry = MockRegistry::new();
    publish(&registry, "dom@1.0.0", &[]);
    publish(&registry, "ui@1.0.0", &["dom@^1.0.0"]);
    let sandbox = project(&registry, &["ui@^1.0.0"]);
    sandbox.gdn("install").ok();
    publish(&registry, "dom@1.0.1", &[]);
    serve(&registry, &[("dom", "<1.0.1", "moderate")]);
    (registry, sandbox)
}

#[test]
fn an_advisory_comes_with_its_path_and_its_fix_and_fails_from_the_level_on() {
    let (_registry, sandbox) = vulnerable();
    let text = "moderate: GHSA-test-1 in dom@1.0.0
  Flaw 1
  https://example.com/advisories/GHSA-test-1
  affects: <1.0.1
  path: app@1.0.0 > ui@1.0.0 > dom@1.0.0
  fix: gdn update dom@1.0.1

Checked 2 packages, and found 1 advisory
";
    assert_eq!(sandbox.gdn("audit").fails("PKG_VULNERABLE").snapshot("PKG_VULNERABLE").exits(7).stdout, text);
    sandbox.gdn("audit --level moderate").exits(7);
    assert_eq!(sandbox.gdn("audit --level high").ok().stdout, text);
    let found = json!({
        "id": "GHSA-test-1", "severity": "moderate", "title": "Flaw 1", "url": "https://example.com/advisories/GHSA-test-1",
        "vulnerableVersions": "<1.0.1", "name": "dom", "version": "1.0.0", "alias": null,
        "path": ["app@1.0.0", "ui@1.0.0", "dom@1.0.0"], "fix": { "command": "gdn update dom@1.0.1", "advice": null },
    });
    assert_eq!(
        sandbox.gdn("audit --json").exits(7).json(),
        json!({ "advisories": [found], "ignored": [], "unusedIgnores": [], "checked": ["dom@1.0.0", "ui@1.0.0"], "notChecked": [] })
    );
}

#[test]
fn an_ignored_advisory_needs_a_reason_and_a_stale_entry_is_pointed_out() {
    let (_registry, sandbox) = vulnerable();
    let base = sandbox.read(".goondanrc");
    let with = |ignore: &str| {
        sandbox.write(".goondanrc", format!("{base}audit:\n  ignore: {ignore}\n")).gdn("audit")
    };
    with("{ ghsa-TEST-1: never parsed, GHSA-old: gone }")
        .ok()
        .has("Ignored: GHSA-test-1 in dom@1.0.0: never parsed")
        .has("warning: `GHSA-old` under `audit.ignore` matches no package")
        .lacks("`ghsa-TEST-1` under");
    assert_eq!(sandbox.gdn("audit --json").ok().json()["unusedIgnores"], json!(["GHSA-old"]));
    assert!(!sandbox.script().ok().text().contains("unknown field"));
    with("{ 1: by its number }").ok();
    for bad in ["{ GHSA-test-1: }", "{ GHSA-test-1: ' ' }", "{ GHSA-test-1: true }", "[GHSA-test-1]"] {
        with(bad).fails("PKG_CONFIG_INVALID").has("reason").has(".goondanrc:4");
    }
}

#[test]
fn an_outage_or_a_strange_answer_is_an_error() {
    let (registry, sandbox) = vulnerable();
    for (status, body, code) in [
        (500, "{}", "PKG_NETWORK"),
        (503, "", "PKG_NETWORK"),
        (400, "{}", "PKG_NETWORK"),
        (302, "{}", "PKG_NETWORK"),
        (401, "{}", "PKG_AUTH_REQUIRED"),
        (200, "", "PKG_NETWORK"),
        (200, "<html>Sign in</html>", "PKG_NETWORK"),
        (200, "[]", "PKG_NETWORK"),
        (200, "null", "PKG_NETWORK"),
        (200, r#"{"error":"down"}"#, "PKG_NETWORK"),
        (200, r#"{"errors":[{"message":"down"}]}"#, "PKG_NETWORK"),
        (200, r#"{"error":[{"message":"down"}]}"#, "PKG_NETWORK"),
        (200, r#"{"dom":[7]}"#, "PKG_NETWORK"),
        (200, r#"{"dom":[{"id":1"#, "PKG_NETWORK"),
    ] {
        registry.intercept(move |request| (request.path == ROUTE).then(|| Response::new(status, body)));
        assert_eq!(sandbox.gdn("audit").fails(code).stdout, "", "{status} {body}");
    }
    sandbox.gdn("audit --offline").fails("PKG_OFFLINE");
    drop(registry);
    sandbox.gdn("audit").fails("PKG_NETWORK").exits(5);
}

#[test]
fn an_advisory_that_is_odd_or_hostile_is_still_reported_and_is_escaped() {
    let (registry, sandbox) = vulnerable();
    let mut hostile = advisory(1, "dom", "not a range", "dire");
    hostile["title"] = json!("\u{1b}[2J\nChecked \u{202e}");
    let long = format!("{}1.0.0", "0.0.1 || ".repeat(100));
    let others =
        [json!({ "name": "dom" }), advisory(3, "dom", &long, "low"), advisory(4, "dom", ">1.0.0", "low")];
    serve_where(&registry, [hostile].into_iter().chain(others).collect(), |_, _| true);
    for flag in ["", "--json"] {
        sandbox.gdn(&format!("audit {flag}")).exits(7).lacks("\u{1b}").lacks("\u{202e}").lacks("[2J\n");
    }
    let report = sandbox.gdn("audit --json").json();
    assert_eq!(column(&report["advisories"], "id"), ["GHSA-test-1", "unnamed", "GHSA-test-3"]);
    assert_eq!(column(&report["advisories"], "severity"), ["high", "high", "low"]);
}

#[test]
fn what_no_registry_can_answer_for_is_named_and_never_called_clean() {
    let (registry, files) = (MockRegistry::new(), Server::files([("/a.tgz", tgz(&[("a.txt", "a")]))]));
    publish(&registry, "ui@1.0.0", &[]);
    let (sandbox, url) = (project(&registry, &[]), files.url("/a.tgz"));
    let downloads = format!("downloads:\n  sdk: {{ version: '7', url: '{url}' }}");
    let dependencies = ["ui", &format!("data@{url}"), "own@file:static", "@demo/common"];
    sandbox.write("package.yaml", manifest("app@1.0.0", &dependencies, &downloads)).write("static/a.txt", "");
    configure(
        &sandbox,
        &format!("scopedRegistries: {{ '@demo': {:?} }}", repository().join("fixtures/registry/index.json")),
    );
    let options = "[package.metadata.gdn.packages.ui]\noverride-env = \"UI_DIR\"\noverlay = \"static\"\n";
    sandbox.write("Cargo.toml", format!("[package]\nname = \"app\"\n{options}")).gdn("install").ok();
    files.take_requests();
    for status in [404, 405, 501] {
        registry.intercept(move |request| (request.path == ROUTE).then(|| Response::new(status, "")));
        sandbox
            .gdn("audit -q")
            .ok()
            .has("No package was checked; 7 not checked")
            .has("has no advisory route");
    }
    assert_eq!(
        column(&sandbox.gdn("audit --json").ok().json()["notChecked"], "package"),
        [
            "@demo/common@1.2.0",
            "data@0.0.0",
            "sdk@7",
            "own@0.0.0",
            "the override of ui@1.0.0",
            "the overlay of ui@1.0.0",
            "ui@1.0.0"
        ]
    );
    assert_eq!(asked(&files), [""; 0]);
    sandbox
        .gdn("package outdated")
        .ok()
        .has("Not checked: data@0.0.0")
        .has("Not checked: sdk@7")
        .lacks("up to date");
}

#[test]
fn a_name_goes_only_to_the_registry_that_it_was_pinned_from() {
    let (public, private) = (MockRegistry::new(), MockRegistry::new());
    publish(&public, "jquery@1.0.0", &[]);
    publish(&private, "@corp/secret@1.0.0", &[]);
    let sandbox = project(&public, &["secret-alias@npm:jquery@^1.0.0", "@corp/secret"]);
    let without_scope = sandbox.read(".goondanrc");
    let url = private.url("");
    configure(
        &sandbox,
        &format!(
            "scopedRegistries: {{ '@corp': '{url}' }}\nregistries: {{ '{url}': {{ token: hush-hush }} }}"
        ),
    );
    sandbox.gdn("install").ok();
    publish(&public, "jquery@1.0.1", &[]);
    serve(&public, &[("jquery", "<1.0.1", "high")]);
    serve(&private, &[("@corp/secret", "*", "low")]);
    let audit = || {
        let outcome = sandbox.gdn("audit").exits(7).has("in jquery@1.0.0 (as secret-alias)");
        let seen = format!(
            "{:?}",
            public
                .take_requests()
                .iter()
                .map(|it| (&it.path, &it.headers, String::from_utf8_lossy(&it.body)))
                .collect::<Vec<_>>()
        );
        assert!(!seen.contains("secret") && !seen.contains("hush"), "{seen}");
        outcome
    };
    private.take_requests();
    audit().has("in @corp/secret@1.0.0").has("fix: gdn update secret-alias@1.0.1");
    let request = private.take_requests().remove(0);
    assert_eq!(json!(question(&request)), json!({ "@corp/secret": ["1.0.0"] }));
    assert_eq!(request.headers["authorization"], "Bearer hush-hush");

    // On a machine that lacks the scope, the lockfile still says where the package is from.
    sandbox.write(".goondanrc", without_scope);
    std::fs::remove_dir_all(sandbox.home().join(".goondan")).unwrap();
    audit().has("in @corp/secret@1.0.0");
    sandbox.write(
        "packages.lock.yaml",
        sandbox.read("packages.lock.yaml").replace("/@corp/secret/-/", "/files/"),
    );
    audit().has("Not checked: @corp/secret@1.0.0: its link does not lead to");
}

#[test]
fn a_mirror_is_asked_and_never_the_registry_behind_it() {
    let ((registry, sandbox), mirror) = (vulnerable(), MockRegistry::new());
    configure(&sandbox, &format!("mirrors: {{ '{}': '{}' }}", registry.url(""), mirror.url("")));
    registry.take_requests();
    sandbox.gdn("audit").ok().has(&format!("`{}`, has no advisory route", mirror.url("")));
    assert!(asked(&registry).is_empty());
    serve(&mirror, &[("ui", "*", "low")]);
    drop(registry);
    sandbox.gdn("audit").exits(7).has("in ui@1.0.0");
}

#[test]
fn a_workspace_is_audited_with_the_crates_that_it_depends_on() {
    let ((_registry, sandbox), theirs) = (vulnerable(), MockRegistry::new());
    publish(&theirs, "chart@1.0.0", &[]);
    workspace(&sandbox, &theirs, &["chart"]);
    serve(&theirs, &[("chart", "*", "critical")]);
    let report = sandbox.gdn("audit --workspace --json").exits(7).json();
    assert_eq!(report["advisories"][0]["path"], json!(["widgets@1.0.0", "chart@1.0.0"]));
    let command = report["advisories"][1]["fix"]["command"].as_str().unwrap();
    assert!(command.starts_with("gdn update dom@1.0.1 --manifest-path "), "{command}");
    sandbox.gdn("audit").lacks("chart").has("Not checked: the crate `widgets`");
}

#[test]
fn of_two_registries_on_one_host_only_the_pins_own_is_asked() {
    let (registry, sandbox) = vulnerable();
    let settings = sandbox.read(".goondanrc").replace(&registry.url(""), &registry.url("/public"));
    registry.take_requests();
    sandbox.write(".goondanrc", settings).gdn("audit").exits(7).has("in dom@1.0.0");
    assert!(!asked(&registry).contains(&format!("/public{ROUTE}")));
}

#[test]
fn a_registry_that_keeps_its_files_under_another_path_is_still_asked() {
    let (_registry, sandbox) = vulnerable();
    let moved = sandbox.read("packages.lock.yaml").replace("/dom/-/", "/0a1b/dom/-/");
    sandbox.write("packages.lock.yaml", moved).gdn("audit").exits(7).has("in dom@1.0.0");
}
