//! References between resources, and duplicates.

use gdn_tests::Sandbox;

use super::support::{Package, Setup, assert_faults, column, resource, runner};
use crate::programs::Programs;

/// Two dependencies that both have `Tool/t`. The second also has `Tool/only`.
fn clash(policy: &str, own: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox
        .project(&["a", "@s/b"], &format!("onDuplicate: {policy}"))
        .write("goondan.yaml", own)
        .write("run.js", "")
        .lock(&[
            Package::bundle("a@1.0.0", &[], "", &runner("t")),
            Package::bundle("@s/b@1.0.0", &[], "", &(runner("t") + &runner("only"))),
        ]);
    sandbox
}

/// Builds, and gives the packages that the references of `Agent/x` lead into.
#[track_caller]
fn targets(sandbox: &Sandbox) -> String {
    sandbox.script().ok();
    let generated = sandbox.generated();
    let agent = generated["resources"].as_array().unwrap().iter().find(|resource| resource["name"] == "x");
    column(&agent.unwrap()["references"], "package")
}

#[test]
fn every_form_of_reference_is_followed_and_checked() {
    let forms = [
        "tools: [Tool/NAME]",
        "extensions: [{ref: Tool/NAME}]",
        "agents: [{kind: Tool, name: NAME}]",
        "entrypoint: Tool/NAME",
        "deep: [{er: {helperRef: Tool/NAME}}]",
        "anything: {kind: Tool, name: NAME}",
        "tools: [{ref: Tool/NAME, package: '@s/b'}]",
        "tools: [{kind: Tool, name: NAME, package: '@s/b@1.0.0'}]",
    ];
    for form in forms {
        assert_eq!(targets(&clash("qualify", &resource("Agent/x", &form.replace("NAME", "only")))), "@s/b");
        let outcome = clash("qualify", &resource("Agent/x", &form.replace("NAME", "olny"))).script();
        assert_faults(&outcome, &[&["PKG_REF_NOT_FOUND", "goondan.yaml:5", "did you mean `Tool/only`?"]]);
    }
}

#[test]
fn what_can_only_be_a_reference_must_be_a_whole_one() {
    let cases = [
        ("tools: [only]", "PKG_SCHEMA_INVALID", "`only` is not a reference"),
        ("tools: [{ref: tool/only}]", "PKG_SCHEMA_INVALID", "`tool/only` is not a reference"),
        ("modelRef: {kind: Model, nmae: m}", "PKG_SCHEMA_INVALID", "no `name`"),
        ("connectorRef: {name: c}", "PKG_SCHEMA_INVALID", "no `kind`"),
        ("entrypoint: 5", "PKG_SCHEMA_INVALID", "`5` is not a reference"),
        ("step: {package: c, toolRef: {ref: Tool/only}}", "PKG_REF_NOT_FOUND", "not a dependency"),
        ("tools: [{ref: Tool/t, package: c}]", "PKG_REF_NOT_FOUND", "not a dependency"),
        ("tools: [{ref: Tool/t, package: a@2}]", "PKG_REF_NOT_FOUND", "the project has a@1.0.0"),
        ("tools: [{ref: Tool/only, package: a}]", "PKG_REF_NOT_FOUND", "a@1.0.0 has no `Tool/only`"),
    ];
    for (spec, code, says) in cases {
        assert_faults(
            &clash("qualify", &resource("Agent/x", spec)).script(),
            &[&[code, says, "goondan.yaml:5"]],
        );
    }
}

#[test]
fn a_reference_to_a_kind_of_any_spelling_is_checked() {
    let kind = resource("ResourceType/stores", "names: {kind: vector-store}");
    let outcome = clash("qualify", &(kind + &resource("Agent/x", "storeRef: vector-store/absent"))).script();
    assert_faults(&outcome, &[&["PKG_REF_NOT_FOUND", "vector-store/absent"]]);
}

