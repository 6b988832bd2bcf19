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
        .env("GOONDAN_OFFLINE", "1")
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
