//! What opens a restricted package, and what does not.

use gdn_tests::{manifest, tgz};
use serde_json::json;

use super::{TOKEN, Team, body};
use crate::programs::Programs;

const ACCESS: &str = "/-/package/@acme%2fa/access";
const VISIBILITY: &str = "/-/package/@acme%2fa/visibility";

#[test]
fn no_publish_opens_a_restricted_package() {
    let team = Team::new("");
    team.put("@acme/a@1.0.0", "restricted");
    assert_eq!(team.put("@acme/a@1.1.0", "public").json()["access"], "restricted");
    assert_eq!(team.get("/@acme/a/-/a-1.0.0.tgz").status, 401);
    team.gdn("package unpublish @acme/a --yes").ok();
    assert_eq!((team.put("@acme/a@1.2.0", "public").status, team.get("/@acme/a").status), (201, 401));
}

#[test]
fn a_clients_default_does_not_overrule_the_manifest() {
    let team = Team::new("");
    let archive = tgz(&[("package.yaml", manifest("a@1.0.0", &[], "resources: []\naccess: restricted"))]);
    let mut request = body("a@1.0.0", &archive);
    request["access"] = json!("public");
    assert_eq!(team.server.ask("PUT", "/a", TOKEN, request.to_string().as_bytes()).status, 201);
    assert_eq!(team.get("/a").status, 401);

    team.write("package.yaml", manifest("b@1.0.0", &[], "resources: []\naccess: restricted"));
    assert_eq!(team.gdn("package publish --access public --json").ok().json()["access"], "public");
    assert_eq!(team.get("/b").status, 200);
}

#[test]
fn the_command_opens_and_restricts_every_version() {
    let team = Team::new("");
    team.put("@acme/a@1.0.0", "restricted");
    team.put("@acme/a@1.1.0", "restricted");
    let statuses = || ["/@acme/a", "/@acme/a/-/a-1.0.0.tgz", VISIBILITY].map(|path| team.get(path).status);
    team.gdn("package access @acme/a@1.0.0 public").fails("PKG_USAGE").has("the name alone");
    team.gdn("package access @acme/b public").fails("PKG_NOT_FOUND");
    team.gdn("package access @acme/a open").fails("restricted");
    assert_eq!(statuses(), [401; 3]);

    assert_eq!(team.gdn("package access @acme/a public --json").ok().json()["access"], "public");
    assert_eq!((statuses(), team.get(VISIBILITY).json()), ([200; 3], json!({ "public": true })));
    let etag = team.get("/@acme/a/-/a-1.0.0.tgz").headers["etag"].clone();

    team.gdn("package access @acme/a restricted").ok().has("Restricted @acme/a").lacks("warning");
    assert_eq!(statuses(), [401; 3]);
    assert_eq!(team.server.ask("GET", VISIBILITY, TOKEN, b"").json(), json!({ "public": false }));
    let url = format!("{}/@acme/a/-/a-1.0.0.tgz", team.server.url);
    assert_eq!(gdn_tests::http("GET", &url, &[("if-none-match", &etag)], b"").unwrap().status, 401);
}

#[test]
fn only_a_token_that_may_publish_the_package_opens_it() {
    let team = Team::new("");
    team.put("@acme/a@1.0.0", "restricted");
    let [reader, outsider] = ["--read-only", "--scope @other"].map(|rights| {
        team.gdn(&format!("registry token create ../registry {rights}")).ok().stdout.trim().to_owned()
    });
    let post = |token: &str, body: &str| team.server.ask("POST", ACCESS, token, body.as_bytes()).status;
    assert_eq!(["", &reader, &outsider].map(|token| post(token, r#"{"access": "public"}"#)), [401, 403, 403]);
    let invalid = ["{}", "[]", "x", r#"{"access": "private"}"#, r#"{"publish_requires_tfa": true}"#];
    assert_eq!(invalid.map(|body| post(TOKEN, body)), [400; 5]);

    let mut document = team.server.ask("GET", "/@acme/a", TOKEN, b"").json();
    document["access"] = json!("public");
    assert_eq!(team.server.ask("PUT", "/@acme/a", TOKEN, document.to_string().as_bytes()).status, 200);
    assert_eq!(team.get("/@acme/a").status, 401);
}