#[test]
fn free_form_data_secrets_and_oauth_apps_do_not_fail_a_build() {
    let spec = "config: {ref: Tool/no}, parameters: {kind: Tool, name: no}, secretRef: {ref: Secret/no}, \
                oauthAppRef: OAuthApp/no, git: {ref: refs/heads/main}, pet: {kind: cat, name: no}";
    let sandbox = clash("qualify", &resource("Agent/x", spec));
    sandbox.script().ok().has("goondan.yaml:5: `OAuthApp/no` is not defined").lacks("Secret");
    assert_eq!(targets(&sandbox), "");
}

#[test]
fn duplicates_between_dependencies_stay_and_only_an_unqualified_reference_fails() {
    let sandbox = clash(
        "qualify",
        &resource("Agent/x", "tools: [{ref: Tool/t, package: a}, {ref: Tool/t, package: '@s/b'}]"),
    );
    assert_eq!(targets(&sandbox), "a @s/b");
    assert_eq!(column(&sandbox.generated()["resources"], "replaced"), "false false false false");
    let outcome = clash("qualify", &resource("Agent/x", "tools: [Tool/t]")).script();
    assert_faults(
        &outcome,
        &[&["PKG_REF_AMBIGUOUS", "a@1.0.0 has it", "@s/b@1.0.0 has it", "goondan.yaml:5"]],
    );
}

#[test]
fn the_policy_decides_which_duplicate_wins() {
    let agent = resource("Agent/x", "tools: [Tool/t, {ref: Tool/t, package: a}]");
    let own = clash("qualify", &(runner("t") + &agent));
    assert_eq!(targets(&own), "host a");
    assert_eq!(column(&own.generated()["resources"], "replaced"), "true true false false false");
    assert_eq!(targets(&clash("override", &agent)), "@s/b a");
    clash("error", "").script().fails("PKG_REF_AMBIGUOUS").snapshot("PKG_REF_AMBIGUOUS");
}

#[test]
fn inside_a_dependency_a_tie_goes_to_itself_then_to_its_dependencies() {
    for (own, expected) in [(runner("t"), "user"), (String::new(), "near")] {
        let sandbox = Sandbox::new();
        sandbox.project(&["far", "user"], "").lock(&[
            Package::bundle("far@1.0.0", &[], "", &runner("t")),
            Package::bundle("near@1.0.0", &[], "", &runner("t")),
            Package::bundle(
                "user@1.0.0",
                &["near@1.0.0"],
                "",
                &(own + &resource("Agent/x", "tools: [Tool/t]")),
            ),
        ]);
        assert_eq!(targets(&sandbox), expected);
    }
}

#[test]
fn a_package_is_found_by_its_own_short_name_only_where_that_is_clear() {
    let base = |scope: &str, more: &str| Package {
        id: format!("{scope}/base@1.0.0"),
        ..Package::bundle("base@1.0.0", &[], "", &(runner("t") + more))
    };
    let agent =
        |package: &str| resource("Agent/x", &format!("tools: [{{toolRef: Tool/t, package: '{package}'}}]"));
    let sandbox = Sandbox::new();
    sandbox.project(&["@a/base"], "").lock(&[base("@a", "")]);
    assert_eq!(targets(sandbox.write("goondan.yaml", agent("base"))), "@a/base");
    sandbox
        .write("goondan.yaml", agent("@b/base"))
        .script()
        .fails("`@b/base`, which is not a dependency")
        .snapshot("PKG_REF_NOT_FOUND");

    sandbox.project(&["@a/base", "@b/base"], "").lock(&[base("@a", ""), base("@b", "")]);
    sandbox.write("goondan.yaml", agent("base")).script().fails("PKG_REF_NOT_FOUND");
    sandbox.write("goondan.yaml", "").lock(&[base("@a", ""), base("@b", &agent("base"))]);
    assert_eq!(targets(&sandbox), "@b/base");
}
