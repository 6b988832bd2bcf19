//! Scoped registries, searching them, and taking them over from Unity.

use gdn_tests::{MockRegistry, Response, Run, Sandbox, files_in};
use serde_json::json;

use super::{asked, diamond, locked, project};
use crate::programs::Programs;

#[test]
fn a_name_goes_to_the_registry_of_its_longest_scope() {
    let [main, tools, default] = [(); 3].map(|()| MockRegistry::new());
    let routes = [
        ("com.my-company.bar", &main),
        ("com.my-company.tools.foo", &main),
        ("com.my-company.tools.animation", &tools),
        ("com.other-company.bar", &default),
        ("com.my-companyx.bar", &default),
        ("@myorg/a", &tools),
        ("@myorganisation/a", &default),
    ];
    let (first, second) = (main.url(""), tools.url(""));
    let list = json!([
        { "name": "Main", "url": first, "scopes": ["com.my-company", "com.my-company.tools.foo"] },
        { "name": "Tools", "url": second, "scopes": ["com.my-company.tools", "@myorg"] },
    ]);
    let map = json!({ "com.my-company": first, "com.my-company.tools.foo": first, "com.my-company.tools": second, "@myorg": second });
    for form in [list, map] {
        let sandbox = project(&default, &[]);
        sandbox.write(
            ".goondanrc",
            json!({ "registry": default.url(""), "scopedRegistries": form }).to_string(),
        );
        for (name, registry) in routes {
            registry.bundle(&format!("{name}@1.0.0"), &[]);
            sandbox.gdn(&format!("package add {name}")).ok();
            sandbox.gdn(&format!("package info {name}")).ok().has(&registry.url(&format!("/{name}/-/")));
            let paths = asked(registry);
            assert!(!paths.is_empty() && paths.iter().all(|path| path.starts_with(&format!("/{name}"))));
            assert!([&main, &tools, &default].iter().all(|other| asked(other).is_empty()), "{name}");
        }
    }
}

#[test]
fn when_the_registry_of_a_scope_is_down_no_other_is_asked() {
    let (default, down) = (diamond(), MockRegistry::new().url(""));
    let sandbox = project(&default, &[]);
    sandbox.write("../home/.goondanrc", format!("scopedRegistries: {{ \"@acme\": \"{down}\" }}"));
    for command in ["add @acme/right", "info @acme/right", "search @acme"] {
        sandbox.gdn(&format!("package {command}")).fails("PKG_NETWORK").exits(5).has(&down);
    }
    assert!(asked(&default).is_empty());
}

#[test]
fn a_scope_that_is_claimed_twice_is_a_configuration_error() {
    let sandbox = project(&diamond(), &[]);
    let list = "scopedRegistries:\n  - { url: \"http://127.0.0.1:1\", scopes: [com.a] }\n  - { url: \"http://127.0.0.1:2\", scopes: [com.a] }\n";
    let map = "scopedRegistries:\n  \"@a\": http://127.0.0.1:1\n  \"@a\": http://127.0.0.1:2\n";
    for text in [list, map] {
        sandbox
            .write(".goondanrc", text)
            .gdn("package list")
            .fails("PKG_CONFIG_INVALID")
            .exits(3)
            .has(".goondanrc:3");
    }
}

#[test]
fn the_token_of_the_effective_registry_never_goes_to_a_scoped_one() {
    let (default, scoped) = (diamond(), diamond());
    let sandbox = project(&default, &["@acme/right"]);
    sandbox.write("../home/.goondanrc", format!("scopedRegistries: {{ \"@acme\": \"{}\" }}", scoped.url("")));
    sandbox.gdn_command("package install").env("GDN_REGISTRY_TOKEN", "mine").run().ok();
    let tokens = |registry: &MockRegistry| {
        registry
            .take_requests()
            .iter()
            .map(|request| request.headers.contains_key("authorization"))
            .collect::<Vec<_>>()
    };
    assert_eq!((tokens(&default), tokens(&scoped)), (vec![true; 2], vec![false; 2]));
}

