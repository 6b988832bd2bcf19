//! The whole life of a package, on gdn's server and on a real Verdaccio.

use gdn_tests::tools::Verdaccio;
use gdn_tests::{Host, Run, Sandbox, http};
use serde_json::json;

use super::{TOKEN, Team, author, settings};
use crate::programs::{GDN, Programs};

/// `name` is that of the host crate, and `more` goes at the end of the author's `.goondanrc`.
fn whole_life(name: &str, url: &str, token: &str, more: &str) {
    let (writer, host) = (Sandbox::new(), Host::new(name));
    writer.write("../home/.goondanrc", format!("registry: \"{url}\"\n{more}"));
    host.write(".goondanrc", format!("registry: \"{url}\""));
    let publish = |id: &str, dependencies: &[&str], arguments: &str| {
        author(&writer, ".", id, dependencies);
        writer.gdn(&format!("package publish {arguments}"))
    };
    let tags = || host.gdn("package tag @acme/base --json").ok().json()["dist-tags"].clone();
    let deprecate = |reference: &str, message: &str| {
        writer.gdn_command("package deprecate").args([reference, "--message", message]).run().ok()
    };

    publish("@acme/base@1.0.0", &[], "").fails("PKG_AUTH_REQUIRED").exits(6);
    writer.gdn_command("package login").run_with(token).ok();
    publish("@acme/base@1.0.0", &[], "--dry-run").ok().has("dist/tool.yaml").has("Would publish");
    host.gdn("package info @acme/base").fails("PKG_NOT_FOUND");
    publish("@acme/base@1.0.0", &[], "").ok().has("Published @acme/base@1.0.0");
    publish("@acme/base@1.0.0", &[], "").fails("already published");
    publish("@acme/base@1.1.0", &[], "").ok();
    publish("@acme/base@2.0.0-beta.1", &[], "--tag beta").ok();
    publish("@acme/app@1.0.0", &["@acme/base@^1.1.0"], "").ok();
    writer.gdn("package tag @acme/base@1.0.0 old").ok();
    assert_eq!(tags(), json!({ "latest": "1.1.0", "beta": "2.0.0-beta.1", "old": "1.0.0" }));
    writer.gdn("package tag @acme/base old --remove").ok();
    host.gdn("package info @acme/base").ok().has("@acme/base@1.1.0").has("dist/tool.yaml").lacks("old");

    host.gdn("package add @acme/app").ok().has("Added @acme/base@1.1.0");
    host.gdn("package cache clean").ok();
    host.build_and_run().has("resource Tool/base @acme/base dist/run.js").has("\"// @acme/app@1.0.0\"");

    deprecate("@acme/base@1.1.0", "Use 2").has("Deprecated @acme/base@1.1.0");
    host.gdn("package update").ok().has("@acme/base@1.1.0 is deprecated: Use 2");
    host.gdn("package info @acme/base@1.0.0").ok().lacks("Use 2");
    deprecate("@acme/base", "Gone");
    host.gdn("package info @acme/base@1.0.0").ok().has("Gone");
    deprecate("@acme/base", "");
    host.gdn("package update").ok().lacks("deprecated");

    let dependent = "@acme/app@1.0.0 depends on @acme/base@^1.1.0";
    writer.gdn("package unpublish @acme/base@1.1.0 --dry-run").ok().snapshot("dependents").has(dependent);
    writer.gdn("package unpublish @acme/base@1.0.0 --dry-run").ok().lacks(dependent);
    writer.gdn("package unpublish @acme/base@1.1.0").fails("--yes").exits(2);
    let archive = || http("GET", &format!("{url}/@acme/base/-/base-1.1.0.tgz"), &[], b"").unwrap().status;
    assert_eq!(archive(), 200);
    writer.gdn("package unpublish @acme/base@1.1.0 --yes").ok().has(dependent);
    assert_eq!((archive(), tags()), (404, json!({ "latest": "1.0.0", "beta": "2.0.0-beta.1" })));
    writer.gdn("package unpublish @acme/app@1.0.0 --yes").ok();
    writer.gdn("package unpublish @acme/base --yes").ok().has("2 versions");
    for name in ["@acme/app", "@acme/base"] {
        host.gdn(&format!("package info {name}")).fails("PKG_NOT_FOUND").exits(5);
    }
}

#[test]
fn on_our_server() {
    whole_life("life-goondan", &Team::new("").server.url, TOKEN, "");
}

