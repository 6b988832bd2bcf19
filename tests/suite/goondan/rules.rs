//! What a resource of `goondan.ai/v1` must be.

use gdn_tests::{Outcome, Sandbox, manifest};

use super::{agent, built, package, resource, tool};
use crate::programs::Programs;

fn build(resources: &str) -> Outcome {
    Sandbox::new()
        .write("run.js", "")
        .write("goondan.yaml", package("@t/app@1.0.0", &[]) + resources)
        .script()
}

#[test]
fn each_kind_is_checked_by_the_rules_of_v1() {
    let export = "{name: a, description: A, parameters: {}}";
    for (resources, message) in [
        (resource("Tool/t", "entry: run.js, exports: []"), "`spec.exports` is empty"),
        (resource("Tool/t", &format!("entry: run.js, exports: [{export}, {export}]")), "has `a` twice"),
        (resource("Tool/t", "entry: run.js, exports: [{name: a, parameters: {}}]"), "description"),
        (tool("a__b", "run.js"), "has `__`"),
        (tool("t", "missing.js"), "`missing.js`, does not exist"),
        (tool("t", "../run.js"), "PKG_PATH_TRAVERSAL"),
        (resource("Connector/c", "entry: run.js"), "spec.events"),
        (resource("Connection/c", "verify: {}"), "spec.connectorRef"),
        (resource("Model/m", "provider: any, name: small"), "spec.model"),
        (agent("") + &resource("Swarm/s", "entrypoint: Agent/main, agents: [Agent/main]"), "to `entryAgent`"),
        (agent("") + &resource("Swarm/s", "entryAgent: Agent/other, agents: [Agent/main]"), "is not among"),
        (agent("Tool/absent"), "Tool/absent"),
        (resource("OAuthApp/o", "provider: any"), "OAuthApp"),
        (format!("---\n{}", package("@t/second@1.0.0", &[])), "a Package is among the resources"),
    ] {
        build(&resources).fails("PKG_").has(message).has("goondan.yaml:");
    }
}

#[test]
fn an_unknown_api_version_is_named() {
    build(&tool("t", "run.js").replace("/v1", "/v2")).fails("PKG_SCHEMA_INVALID").has("goondan.ai/v2");
    let sandbox = Sandbox::new();
    sandbox.write("goondan.yaml", package("@t/app@1.0.0", &[]).replace("/v1", "/v2"));
    sandbox.script().fails("PKG_SCHEMA_INVALID").has("goondan.ai/v2").has("goondan.yaml:1");
}

#[test]
fn one_package_yaml_may_list_resources_of_both_dialects() {
    let sandbox = Sandbox::new();
    sandbox
        .write("package.yaml", manifest("app@1.0.0", &[], "resources: [all.yaml]"))
        .write("dist/all.yaml", gdn_tests::tool("old", "run.js") + &tool("new", "./dist/run.js"))
        .write("dist/run.js", "");
    assert_eq!(built(&sandbox), "Tool/old Tool/new");
}

#[test]
fn a_goondan_yaml_without_a_package_is_named_as_the_reason_that_there_is_no_manifest() {
    let sandbox = Sandbox::new();
    sandbox.write("goondan.yaml", agent(""));
    sandbox
        .gdn("install")
        .fails("PKG_CONFIG_INVALID")
        .has("`goondan.yaml` has no document of `kind: Package`");
}