#[test]
fn search_uses_whichever_route_a_registry_has_and_says_so_when_there_is_none() {
    let [modern, legacy, neither] = [(); 3].map(|()| MockRegistry::new());
    let objects = json!({ "objects": [{ "package": { "name": "paint", "version": "1.0.0", "description": "Colours" } }, { "package": { "name": "@old/shadowed" } }] });
    modern.intercept(move |request| {
        request.path.starts_with("/-/v1/search?text=").then(|| Response::new(200, objects.to_string()))
    });
    let all = json!({ "_updated": 1, "@old/paint": { "name": "@old/paint", "dist-tags": { "latest": "2.0.0" } }, "@old/x": { "name": "@old/x" } });
    legacy.intercept(move |request| (request.path == "/-/all").then(|| Response::new(200, all.to_string())));
    let sandbox = project(&modern, &[]);
    sandbox.write(
        "../home/.goondanrc",
        json!({ "scopedRegistries": { "@old": legacy.url(""), "@mute": neither.url("") } }).to_string(),
    );
    sandbox
        .gdn("package search paint")
        .ok()
        .has("1.0.0  Colours")
        .has("@old/paint  2.0.0")
        .lacks("shadowed")
        .lacks("@old/x")
        .has("neither `/-/v1/search` nor `/-/all`");
    assert_eq!(sandbox.gdn("package search @old --json").ok().json().as_array().unwrap().len(), 2);
    sandbox.gdn("package search @mute").fails("neither `/-/v1/search` nor `/-/all`");
}

#[test]
fn a_unity_project_is_taken_over_without_its_built_ins() {
    let registry = MockRegistry::new();
    registry
        .bundle("jp.example.tool@1.0.0", &["com.unity.modules.audio@1.0.0"])
        .bundle("jp.example.tool@1.1.0", &[]);
    let unity = json!({
        "scopedRegistries": [{ "name": "Example", "url": registry.url(""), "scopes": ["jp.example"] }],
        "dependencies": {
            "jp.example.tool": "1.0.0", "com.unity.modules.ui": "1.0.0",
            "jp.example.git": "https://example.com/a.git", "jp.example.local": "file:../Local",
        },
    });
    let sandbox = Sandbox::new();
    sandbox.write("Packages/manifest.json", format!("\u{feff}{unity:#}").replace('\n', "\r\n"));
    sandbox
        .write("Local/package.json", json!({ "name": "jp.example.local", "version": "0.1.0" }).to_string());
    sandbox.write(".goondanrc", format!("# mine\nregistry: {}\n", MockRegistry::new().url("")));
    sandbox
        .gdn("import unity Packages/manifest.json")
        .ok()
        .snapshot("skipped-dependency")
        .has("`jp.example.git` is left out");
    let once = files_in(&sandbox.path(""));
    sandbox.gdn("import unity Packages/manifest.json").ok();
    assert!(files_in(&sandbox.path("")) == once && sandbox.read(".goondanrc").starts_with("# mine\n"));
    sandbox.gdn("package install").ok();
    assert_eq!(locked(&sandbox), "jp.example.tool@1.0.0");
    sandbox.gdn("package list").ok().has("jp.example.local@0.1.0").lacks("com.unity");

    let once = files_in(&sandbox.path(""));
    let rival = json!({ "scopedRegistries": [{ "url": "http://127.0.0.1:1", "scopes": ["jp.example"] }], "dependencies": { "a": "1.0.0" } });
    sandbox
        .write("../rival.json", rival.to_string())
        .gdn("import unity ../rival.json")
        .fails("claimed twice");
    sandbox
        .write("../rival.json", "{\n\"dependencies\": {,}\n}")
        .gdn("import unity ../rival.json")
        .fails("rival.json:2");
    assert!(files_in(&sandbox.path("")) == once);
}
