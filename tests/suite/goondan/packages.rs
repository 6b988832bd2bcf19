//! Depending on packages whose manifest is a `goondan.yaml`.

use gdn_tests::tools::GdnServer;
use gdn_tests::{MockRegistry, Pin, Sandbox, lockfile, manifest, publish_body, tgz};
use serde_json::json;

use super::{agent, built, package, packed, tool, use_registry};
use crate::cli::{locked, project};
use crate::programs::{GDN, Programs};

/// `@t/top` requires `@t/base` in its `goondan.yaml`. The registry lists what its `package.json` requires.
fn registry() -> MockRegistry {
    let registry = MockRegistry::new();
    registry.archive("@t/base@1.2.0", &[], packed("@t/base@1.2.0", &[]));
    registry.archive("@t/top@1.0.0", &["only-for-npm@^1"], packed("@t/top@1.0.0", &["@t/base@^1.0.0"]));
    registry
}

#[test]
fn requirements_come_from_goondan_yaml_and_not_from_package_json() {
    let registry = registry();
    let sandbox = project(&registry, &[]);
    sandbox.gdn("add @t/top").ok();
    assert_eq!(locked(&sandbox), "@t/base@1.2.0 @t/top@1.0.0");
    assert_eq!(built(&sandbox), "Tool/base Tool/top");
    assert_eq!(sandbox.generated()["resources"][1]["entry"], "dist/run.js");

    let first = sandbox.generated();
    sandbox.warm_script_command().output().unwrap();
    assert_eq!(sandbox.generated(), first);
}

#[test]
fn a_lockfile_without_those_requirements_is_explained_and_mended() {
    let (registry, archive) = (registry(), packed("@t/top@1.0.0", &["@t/base@^1.0.0"]));
    let sandbox = project(&registry, &["@t/top@^1.0.0"]);
    sandbox.gdn("install").ok();
    let whole: serde_yaml::Value = serde_yaml::from_str(&sandbox.read("packages.lock.yaml")).unwrap();
    let address = whole["packages"]["@t/top@1.0.0"]["resolved"].as_str().unwrap();
    sandbox.write("packages.lock.yaml", lockfile(&[Pin::new("@t/top@1.0.0", address, &archive)]));

    sandbox.script().fails("PKG_LOCK_OUTDATED").has("dist/goondan.yaml").has("gdn install");
    sandbox.gdn("install --frozen-lockfile").fails("PKG_LOCK_OUTDATED");
    sandbox.gdn("package install").ok();
    assert_eq!(built(&sandbox), "Tool/base Tool/top");
}

#[test]
fn our_server_lists_the_requirements_of_goondan_yaml() {
    let sandbox = Sandbox::new();
    let server = GdnServer::start(GDN, &sandbox, "");
    let stated = json!({ "name": "@t/top", "version": "1.0.0", "dependencies": { "only-for-npm": "^1" } });
    let body = publish_body(stated, &packed("@t/top@1.0.0", &["@t/base@^1.0.0"])).to_string();
    assert!(server.ask("PUT", "/@t/top", GdnServer::TOKEN, body.as_bytes()).status < 300);
    let document: serde_json::Value =
        serde_json::from_slice(&server.ask("GET", "/@t/top", "", b"").body).unwrap();
    assert_eq!(document["versions"]["1.0.0"]["dependencies"], json!({ "@t/base": "^1.0.0" }));
}

#[test]
fn a_static_index_lists_them_too() {
    let sandbox = Sandbox::new();
    sandbox.write("../base.tgz", packed("@t/base@1.2.0", &[]));
    sandbox.write("../top.tgz", packed("@t/top@1.0.0", &["@t/base@^1.0.0"]));
    for command in ["index init ../site", "index add ../site ../base.tgz", "index add ../site ../top.tgz"] {
        sandbox.gdn(command).ok();
    }
    sandbox.write(".goondanrc", "registry: ../site/index.json\n");
    sandbox.write("package.yaml", manifest("app@1.0.0", &[], "")).gdn("add @t/top").ok();
    assert_eq!(built(&sandbox), "Tool/base Tool/top");
}

#[test]
fn a_folder_is_read_from_its_built_manifest_first() {
    let sandbox = Sandbox::new();
    sandbox
        .write("../lib/goondan.yaml", package("@t/lib@1.0.0", &[]))
        .write("../lib/dist/goondan.yaml", package("@t/lib@1.0.0", &[]) + &tool("built", "./dist/run.js"))
        .write("../lib/dist/run.js", "")
        .write("package.yaml", manifest("app@1.0.0", &["file:../lib"], ""));
    assert_eq!(built(&sandbox), "Tool/built");
}

#[test]
fn references_resolve_between_the_dialects_in_both_directions() {
    let registry = registry();
    let old_agent = "---\napiVersion: agents.example.io/v1alpha1\nkind: Agent\nmetadata: {name: old}\n\
                     spec: {modelConfig: {modelRef: Model/old}, prompts: {system: Hello}, tools: [Tool/base]}\n\
                     ---\napiVersion: agents.example.io/v1alpha1\nkind: Model\nmetadata: {name: old}\n\
                     spec: {provider: any, name: small}\n";
    let old = tgz(&[
        ("package.yaml", manifest("@t/old@1.0.0", &["@t/base@^1"], "resources: [all.yaml]")),
        ("dist/all.yaml", gdn_tests::tool("hammer", "run.js") + old_agent),
        ("dist/run.js", String::new()),
    ]);
    registry.archive("@t/old@1.0.0", &["@t/base@^1"], old);

    let sandbox = Sandbox::new();
    use_registry(&sandbox, &registry.url(""), "unused");
    let tools = "{ref: {kind: Tool, name: hammer, package: '@t/old'}}";
    sandbox.write("goondan.yaml", package("@t/app@1.0.0", &["@t/old@^1"]) + &agent(tools));
    sandbox.gdn("install").ok();
    assert_eq!(built(&sandbox), "Tool/base Tool/hammer Agent/old Model/old Model/m Agent/main");
    let resources = &sandbox.generated()["resources"];
    assert_eq!(
        resources[2]["references"][1],
        json!({ "kind": "Tool", "name": "base", "package": "@t/base" })
    );
    assert_eq!(
        resources[5]["references"][1],
        json!({ "kind": "Tool", "name": "hammer", "package": "@t/old" })
    );
}
