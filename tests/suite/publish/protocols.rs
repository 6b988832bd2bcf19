//! Publishing to servers that speak only Goondan's protocol, or that misbehave.

use std::sync::atomic::{AtomicBool, Ordering};

use gdn_tests::{MockRegistry, Response, Run, Sandbox};
use serde_json::{Value, json};

use super::{author, settings};
use crate::programs::Programs;

const SECRET: &str = "a-secret-token";

/// A registry that holds `@acme/a@1.0.0`, and the author of its next version.
fn setup() -> (MockRegistry, Sandbox) {
    let (registry, sandbox) = (MockRegistry::new(), Sandbox::new());
    registry.bundle("@acme/a@1.0.0", &[]);
    author(
        sandbox.write(".goondanrc", settings(&registry.url(""), SECRET)),
        ".",
        "@acme/a@1.1.0",
        &["b@^2.0.0"],
    );
    (registry, sandbox)
}

/// The one request that was not a read.
fn change(registry: &MockRegistry) -> (String, Value) {
    let mut requests = registry.take_requests();
    requests.retain(|request| request.method != "GET");
    let [request] = &requests[..] else { panic!("{requests:?}") };
    assert_eq!(request.headers["authorization"], format!("Bearer {SECRET}"));
    (
        format!("{} {}", request.method, request.path),
        serde_json::from_slice(&request.body).unwrap_or_default(),
    )
}

#[test]
fn goondans_server_gets_its_own_fields_and_routes() {
    let ((registry, sandbox), is_gone) = (setup(), AtomicBool::new(false));
    registry.intercept(move |request| match &*request.method {
        "GET" => is_gone.load(Ordering::SeqCst).then(|| Response::new(404, "")),
        method => {
            is_gone.store(method == "DELETE", Ordering::SeqCst);
            Some(Response::new(200, "{}"))
        }
    });
    sandbox.gdn("package publish").ok();
    let (route, body) = change(&registry);
    assert_eq!(route, "PUT /@acme/a");
    assert_eq!([&body["version"], &body["dependencies"]["b"]], ["1.1.0", "^2.0.0"]);
    assert!(
        body["_attachments"]["@acme/a-1.1.0.tgz"]["data"].is_string()
            && body["versions"]["1.1.0"].is_object()
    );
    sandbox.gdn("package deprecate @acme/a@1.0.0 --message old").ok();
    assert_eq!(change(&registry), ("PUT /@acme/a/1.0.0/deprecate".into(), json!({ "message": "old" })));
    sandbox.gdn("package unpublish @acme/a@1.0.0 --yes").ok().has("cannot tell which packages depend");
    assert_eq!(change(&registry).0, "DELETE /@acme/a/1.0.0");
}

#[test]
fn a_refusal_is_shown_without_the_token_or_control_characters() {
    let (registry, sandbox) = setup();
    registry.intercept(|request| {
        let error = json!({ "error": format!("no\u{1b}[2J: {}", request.headers["authorization"]) });
        (request.method == "PUT").then(|| Response::new(400, error.to_string()))
    });
    sandbox
        .gdn("package publish")
        .fails("PKG_REJECTED")
        .snapshot("PKG_REJECTED")
        .has("Bearer ***")
        .lacks(SECRET)
        .lacks("\u{1b}");
}

#[test]
fn an_unpublish_that_had_no_effect_is_not_reported_as_done() {
    let (registry, sandbox) = setup();
    registry.intercept(|request| (request.method == "DELETE").then(|| Response::new(200, "{}")));
    sandbox.gdn("package unpublish @acme/a --yes").fails("still lists");
}

#[test]
fn a_dry_run_only_reads_and_an_offline_run_sends_nothing() {
    let (registry, sandbox) = setup();
    sandbox.gdn("package publish --dry-run").ok();
    let requests = registry.take_requests();
    assert!(!requests.is_empty() && requests.iter().all(|request| request.method == "GET"));
    sandbox.gdn("package publish --dry-run --offline").ok().has("the registry was not checked");
    sandbox.gdn_command("package publish").env("GDN_OFFLINE", "1").run().fails("PKG_OFFLINE");
    assert!(registry.take_requests().is_empty());
}
