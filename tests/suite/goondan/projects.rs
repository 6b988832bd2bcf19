//! Projects whose manifest is a `goondan.yaml`.

use std::fs;

use gdn_tests::tools::{GdnServer, Verdaccio};
use gdn_tests::{Host, MockRegistry, Run, Sandbox, files_in};

use super::{agent, built, package, packed, resource, tool, use_registry};
use crate::programs::{GDN, Programs};

fn project(registry: &MockRegistry, text: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    use_registry(sandbox.write("goondan.yaml", text), &registry.url(""), "unused");
    sandbox
}

#[test]
fn add_update_and_remove_edit_the_first_document_in_place() {
    let registry = MockRegistry::new();
    registry.archive("@t/base@1.0.0", &[], packed("@t/base@1.0.0", &[]));
    let rest = format!("# The agent.\n{}", agent(""));
    let sandbox = project(&registry, &(package("@t/app@1.0.0", &[]) + &rest));

    sandbox.gdn("add @t/base").ok();
    assert!(sandbox.read("goondan.yaml").starts_with(&package("@t/app@1.0.0", &["@t/base@^1.0.0"])));
    assert!(sandbox.read("goondan.yaml").ends_with(&rest));
    assert_eq!(built(&sandbox), "Tool/base Model/m Agent/main");

    registry.archive("@t/base@2.0.0", &[], packed("@t/base@2.0.0", &[]));
    sandbox.gdn("update @t/base --latest").ok();
    assert_eq!(sandbox.read("goondan.yaml"), package("@t/app@1.0.0", &["@t/base@^2.0.0"]) + &rest);
    assert!(sandbox.read("goondan.lock.yaml").contains("@t/base@2.0.0"));

    sandbox.gdn("remove @t/base").ok();
    assert_eq!(built(&sandbox), "Model/m Agent/main");
    assert!(!sandbox.path("package.yaml").exists() && !sandbox.path("packages.lock.yaml").exists());
}

#[test]
fn further_files_are_found_by_their_names_and_sorted() {
    let sandbox = project(&MockRegistry::new(), &package("@t/app@1.0.0", &[]));
    let model = |name: &str| resource(&format!("Model/{name}"), "provider: any, model: small");
    for (path, name) in [("z/Models.yml", "z"), ("a/deep/resources.yaml", "a"), ("model.yaml", "m")] {
        sandbox.write(path, model(name));
    }
    for path in ["dist/models.yaml", "node_modules/x/model.yaml", "compose.yaml", "a/my-model.yaml"] {
        sandbox.write(path, model("skipped"));
    }
    assert_eq!(built(&sandbox), "Model/a Model/m Model/z");
}

#[test]
fn a_new_resource_file_causes_a_rebuild_and_nothing_else_does() {
    let host = Host::new("v1-rebuild");
    fs::remove_file(host.path("package.yaml")).unwrap();
    host.write("goondan.yaml", package("@t/app@1.0.0", &[]));
    host.write("agents/a/tool.yaml", tool("first", "agents/a/run.js")).write("agents/a/run.js", "");
    host.build_and_run().has("resource Tool/first");
    host.build().ok().lacks("Compiling");
    host.write("agents/b/tool.yaml", tool("second", "agents/a/run.js"));
    host.build_and_run().has("resource Tool/second");
}

#[test]
fn vendor_and_a_workspace_find_the_project() {
    let (registry, sandbox) = (MockRegistry::new(), Sandbox::new());
    registry.archive("@t/base@1.0.0", &[], packed("@t/base@1.0.0", &[]));
    use_registry(&sandbox, &registry.url(""), "unused");
    sandbox
        .write("Cargo.toml", "[workspace]\nmembers = [\"app\"]\n")
        .write("app/Cargo.toml", "[package]\nname = \"app\"\nversion = \"1.0.0\"\n")
        .write("app/src/main.rs", "")
        .write("app/goondan.yaml", package("@t/app@1.0.0", &["@t/base@^1"]));
    sandbox.gdn("package install --workspace").ok();
    sandbox.gdn_command("package vendor").current_dir(sandbox.path("app")).run().ok();
    drop(registry);
    fs::remove_dir_all(sandbox.home().join(".goondan")).unwrap();
    sandbox
        .script_command()
        .env("CARGO_MANIFEST_DIR", sandbox.path("app"))
        .env("GDN_OFFLINE", "1")
        .run()
        .ok();
    assert_eq!(sandbox.generated()["resources"][0]["name"], "base");
}

