//! What Goondan's early command and server left behind.

use gdn_tests::{MockRegistry, Response, Sandbox, manifest};
use serde_json::json;

use super::use_registry;
use crate::cli::{locked, project};
use crate::programs::Programs;

fn registry() -> MockRegistry {
    let registry = MockRegistry::new();
    registry.bundle("@t/a@1.1.0", &[]).bundle("@t/a@2.0.0", &[]).bundle("@t/b@1.0.0", &["@t/a@^1.0.0"]);
    registry
}

#[test]
fn a_range_inside_a_dependencys_key_is_read_in_metadata_and_in_a_lockfile() {
    let registry = registry();
    registry.edit("@t/b", |document| {
        document["versions"]["1.0.0"]["dependencies"] = json!({ "@t/a@^1.0.0": "*" })
    });
    let sandbox = project(&registry, &[]);
    sandbox.gdn("add @t/b").ok();
    assert_eq!(locked(&sandbox), "@t/a@1.1.0 @t/b@1.0.0");

    let lockfile = sandbox.read("packages.lock.yaml");
    let early = lockfile.replace("\"@t/a\": \"1.1.0\"", "\"@t/a@^1.0.0\": \"*\"");
    assert_ne!(early, lockfile);
    sandbox.write("packages.lock.yaml", early).script().ok();
    sandbox.gdn("install --frozen-lockfile").ok();
}

#[test]
fn a_locked_folder_is_ignored() {
    let sandbox = Sandbox::new();
    let entry = "  \"@t/a@1.0.0\":
    version: 1.0.0
    resolved: file:../a
    integrity: \"\"
";
    sandbox
        .write("../a/package.yaml", manifest("@t/a@1.0.0", &[], "resources: []"))
        .write("package.yaml", manifest("app@1.0.0", &["file:../a"], ""));
    sandbox
        .write(
            "packages.lock.yaml",
            format!(
                "lockfileVersion: 1
packages:
{entry}"
            ),
        )
        .script()
        .ok();
    sandbox.gdn("install").ok();
}

#[test]
fn a_server_that_takes_every_put_for_a_publish_is_said_to_lack_the_route() {
    let (registry, sandbox) = (registry(), Sandbox::new());
    use_registry(&sandbox, &registry.url(""), "a-secret-token");
    registry.intercept(|request| {
        (request.method == "PUT").then(|| Response::new(400, r#"{"error":"Package name mismatch"}"#))
    });
    for command in ["deprecate @t/a@1.1.0 --message old", "tag @t/a@1.1.0 stable"] {
        sandbox
            .gdn(&format!("package {command}"))
            .fails("PKG_REJECTED")
            .has("has no route")
            .lacks("mismatch");
    }
}
