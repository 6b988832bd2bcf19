//! Load order, schema, paths, local folders and values.

use gdn_tests::{Host, Sandbox, manifest, tgz, tool};

use super::support::{Package, Setup, assert_faults, column, project_with, resource, runner};
use crate::programs::Programs;

const SCHEMA: &str = "PKG_SCHEMA_INVALID";

#[test]
fn packages_load_after_their_dependencies_in_the_order_written() {
    let sandbox = Sandbox::new();
    sandbox.project(&["z", "a"], "").write("goondan.yaml", resource("Agent/own", "")).lock(&[
        Package::bundle("a@1.0.0", &["m@1.0.0"], "", &runner("a")),
        Package::bundle("b@1.0.0", &[], "", ""),
        Package::bundle("m@1.0.0", &[], "", &(runner("m2") + &runner("m1"))),
        Package::bundle("z@1.0.0", &["m@1.0.0", "b@1.0.0"], "", &runner("z")),
    ]);
    sandbox.script().ok();
    assert_eq!(column(&sandbox.generated()["packages"], "name"), "m b z a host");
    assert_eq!(column(&sandbox.generated()["resources"], "name"), "m2 m1 z a own");
}

#[test]
fn values_merge_from_defaults_through_dependents_to_the_project() {
    let host = Host::new("values");
    let defaults = "values: {map: {a: 0, b: 0, c: 0}, list: [1, 2], gone: 1, key: {valueFrom: {env: HOME}}}";
    host.project(
        &["one", "two", "aside"],
        "dependencyValues: {base: {map: {c: 3}, gone: null}, bsae: {x: 1}}",
    )
    .lock(&[
        Package::bundle("base@1.0.0", &[], defaults, ""),
        Package::bundle(
            "one@1.0.0",
            &["base@1.0.0"],
            "dependencyValues: {base: {map: {a: 1, b: 1, c: 1}}}",
            "",
        ),
        Package::bundle(
            "two@1.0.0",
            &["base@1.0.0"],
            "dependencyValues: {base: {map: {b: 2, c: 2}, list: [9]}}",
            "",
        ),
        Package::bundle("aside@1.0.0", &[], "dependencyValues: {base: {list: [0]}}", ""),
    ]);
    host.script().ok().snapshot("resource").has("`bsae` is not a dependency; did you mean `base`?");
    host.build_and_run()
        .has(r#"{"map":{"a":1,"b":2,"c":3},"list":[9],"gone":null,"key":{"valueFrom":{"env":"HOME"}}}"#);
}

#[test]
fn each_kind_requires_its_fields() {
    let kinds = [
        ("Tool", "runtime: node, entry: run.js, exports: [{name: x}]"),
        ("Extension", "runtime: node, entry: run.js"),
        ("ExtensionHandler", "runtime: node, entry: run.js"),
        ("Model", "provider: p, name: n"),
        ("Swarm", "entrypoint: Agent/a, agents: [Agent/a]"),
        ("Connector", "type: cli"),
        ("Connection", "connectorRef: Connector/c"),
        ("OAuthApp", "provider: p, flow: f"),
        ("ResourceType", "names: {kind: Memory}"),
    ];
    let others = resource("Agent/a", "") + &resource("Connector/c", "type: cli") + &resource("Secret/s", "");
    let sandbox = Sandbox::new();
    sandbox.project(&[], "").write("run.js", "");
    for (kind, spec) in kinds {
        let build = |spec: &str| {
            sandbox.write("goondan.yaml", resource(&format!("{kind}/x"), spec) + &others).script()
        };
        build(spec).ok();
        for field in spec.split(", ") {
            let rest: Vec<_> = spec.split(", ").filter(|other| *other != field).collect();
            let missing = format!("`spec.{}` is missing", field.split(':').next().unwrap());
            assert_faults(&build(&rest.join(", ")), &[&[SCHEMA, &missing, "goondan.yaml:5"]]);
        }
    }
}

#[test]
fn a_resource_type_makes_its_kind_known() {
    let sandbox = Sandbox::new();
    sandbox.project(&[], "").write("goondan.yaml", resource("Memory/m", "") + &resource("Agnet/a", ""));
    assert_faults(
        &sandbox.script(),
        &[&["unknown kind `Memory`", "goondan.yaml:3"], &["did you mean `Agent`?"]],
    );
    sandbox.project(&["a"], "").write("goondan.yaml", resource("Memory/m", ""));
    sandbox
        .lock(&[Package::bundle("a@1.0.0", &[], "", &resource("ResourceType/t", "names: {kind: Memory}"))])
        .script()
        .ok();
}

#[test]
fn all_faults_of_all_packages_are_reported_at_once() {
    let broken = [
        tool("t", "absent.js"),
        resource("Tool/u", "runtime: node, entry: run.js, exports: [{}]"),
        runner("v"),
        runner("v"),
    ];
    let sandbox = Sandbox::new();
    sandbox.project(&["a", "b"], "").lock(&[
        Package::bundle("a@1.0.0", &[], "", &broken.concat()),
        Package::bundle("b@1.0.0", &[], "include: [gone.yaml]", "kind: Agent\nspec: []"),
    ]);
    assert_faults(
        &sandbox.script(),
        &[
            &[SCHEMA, "`absent.js`, does not exist", "dist/r.yaml:7 in a@1.0.0"],
            &[SCHEMA, "`spec.exports[].name` is missing", "dist/r.yaml:14 in a@1.0.0"],
            &[SCHEMA, "`Tool/v` is defined twice", "dist/r.yaml:16", "dist/r.yaml:21 in a@1.0.0"],
            &[SCHEMA, "`apiVersion` is missing", "dist/r.yaml:1 in b@1.0.0"],
            &[SCHEMA, "`metadata` is missing", "dist/r.yaml:1 in b@1.0.0"],
            &[SCHEMA, "`spec` must be a mapping", "dist/r.yaml:2 in b@1.0.0"],
            &[SCHEMA, "`gone.yaml`, does not exist", "package.yaml:8 in b@1.0.0"],
        ],
    );
}

#[test]
fn the_projects_faults_come_with_those_of_references_and_of_archives() {
    let sandbox = Sandbox::new();
    sandbox
        .project(&[], "")
        .write("goondan.yaml", runner("t") + &resource("Agent/a", "tools: [Tool/t, Tool/lost]"));
    let own: &[&str] = &[SCHEMA, "`run.js`, does not exist", "goondan.yaml:5"];
    assert_faults(&sandbox.script(), &[own, &["PKG_REF_NOT_FOUND", "`Tool/lost`", "goondan.yaml:10"]]);
    sandbox.project(&["a"], "").lock(&[Package::bundle("a@1.0.0", &[], "", "text")]);
    assert_faults(&sandbox.script(), &[&[SCHEMA, "a resource must be a mapping", "in a@1.0.0"], own]);
}

#[test]
fn an_unknown_field_is_a_warning_only_in_the_project() {
    let sandbox = project_with(Package::bundle("a@1.0.0", &[], "future: 1", ""));
    sandbox
        .project(&["a"], "resoures: []")
        .script()
        .ok()
        .lacks("future")
        .has("package.yaml:9: unknown field `spec.resoures`; did you mean `resources`?");
}

#[test]
fn paths_start_at_the_first_dist_folder_that_holds_them_then_beside_the_yaml() {
    let cases = [
        ("dist: [one, two]", "two/t/r.yaml", ["one/run.js", "two/run.js"]),
        ("dist: [one, two]", "one/t/r.yaml", ["two/run.js", "one/t/run.js"]),
        ("dist: [one]", "one/t/r.yaml", ["one/t/run.js", "run.js"]),
        ("", "dist/t/r.yaml", ["dist/run.js", "run.js"]),
        ("", "t/r.yaml", ["run.js", "t/run.js"]),
    ];
    for (dist, yaml, [chosen, other]) in cases {
        let manifest = manifest("a@1.0.0", &[], &format!("resources: [./t/r.yaml]\n{dist}"));
        let files = [("package.yaml", &*manifest), (yaml, &runner("t")), (chosen, ""), (other, "")];
        let (packed, local) = (project_with(Package::new("a@1.0.0", tgz(&files))), Sandbox::new());
        files.iter().for_each(|(path, content)| _ = local.write(path, content));
        for sandbox in [packed, local] {
            sandbox.script().ok();
            assert_eq!(column(&sandbox.generated()["resources"], "entry"), chosen);
        }
    }
}

#[test]
fn a_local_path_that_leaves_the_package_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("../outside.js", "").write(".env", "").write("target/x.js", "");
    for path in [
        "../outside.js",
        "a/../../outside.js",
        "/outside.js",
        "..\\outside.js",
        "C:\\outside.js",
        ".env",
        "target/x.js",
    ] {
        sandbox.project(&[], "").write("goondan.yaml", tool("t", path));
        assert_faults(&sandbox.script(), &[&["PKG_PATH_TRAVERSAL", "goondan.yaml:7"]]);
    }
}