/// A package with a second resource file, a compiled entry and files that only `package.json` lists.
fn author(sandbox: &Sandbox) {
    let package_json =
        r#"{"name": "@t/app", "files": ["lib/*.js", "!lib/*.test.js"], "dependencies": {"zod": "^3"}}"#;
    sandbox
        .write("goondan.yaml", package("@t/app@1.0.0", &[]) + &tool("own", "./src/own.ts"))
        .write("agents/agent.yaml", agent("Tool/own"))
        .write("package.json", package_json);
    for path in
        ["dist/src/own.js", "src/own.ts", "lib/shared.js", "lib/shared.test.js", "lib/notes.md", ".env"]
    {
        sandbox.write(path, path);
    }
}

#[test]
fn a_tarball_has_one_manifest_with_every_resource() {
    let sandbox = Sandbox::new();
    author(&sandbox);
    sandbox.gdn("package pack --out ../out").ok();
    sandbox.command("tar").args(["-xzf", "../out/@t-app-1.0.0.tgz", "-C", "../out"]).run().ok();
    let files = files_in(&sandbox.path("../out/package"));
    assert_eq!(
        files.keys().collect::<Vec<_>>(),
        ["dist/src/own.js", "goondan.yaml", "lib/shared.js", "package.json"]
    );
    let manifest = String::from_utf8_lossy(&files["goondan.yaml"]);
    assert!(manifest.starts_with(&sandbox.read("goondan.yaml")) && manifest.ends_with(&agent("Tool/own")));
    let package_json: serde_json::Value = serde_json::from_slice(&files["package.json"]).unwrap();
    assert_eq!([&package_json["version"], &package_json["dependencies"]["zod"]], ["1.0.0", "^3"]);
}

/// Publishes `@t/base`, then a project that adds it, and builds a host that adds that.
fn goes_from_author_to_consumer(name: &str, url: &str, token: &str) {
    let (base, app, consumer) = (Sandbox::new(), Sandbox::new(), Host::new(name));
    [&base, &app, &consumer].into_iter().for_each(|sandbox| use_registry(sandbox, url, token));
    base.write("goondan.yaml", package("@t/base@1.0.0", &[]) + &tool("base", "run.js")).write("run.js", "");
    base.gdn("package publish").ok();

    author(&app);
    app.gdn("add @t/base").ok();
    assert_eq!(built(&app), "Tool/base Tool/own Model/m Agent/main");
    app.gdn("package publish").ok();

    fs::remove_file(consumer.path("package.yaml")).unwrap();
    consumer.write("goondan.yaml", package("@t/consumer@1.0.0", &[])).gdn("add @t/app").ok();
    let listing = consumer.build_and_run();
    listing
        .has("resource Tool/base @t/base run.js")
        .has("resource Tool/own @t/app dist/src/own.js")
        .has("Agent/main");
}

#[test]
fn a_project_is_published_to_our_server_and_consumed() {
    let sandbox = Sandbox::new();
    let server = GdnServer::start(GDN, &sandbox, "");
    goes_from_author_to_consumer("v1-ours", &server.url, GdnServer::TOKEN);
}

#[test]
#[ignore = "needs Verdaccio"]
fn a_project_is_published_to_verdaccio_and_consumed() {
    let verdaccio = Verdaccio::start("100mb");
    goes_from_author_to_consumer("v1-verdaccio", &verdaccio.url, &verdaccio.token);
}

/// The paths in the tarball of the project.
#[track_caller]
fn packed_paths(sandbox: &Sandbox) -> String {
    let report = sandbox.gdn("package pack --out ../out --json").ok().json();
    crate::build::support::column(&report["files"], "path")
}