#[test]
fn on_our_server_in_npms_protocol_under_a_prefix() {
    let team = Team::new("--prefix /team/packages");
    let url = &team.server.url;
    whole_life("life-npm", url, TOKEN, &format!("registries:\n  \"{url}\": {{ protocol: npm }}\n"));
}

#[test]
#[ignore = "needs npm and Verdaccio"]
fn on_verdaccio() {
    let verdaccio = Verdaccio::start("10mb");
    whole_life("life-verdaccio", &verdaccio.url, &verdaccio.token, "");
}

#[test]
#[ignore = "needs npm and Verdaccio"]
fn verdaccios_size_limit_and_open_access_are_explained() {
    let (verdaccio, sandbox) = (Verdaccio::start("1mb"), Sandbox::new());
    sandbox.write(".goondanrc", settings(&verdaccio.url, &verdaccio.token));
    author(&sandbox, ".", "@acme/base@1.0.0", &[]);
    sandbox.gdn("package publish --access restricted").ok().has("anyone can read @acme/base@1.0.0");
    author(&sandbox, ".", "@private/base@1.0.0", &[]);
    sandbox.gdn("package publish --access restricted").ok().lacks("anyone can read");
    author(&sandbox, ".", "@acme/base@1.1.0", &[]);
    sandbox.write("dist/noise", gdn_tests::noise(900_000));
    sandbox
        .gdn("package publish")
        .fails("PKG_LIMIT_EXCEEDED")
        .has("base64 makes a request of 1.")
        .has("max_body_size");
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs script, from util-linux"]
fn at_a_terminal_unpublish_asks_first() {
    let team = Team::new("");
    team.put("a@1.0.0", "public");
    let answer = |text: &str| {
        let line = format!("{GDN} package unpublish a@1.0.0");
        team.command("script").args(["-qec", &line, "/dev/null"]).run_with(text).has("[y/N]")
    };
    answer("\n").fails("nothing was unpublished");
    assert_eq!(team.get("/a").status, 200);
    answer("y\n").ok();
    assert_eq!(team.get("/a").status, 404);
}

#[test]
fn each_scope_is_published_to_its_own_registry_with_its_own_token() {
    let (main, scoped) = (Team::new(""), Team::new(""));
    let (url, rc) = (&scoped.server.url, main.read(".goondanrc"));
    main.write(".goondanrc", format!("{rc}scopedRegistries: {{ \"@acme\": \"{url}\" }}\n"));
    author(&main, ".", "@acme/a@1.0.0", &[]);
    main.gdn("package publish").fails("PKG_AUTH_REQUIRED");
    main.gdn_command("package login --scope acme").run_with(TOKEN).ok();
    main.gdn("index init ../site").ok();
    main.gdn("package publish --registry ../site").ok();
    assert!(main.path("../site/acme-a-1.0.0.tgz").exists());
    main.gdn(&format!("package publish --registry {}", main.server.url))
        .ok()
        .has("`--registry` does not apply");
    assert_eq!((main.get("/@acme/a").status, scoped.get("/@acme/a").status), (404, 200));
}

#[test]
fn nothing_but_a_bare_name_unpublishes_every_version() {
    let team = Team::new("");
    team.put("a@1.0.0", "public");
    for reference in ["a@", "a@*", "a@latest", "a@^1.0.0"] {
        team.gdn(&format!("package unpublish {reference} --yes")).fails("PKG_USAGE").exits(2);
    }
    team.gdn("package unpublish a@2.0.0 --yes").fails("its highest versions are 1.0.0");
    assert_eq!(team.server.ask("DELETE", "/a/", TOKEN, b"").status, 404);
    assert_eq!(team.get("/a/1.0.0").status, 200);
}

#[test]
fn a_dry_run_foresees_a_taken_version_and_a_tag_that_moves_down() {
    let team = Team::new("");
    team.put("a@2.0.0", "public");
    author(&team, ".", "a@2.0.0", &[]);
    team.gdn("package publish --dry-run").fails("already published");
    author(&team, ".", "a@1.0.5", &[]);
    team.gdn("package publish --dry-run").ok().snapshot("tag").has("`latest` moves down from 2.0.0");
}

#[test]
fn an_unpublish_does_not_promote_a_version_that_was_kept_off_latest() {
    let team = Team::new("");
    for id in ["a@1.0.0", "a@2.0.0", "a@1.1.0"] {
        team.put(id, "public");
    }
    team.gdn("package tag a@1.1.0 latest").ok();
    team.gdn("package unpublish a@1.1.0 --yes").ok();
    assert_eq!(team.get("/a").json()["dist-tags"]["latest"], "1.0.0");
}
