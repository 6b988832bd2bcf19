//! Goondan's `goondan.ai/v1`, and what Goondan's and SCODA's own programs write and expect.

mod corpus;
mod early;
mod hub;
mod packages;
mod projects;
mod rules;

use gdn_tests::{Sandbox, tgz};

use crate::programs::Programs;

/// The Package that starts a `goondan.yaml`. Each dependency is `name@range`.
pub(crate) fn package(id: &str, dependencies: &[&str]) -> String {
    let (name, version) = id.rsplit_once('@').unwrap();
    let mut text = format!(
        "apiVersion: goondan.ai/v1\nkind: Package\nmetadata:\n  name: \"{name}\"\nspec:\n  version: \"{version}\"\n"
    );
    text.extend((!dependencies.is_empty()).then_some("  dependencies:\n"));
    for (name, range) in dependencies.iter().map(|text| text.rsplit_once('@').unwrap()) {
        text += &format!("    - name: \"{name}\"\n      version: \"{range}\"\n");
    }
    text
}

/// A further document, with `spec` on its last line.
fn resource(key: &str, spec: &str) -> String {
    let (kind, name) = key.split_once('/').unwrap();
    format!("---\napiVersion: goondan.ai/v1\nkind: {kind}\nmetadata: {{name: {name}}}\nspec: {{{spec}}}\n")
}

/// A Tool with one export.
pub(crate) fn tool(name: &str, entry: &str) -> String {
    let exports = "exports: [{name: run, description: Runs, parameters: {type: object}}]";
    resource(&format!("Tool/{name}"), &format!("entry: {entry}, {exports}"))
}

/// A Model, and the Agent `main` that uses it and `tools`.
fn agent(tools: &str) -> String {
    resource("Model/m", "provider: any, model: small")
        + &resource("Agent/main", &format!("modelConfig: {{modelRef: Model/m}}, tools: [{tools}]"))
}

/// What `pnpm pack` makes of a package with one Tool, which has the last part of its name. The dependency in its
/// `package.json` is one that only npm follows.
fn packed(id: &str, dependencies: &[&str]) -> Vec<u8> {
    let (name, version) = id.rsplit_once('@').unwrap();
    let package_json =
        serde_json::json!({ "name": name, "version": version, "dependencies": { "only-for-npm": "^1" } });
    let manifest = package(id, dependencies) + &tool(name.rsplit('/').next().unwrap(), "./dist/run.js");
    tgz(&[
        ("package.json", package_json.to_string()),
        ("dist/goondan.yaml", manifest),
        ("dist/run.js", id.to_owned()),
    ])
}

/// Runs the build script, and gives the `Kind/name` of each resource in load order.
#[track_caller]
fn built(sandbox: &Sandbox) -> String {
    sandbox.script().ok();
    let generated = sandbox.generated();
    let key =
        |it: &serde_json::Value| format!("{}/{}", it["kind"].as_str().unwrap(), it["name"].as_str().unwrap());
    generated["resources"].as_array().unwrap().iter().map(key).collect::<Vec<_>>().join(" ")
}

/// Makes `url` the registry of the project.
fn use_registry(sandbox: &Sandbox, url: &str, token: &str) {
    sandbox
        .write(".goondanrc", format!("registry: \"{url}\"\ntoken: \"{token}\"\nnetwork: {{ retries: 0 }}\n"));
}