#[test]
fn another_tools_file_with_the_name_of_a_resource_file_is_not_shipped() {
    let sandbox = project(&MockRegistry::new(), &package("@t/app@1.0.0", &[]));
    sandbox.write("config/connections.yml", "prod: {password: hunter2}");
    sandbox
        .write("models.yaml", format!("%YAML 1.2\n{}", resource("Model/m", "provider: any, model: small")));
    assert_eq!(built(&sandbox), "Model/m");
    assert_eq!(sandbox.generated()["packages"][0]["files"], 2);
    assert_eq!(packed_paths(&sandbox), "goondan.yaml package.json");
}

#[cfg(unix)]
#[test]
#[ignore = "needs npm"]
fn the_files_of_package_json_are_those_that_npm_packs() {
    let sandbox = project(&MockRegistry::new(), &package("@t/app@1.0.0", &[]));
    for path in
        "README.md LICENSE main.js top.js notes.txt lib/a.js lib/a.js.map lib/sub/b.js lib/sub/b.js.map"
            .split(' ')
    {
        sandbox.write(path, "");
    }
    std::os::unix::fs::symlink("/nowhere", sandbox.path("result")).unwrap();
    for files in [&["lib", "!*.map"][..], &["*.js"], &["lib/*.js", "./notes.txt"], &["lib/**", "!lib/sub"]] {
        let files = [files, &["goondan.yaml"]].concat();
        let fields =
            serde_json::json!({ "name": "@t/app", "version": "1.0.0", "main": "main.js", "files": files });
        let mut npm = sandbox.write("package.json", fields.to_string()).command("npm");
        let report = npm.args(["pack", "--offline", "--dry-run", "--json"]).run().ok().json();
        let theirs = crate::build::support::column(&report[0]["files"], "path");
        let mut theirs: Vec<&str> = theirs.split(' ').collect();
        theirs.sort_unstable();
        assert_eq!(packed_paths(&sandbox), theirs.join(" "), "{files:?}");
    }
    sandbox
        .write("package.json", r#"{"files": ["lib/[ab].js"]}"#)
        .gdn("validate")
        .ok()
        .has("stand for themselves");
}

#[test]
fn a_built_manifest_that_differs_is_a_warning() {
    let text = package("@t/app@1.0.0", &[]) + &agent("");
    let sandbox = project(&MockRegistry::new(), &text);
    sandbox.write("dist/goondan.yaml", &text).gdn("package pack --out ../out").ok().lacks("warning");
    sandbox.write("goondan.yaml", text.replace("small", "large"));
    sandbox.gdn("package pack --out ../out").ok().has("`Model/m` is different in `dist/goondan.yaml`");
}

#[test]
fn a_dependency_that_goondan_ignores_is_not_brought_to_life_by_an_update() {
    let text = package("@t/app@1.0.0", &[]) + "  dependencies: [\"absent@^1.0.0\"]\n";
    let sandbox = project(&MockRegistry::new(), &text);
    sandbox.gdn("update --latest").ok().has("is ignored");
    assert_eq!(sandbox.read("goondan.yaml"), text);
}

#[test]
fn a_bundles_folder_cannot_have_two_names() {
    let sandbox = project(&MockRegistry::new(), &package("@t/app@1.0.0", &[]));
    sandbox.write("../lib/goondan.yaml", package("@t/lib@1.0.0", &[])).gdn("add a@file:../lib").ok();
    sandbox.gdn("add b@file:../lib").fails("PKG_SCHEMA_INVALID").has("is `a` already");
}

#[test]
fn a_goondan_yaml_with_agents_and_routes_is_a_file_like_any_other() {
    let sandbox = gdn_tests::Sandbox::new();
    sandbox.write("package.yaml", gdn_tests::manifest("app@1.0.0", &[], "dist: []"));
    sandbox.write("goondan.yaml", "agents:\n  main: {model: fast}\nroutes:\n  - {from: input, to: main}\n");
    sandbox.script().ok().lacks("warning");
    assert_eq!(sandbox.generated()["packages"][0]["files"], 0);
    sandbox.gdn("validate").ok().has("0 resources");
}
