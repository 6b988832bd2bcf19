//! Tokens, and restricted packages.

use gdn_tests::tools::Daemon;
use gdn_tests::{Run, Sandbox, files_in, free_port, http};

use super::{TOKEN, Team, author, body, bundle, name_of};
use crate::programs::Programs;

fn create(team: &Team, arguments: &str) -> String {
    team.gdn(&format!("registry token create ../registry {arguments}")).ok().stdout.trim().to_owned()
}

fn publish(team: &Team, id: &str, token: &str) -> u16 {
    let body = body(id, &bundle(id, &[])).to_string();
    team.server.ask("PUT", &format!("/{}", name_of(id)), token, body.as_bytes()).status
}

#[test]
fn a_restricted_package_shows_nothing_without_a_token() {
    let team = Team::new("");
    team.put("base@1.0.0", "public");
    author(&team, ".", "@acme/hidden@1.0.0", &["base@^1.0.0"]);
    team.gdn("package publish --access restricted").ok().lacks("anyone can read");
    author(&team, ".", "@acme/hidden@1.1.0", &[]);
    team.gdn("package publish").ok().has("restricted");
    let (reader, outsider) = (create(&team, "--read-only"), create(&team, "--scope @other"));
    for path in ["", "/1.0.0", "/latest", "/-/hidden-1.0.0.tgz"]
        .map(|rest| format!("/@acme/hidden{rest}"))
        .into_iter()
        .chain(["/@acme%2fhidden".to_owned(), "/-/package/@acme%2fhidden/dist-tags".to_owned()])
    {
        let statuses =
            [&*reader, "", "wrong", &outsider].map(|token| team.server.ask("GET", &path, token, b"").status);
        assert_eq!(statuses, [200, 401, 401, 403], "{path}");
        assert!(team.server.ask("GET", &path, &reader, b"").headers["cache-control"].contains("private"));
    }
    assert_eq!(team.get("/@acme/hidden/9.9.9").status, 401);
    for path in ["/-/v1/search?text=acme", "/-/all", "/-/package/base/dependents"] {
        let shows =
            |token: &str| team.server.ask("GET", path, token, b"").json().to_string().contains("hidden");
        assert_eq!([&*reader, "", &outsider].map(shows), [true, false, false], "{path}");
    }
    let stranger = Sandbox::new();
    stranger
        .gdn(&format!("package info @acme/hidden --registry {}", team.server.url))
        .fails("PKG_AUTH_REQUIRED")
        .exits(6);
}

#[test]
fn a_token_has_only_its_rights_and_ends_when_it_is_revoked() {
    let team = Team::new("");
    let (reader, scoped) =
        (create(&team, "--read-only"), create(&team, "--name ci --scope @acme --scope com.acme"));
    let ids = ["@acme/a@1.0.0", "com.acme.b@1.0.0", "@acme-evil/a@1.0.0", "com.acmes@1.0.0", "a@1.0.0"];
    assert_eq!(ids.map(|id| publish(&team, id, &scoped)), [201, 201, 403, 403, 403]);
    assert_eq!([&*reader, "", "wrong"].map(|token| publish(&team, "@acme/a@2.0.0", token)), [403, 401, 401]);
    for (method, path) in [
        ("DELETE", "/@acme/a"),
        ("DELETE", "/@acme/a/1.0.0"),
        ("PUT", "/@acme/a/1.0.0/deprecate"),
        ("PUT", "/-/package/@acme/a/dist-tags/next"),
    ] {
        assert_eq!(
            [&*reader, ""].map(|token| team.server.ask(method, path, token, b"{}").status),
            [403, 401]
        );
    }
    team.gdn("registry token list ../registry").ok().has("@acme, com.acme").lacks(&scoped);
    let stored = String::from_utf8_lossy(
        &files_in(&team.path("../registry")).into_values().flatten().collect::<Vec<_>>(),
    )
    .into_owned();
    assert!([&*reader, &scoped, TOKEN].iter().all(|token| !stored.contains(token)));
    team.gdn("registry token revoke ../registry ci").ok();
    assert_eq!(publish(&team, "@acme/a@2.0.0", &scoped), 401);
    team.gdn("registry token revoke ../registry ci").fails("PKG_NOT_FOUND");
}

#[test]
fn with_no_token_configured_no_one_can_write() {
    let (sandbox, port) = (Sandbox::new(), free_port());
    let mut command = sandbox.gdn_command(&format!("registry serve ../registry --listen {port}"));
    let _server = Daemon::start(command.env("GDN_REGISTRY_TOKEN", "").arg("--quiet"), port);
    let body = body("a@1.0.0", &bundle("a@1.0.0", &[])).to_string();
    for header in ["", "Bearer", "Bearer ", "Bearer anything"] {
        let answer =
            http("PUT", &format!("http://127.0.0.1:{port}/a"), &[("authorization", header)], body.as_bytes());
        assert_eq!(answer.unwrap().status, 401);
    }
    sandbox
        .gdn_command("registry serve ../registry --listen 0")
        .run()
        .fails("another server is using")
        .snapshot("PKG_IO");
}

#[test]
fn a_restricted_package_stays_so_until_a_publish_says_otherwise() {
    let team = Team::new("");
    let publish = |version: &str, arguments: &str| {
        author(&team, ".", &format!("a@{version}"), &[]);
        team.gdn(&format!("package publish --json {arguments}")).ok().json()["access"].clone()
    };
    publish("1.0.0", "--access restricted");
    assert_eq!(publish("1.0.1", "--dry-run"), "restricted");
    team.gdn("package info a").ok().has("restricted");
    team.gdn("package unpublish a --yes").ok();
    assert_eq!((publish("1.0.1", ""), team.get("/a").status), ("restricted".into(), 401));
    assert_eq!((publish("1.0.2", "--access public"), team.get("/a").status), ("public".into(), 200));
}
