//! `list`, `why`, `outdated`, `info` and `validate`.

use gdn_tests::{manifest, tool};
use serde_json::json;

use super::{asked, diamond, project};
use crate::programs::Programs;

#[test]
fn list_and_why_draw_the_tree_from_the_lockfile() {
    let registry = diamond();
    registry.bundle("top@2.1.0", &["left@*", "@acme/right@*"]);
    let sandbox = project(&registry, &["left", "top"]);
    sandbox.gdn("package list").fails("PKG_LOCK_MISSING");
    sandbox.gdn("package install").ok();
    asked(&registry);
    let shown = |command: &str| sandbox.gdn(&format!("package {command}")).ok().stdout;
    assert_eq!(shown("list"), "left@1.0.0\ntop@2.1.0\n");
    assert_eq!(
        shown("list --depth 1"),
        "left@1.0.0\n└── base@1.1.0\ntop@2.1.0\n├── @acme/right@1.0.0\n└── left@1.0.0 (deduped)\n"
    );
    assert!(shown("list --all").contains("├── @acme/right@1.0.0\n│   └── base@1.1.0 (deduped)\n"));
    assert_eq!(shown("why left"), "left@1.0.0\n├── top@2.1.0\n│   └── app@1.0.0\n└── app@1.0.0\n");
    assert_eq!(
        sandbox.gdn("package list --all --json").json()["dependencies"][1]["dependencies"][1]["deduped"],
        true
    );
    assert_eq!(sandbox.gdn("package why base --json").json()["dependents"][0]["name"], "@acme/right");
    sandbox.gdn("package why lift").fails("did you mean `left`?");
    assert!(asked(&registry).is_empty());
}

#[test]
fn outdated_shows_current_wanted_and_latest() {
    let registry = diamond();
    let sandbox = project(&registry, &["left@^1"]);
    sandbox.gdn("package install").ok();
    assert_eq!(sandbox.gdn("package outdated").ok().has("up to date").stdout, "");
    registry.bundle("left@1.0.1", &["base@^1"]).bundle("left@2.0.0", &[]);
    assert_eq!(
        sandbox.gdn("package outdated").ok().stdout,
        "Package  Current  Wanted  Latest\nleft     1.0.0    1.0.1   2.0.0\n"
    );
    let base = json!({ "name": "base", "current": "1.1.0", "wanted": "1.1.0", "latest": "2.0.0" });
    assert_eq!(sandbox.gdn("package outdated --all --json").ok().json()["packages"][0], base);
}

#[test]
fn info_describes_one_version() {
    let registry = diamond();
    registry.edit("left", |document| {
        (document["description"], document["time"]) =
            (json!("Leans left"), json!({ "1.0.0": "2026-01-15T10:30:00Z" }));
        document["versions"]["1.0.0"]["bundle"] = json!({ "include": ["dist/tool.yaml"] });
    });
    let sandbox = project(&registry, &[]);
    let expected = "left@1.0.0\n\nDescription: Leans left\nPublished:   2026-01-15T10:30:00Z\n\ndist-tags:\n  latest: 1.0.0\n\n\
                    versions:\n  1.0.0\n\ndependencies:\n  base: ^1.0.0\n\nresources:\n  - dist/tool.yaml\n\ntarball: http";
    sandbox.gdn("package info left").ok().has(expected).has("\nintegrity: sha512-");
    assert_eq!(sandbox.gdn("package info base@^1 --json").ok().json()["version"], "1.1.0");
    sandbox.gdn("package info base@7").fails("PKG_NOT_FOUND");
}

#[test]
fn validate_finds_what_a_build_would() {
    let registry = diamond();
    let sandbox = project(&registry, &["left"]);
    sandbox.gdn("validate").fails("PKG_LOCK_MISSING").exits(3);
    sandbox.gdn("package install").ok();
    sandbox.write("goondan.yaml", tool("mine", "run.js")).write("run.js", "");
    assert_eq!(
        sandbox.gdn("validate --json").ok().json(),
        json!({ "project": "app@1.0.0", "packages": 3, "resources": 1, "files": 7, "warnings": [] })
    );
    let agent =
        "apiVersion: v1\nkind: Agent\nmetadata: { name: a }\nspec:\n  tools: [Tool/nine, Tool/other]\n";
    sandbox.write("goondan.yaml", format!("{agent}---\n{}", tool("mine", "run.js")));
    let faults = sandbox.gdn("validate --json").fails("did you mean `Tool/mine`?").exits(4).json();
    assert_eq!((faults["errors"].as_array().unwrap().len(), &faults["errors"][1]["line"]), (2, &json!(5)));
    sandbox.script().fails("PKG_REF_NOT_FOUND");

    sandbox
        .write("goondan.yaml", "")
        .write("package.yaml", manifest("app@1.0.0", &["left"], "resourcse: []"));
    sandbox.write(
        "Cargo.toml",
        "[package]\nname = \"app\"\n[package.metadata.gdn.packages.left]\ninclude = [\"min/**\"]\n",
    );
    sandbox.gdn("validate").fails("matches no file").has("did you mean `resources`?");
}