#[test]
#[cfg(unix)]
fn a_local_link_is_copied_only_if_it_stays_inside() {
    for (target, refusal) in [
        ("../inside", ""),
        ("../../outside", "leaves"),
        ("absent", "nothing"),
        (".", "holds it"),
        ("../.env", "never shipped"),
    ] {
        let sandbox = Sandbox::new();
        sandbox
            .project(&[], "")
            .write("dist/a", "")
            .write("inside", "x")
            .write("../outside", "")
            .write(".env", "");
        std::os::unix::fs::symlink(target, sandbox.path("dist/link")).unwrap();
        if refusal.is_empty() {
            sandbox.script().ok();
            assert_eq!(sandbox.generated()["packages"][0]["files"], 3);
        } else {
            sandbox.script().fails("PKG_PATH_TRAVERSAL").has(refusal);
        }
    }
}

#[test]
fn a_local_package_ships_only_what_it_names_and_no_secret() {
    let host = Host::new("shipped");
    host.project(&["file:../web", "file:../built"], "").write("run.js", "").write("prompt.md", "");
    host.write("goondan.yaml", runner("t") + &resource("Agent/a", "prompts: {systemRef: ./prompt.md}"));
    host.write("../built/package.yaml", manifest("built@1.0.0", &[], "")).write("../built/dist/a.js", "");
    host.write("../web/package.json", r#"{"name": "web", "version": "1.0.0"}"#)
        .write("../web/bundle.yaml", "of: another tool");
    for folder in [".", "../built", "../web"] {
        for path in
            [".env", ".env.local", ".npmrc", ".goondanrc", ".git/config", "target/x", "node_modules/x"]
        {
            host.write(&format!("{folder}/{path}"), "");
        }
    }
    host.write("../built/dist/.env", "").write("../built/notes.txt", "").write("notes.txt", "");
    let listing = host.build_and_run().stdout;
    let files = listing.lines().filter_map(|line| line.strip_prefix("file ")?.split(' ').nth(1));
    let expected =
        "bundle.yaml package.json target/x dist/a.js package.yaml goondan.yaml package.yaml prompt.md run.js";
    assert_eq!(files.collect::<Vec<_>>().join(" "), expected);
}

#[test]
fn folders_that_are_absent_circular_or_namesakes_are_refused() {
    let sandbox = Sandbox::new();
    sandbox.project(&["file:../a"], "");
    assert_faults(&sandbox.script(), &[&["PKG_NOT_FOUND", "does not exist", "package.yaml:8"]]);
    sandbox.write("../a/package.yaml", manifest("a@1.0.0", &["file:../b"], ""));
    sandbox.write("../b/package.yaml", manifest("b@1.0.0", &["file:../a"], ""));
    sandbox.script().fails("PKG_CIRCULAR_DEP").snapshot("PKG_CIRCULAR_DEP").has("a -> b -> a");
    sandbox.write("../b/package.yaml", manifest("a@2.0.0", &[], ""));
    sandbox
        .script()
        .fails("PKG_VERSION_CONFLICT")
        .snapshot("PKG_VERSION_CONFLICT")
        .has("two folders hold `a`");
}
