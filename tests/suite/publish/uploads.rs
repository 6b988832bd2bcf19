//! What the server refuses to publish.

use gdn_tests::bad::malformed_archives;
use gdn_tests::{files_in, manifest, noise, sri, tgz};
use serde_json::{Value, json};

use super::{TOKEN, Team, author, body, bundle};
use crate::programs::Programs;

/// The status and the error.
fn put(team: &Team, name: &str, body: &Value) -> String {
    let answer = team.server.ask("PUT", &format!("/{name}"), TOKEN, body.to_string().as_bytes());
    format!("{} {}", answer.status, answer.json()["error"])
}

fn assert_empty(team: &Team) {
    assert_eq!(files_in(&team.path("../registry")).into_keys().collect::<Vec<_>>(), ["server.lock"]);
}

#[test]
fn malformed_archives_are_refused() {
    let team = Team::new("");
    for bad in malformed_archives() {
        let answer = put(&team, "bad", &body("bad@1.0.0", &bad.bytes));
        assert!(answer.starts_with("400 "), "{}: {answer}", bad.name);
    }
    assert_empty(&team);
}

#[test]
fn a_request_must_agree_with_its_archive() {
    let team = Team::new("");
    let good = body("a@1.0.0", &bundle("a@1.0.0", &[]));
    let changed = |pointer: &str, value: Value| {
        let mut body = good.clone();
        *body.pointer_mut(pointer).unwrap() = value;
        body
    };
    let packed = |dependencies: &[&str], spec: &str| {
        body("a@1.0.0", &tgz(&[("package.yaml", manifest("a@1.0.0", dependencies, spec))]))
    };
    let plain = json!({ "name": "a", "version": "1.0.0", "dependencies": { "b": "file:../b" } });
    for (body, says) in [
        (body("a@1.0.0", &bundle("b@1.0.0", &[])), "the archive holds b@1.0.0"),
        (body("a@2.0.0", &bundle("a@1.0.0", &[])), "is for `2.0.0`"),
        (changed("/name", json!("b")), "the body is for `b`"),
        (changed("/versions/1.0.0/dist/integrity", json!(sri(b""))), "does not have the hash"),
        (changed("/_attachments/a-1.0.0.tgz/data", json!("?")), "not base64"),
        (changed("/_attachments/a-1.0.0.tgz/length", json!(1)), "`length`"),
        (changed("/dist-tags", json!({ "1.x": "1.0.0" })), "a tag begins"),
        (packed(&[], "resources: [absent.yaml]"), "absent.yaml"),
        (packed(&["file:../b"], "resources: []"), "no registry can supply"),
        (body("a@1.0.0", &tgz(&[("package.json", plain.to_string())])), "no registry can supply"),
        (json!([1]), "no archive"),
        (json!("text"), "no archive"),
    ] {
        let answer = put(&team, "a", &body);
        assert!(answer.starts_with("400 ") && answer.contains(says), "{says}: {answer}");
    }
    assert_eq!(team.server.ask("PUT", "/a", TOKEN, "[".repeat(100_000).as_bytes()).status, 400);
    assert_empty(&team);
}

#[test]
fn an_upload_past_the_limit_is_explained_with_its_encoded_size() {
    let team = Team::new("--max-upload 1");
    author(&team, ".", "a@1.0.0", &[]);
    for (size, encoded) in [(1_200_000, "request of 1."), (6_000_000, "request of 7.")] {
        team.write("dist/noise", noise(size));
        team.gdn("package publish").fails("PKG_LIMIT_EXCEEDED").has(encoded).has("--max-upload");
    }
    assert_empty(&team);
}

#[test]
fn a_number_never_gets_other_bytes() {
    let team = Team::new("");
    let other = |id: &str| body(id, &tgz(&[("package.yaml", manifest(id, &[], "resources: []"))]));
    team.put("a@1.0.0", "public");
    for id in ["a@1.0.0", "a@1.0.0+build"] {
        assert!(put(&team, "a", &other(id)).starts_with("409 "));
    }
    for path in ["/a/1.0.0", "/a"] {
        assert_eq!(team.server.ask("DELETE", path, TOKEN, b"").status, 200);
        assert!(put(&team, "a", &other("a@1.0.0")).contains("cannot return with other bytes"));
        assert_eq!(team.put("a@1.0.0", "public").status, 201);
    }
    let mut document = team.get("/a").json();
    document["versions"]["1.0.0"]["dist"]["integrity"] = json!(sri(b""));
    assert!(put(&team, "a", &document).starts_with("200 "));
    assert_eq!(team.get("/a/1.0.0").json()["dist"]["integrity"], sri(&bundle("a@1.0.0", &[])));
    assert!(put(&team, "a", &document).contains("has changed since it was read"));
}
