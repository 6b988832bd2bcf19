//! Publishing to the registries that companies have: npm's own, GitLab's, and Goondan's early one.

use gdn_tests::{MockRegistry, Request, Response, Sandbox, manifest};
use serde_json::{Value, json};

use super::{author, settings};
use crate::goondan;
use crate::programs::Programs;

/// A registry that has `@acme/a@1.0.0` and gives changes to `answer`, and the author of the next version.
fn setup(answer: impl Fn(&Request, &Value) -> Response + Send + Sync + 'static) -> (MockRegistry, Sandbox) {
    let (registry, sandbox) = (MockRegistry::new(), Sandbox::new());
    registry.bundle("@acme/a@1.0.0", &[]).intercept(move |request| {
        (request.method != "GET")
            .then(|| answer(request, &serde_json::from_slice(&request.body).unwrap_or_default()))
    });
    author(sandbox.write(".goondanrc", settings(&registry.url(""), "a-token")), ".", "@acme/a@1.1.0", &[]);
    (registry, sandbox)
}

#[test]
fn no_access_is_sent_unless_the_user_gave_one() {
    let (registry, sandbox) = setup(|_, _| Response::new(200, "{}"));
    for (flag, sent) in
        [("--access restricted", Some("restricted")), ("", None), ("--access public", Some("public"))]
    {
        sandbox.gdn(&format!("package publish {flag}")).ok();
        let put = registry.take_requests().into_iter().find(|request| request.method == "PUT").unwrap();
        assert_eq!(
            serde_json::from_slice::<Value>(&put.body).unwrap().get("access").map(|it| it.as_str().unwrap()),
            sent
        );
    }
}

#[test]
fn the_attachment_has_the_name_that_each_server_looks_for() {
    for wanted in ["@acme/a-1.1.0.tgz", "a-1.1.0.tgz"] {
        let (_registry, sandbox) = setup(move |_, body| {
            let is_there = body["_attachments"].as_object().unwrap().keys().eq([wanted]);
            if is_there {
                Response::new(201, "{}")
            } else {
                Response::new(400, r#"{"error": "Missing attachment"}"#)
            }
        });
        sandbox.gdn("package publish").ok();
    }
}

#[test]
fn a_server_that_knows_only_the_escaped_slash_takes_a_first_publish() {
    let (registry, sandbox) = setup(|_, _| unreachable!());
    registry.intercept(|request| {
        let status = if request.method == "GET" { 404 } else { 201 };
        Some(Response::new(if request.path.starts_with("/@acme%2fa") { status } else { 400 }, "{}"))
    });
    sandbox.gdn("package publish").ok();
}

#[test]
fn a_one_time_code_is_sent_with_every_change() {
    let (_registry, sandbox) = setup(|request, _| match request.headers.get("npm-otp").map(String::as_str) {
        Some("123456") => Response::new(200, "{}"),
        _ => Response::new(401, "{}").header("www-authenticate", "OTP"),
    });
    for command in ["publish", "deprecate @acme/a -m old", "tag @acme/a@1.0.0 old", "access @acme/a public"] {
        sandbox.gdn(&format!("package {command}")).fails("wants a one-time code").has("--otp").exits(6);
        sandbox.gdn(&format!("package {command} --otp 000000")).fails("refuses the one-time code");
        sandbox.gdn(&format!("package {command} --otp 123456")).ok();
    }
}

#[test]
fn the_reason_of_a_403_is_shown() {
    let (_registry, sandbox) = setup(|_, _| Response::new(403, r#"{"message": "Package already exists."}"#));
    sandbox.gdn("package publish").fails("Package already exists.").has("raise `metadata.version`");
}

#[test]
fn a_manifests_public_is_not_sent_for_a_package_that_may_be_restricted() {
    let (registry, sandbox) = setup(|_, _| Response::new(200, "{}"));
    registry.edit("@acme/a", |document| _ = document.as_object_mut().unwrap().remove("access"));
    for (stated, sent) in [("public", Value::Null), ("restricted", "restricted".into())] {
        let more = format!("resources: []\naccess: {stated}");
        sandbox.write("package.yaml", manifest("@acme/a@1.1.0", &[], &more)).gdn("package publish").ok();
        let put = registry.take_requests().into_iter().find(|request| request.method == "PUT").unwrap();
        assert_eq!(serde_json::from_slice::<Value>(&put.body).unwrap()["access"], sent);
    }
}

#[test]
fn a_registry_that_cannot_change_access_is_reported() {
    let (_registry, sandbox) = setup(|request, _| match &*request.method {
        "PUT" => Response::new(201, r#"{"access": "restricted"}"#),
        _ => Response::new(404, "{}"),
    });
    sandbox.gdn("package access @acme/a public").fails("has no route for changing");
    let outcome = sandbox.gdn("package publish --access public").fails("is published, but still restricted");
    outcome.has("gdn access @acme/a public");

    let (_registry, sandbox) = setup(|_, _| Response::new(200, "{}"));
    sandbox.gdn("package access @acme/a restricted").ok().snapshot("exposed").has("anyone can read @acme/a");
}

#[test]
fn a_registry_that_only_other_tools_follow_is_warned_of() {
    let (registry, sandbox) = setup(|_, _| unreachable!());
    std::fs::remove_file(sandbox.path("package.yaml")).unwrap();
    let publish = |url: &str, flags: &str| {
        let project = goondan::package("@acme/a@1.1.0", &[]) + &format!("  registry: {{url: '{url}'}}\n");
        sandbox.write("package.json", json!({ "publishConfig": { "registry": url } }).to_string());
        sandbox.write("goondan.yaml", project).gdn(&format!("package publish --dry-run {flags}")).ok()
    };
    let other = "http://127.0.0.1:1/team";
    publish(other, "").has("`spec.registry.url` names").has("`publishConfig.registry` names");
    publish(other, &format!("--registry {}", registry.url(""))).lacks("does not follow");
    publish(&registry.url("/"), "").lacks("does not follow");
}

#[test]
fn a_restriction_in_package_json_is_sent_and_keeps_the_package_out_of_an_index() {
    let (registry, sandbox) = setup(|_, _| Response::new(200, "{}"));
    sandbox.write("package.json", json!({ "publishConfig": { "access": "restricted" } }).to_string());
    sandbox.gdn("publish").ok();
    let put = registry.take_requests().into_iter().find(|request| request.method == "PUT").unwrap();
    assert_eq!(serde_json::from_slice::<Value>(&put.body).unwrap()["access"], "restricted");

    sandbox.gdn("pack --out ../out").ok();
    sandbox.gdn("index init ../index").ok();
    sandbox.gdn("index add ../index ../out/@acme-a-1.1.0.tgz").fails("cannot restrict a package");
}
