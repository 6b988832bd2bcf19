//! Only the dependencies that entries reach are locked, whichever command changes the project.

use gdn_tests::{MockRegistry, Run, files_in};
use serde_json::json;

use super::{publish, reached};
use crate::cli::{LOCKFILE, asked, locked, project};
use crate::programs::Programs;

/// `plot` and `math` each have a command-line tool, and need different versions of `args` for it.
fn libraries() -> MockRegistry {
    let registry = MockRegistry::new();
    let module = [("index.js", "export {}"), ("unused.js", "export {}")];
    for id in ["args@1.0.0", "args@2.0.0", "color@1.0.0"] {
        publish(&registry, id, json!({}), &module);
    }
    let scale = json!({ "dependencies": { "color": "^1.0.0", "args": "^1.0.0" } });
    publish(&registry, "scale@1.0.0", scale, &[("index.js", "import 'color'"), ("cli.js", "import 'args'")]);
    publish(
        &registry,
        "plot@1.0.0",
        json!({ "dependencies": { "scale": "^1.0.0" } }),
        &[("index.js", "import 'scale'")],
    );
    publish(&registry, "math@1.0.0", json!({ "dependencies": { "args": "^2.0.0" } }), &module);
    registry
}

#[test]
fn a_dependency_that_is_not_reached_is_neither_asked_for_nor_reported() {
    let registry = libraries();
    let sandbox = project(&registry, &[]);
    sandbox.gdn("add plot --entry plot").ok();
    sandbox.gdn("add math --entry math").ok();
    assert_eq!(locked(&sandbox), "color@1.0.0 math@1.0.0 plot@1.0.0 scale@1.0.0");
    assert!(asked(&registry).iter().all(|path| !path.contains("args")));
    for command in ["list --all", "why color", "licenses", "sbom"] {
        sandbox.gdn(command).ok().has("color").lacks("args");
    }
    sandbox.gdn("files color").ok().has("index.js\n").has("unused.js  (not embedded)");
    sandbox.gdn("why args").fails("PKG_NOT_FOUND");
    sandbox.gdn("outdated --all").ok().lacks("args");
    sandbox.gdn("package vendor archives").ok();
    assert_eq!(files_in(&sandbox.path("archives")).keys().filter(|name| name.ends_with(".tgz")).count(), 4);

    let (lockfile, _) = (sandbox.read(LOCKFILE), asked(&registry));
    for command in ["install", "install --frozen-lockfile", "install --lockfile-only", "validate"] {
        sandbox.gdn(command).ok().lacks("Followed");
    }
    assert_eq!((sandbox.read(LOCKFILE), asked(&registry)), (lockfile, Vec::new()));

    registry.intercept(|request| {
        request.path.contains("advisories").then(|| gdn_tests::Response::new(200, "{}"))
    });
    sandbox.gdn("audit").ok().has("4 packages");
    sandbox.gdn("add plot --entry scale/cli.js --entry math/unused.js").ok().has("Added args@1.0.0");
}

#[test]
fn a_package_that_no_entry_reaches_keeps_all_its_dependencies() {
    let registry = libraries();
    let sandbox = project(&registry, &["plot@^1.0.0"]);
    sandbox.gdn("add math").fails("PKG_VERSION_CONFLICT").has("--entry math");
    sandbox.gdn("add math --entry math").ok();
    assert_eq!(locked(&sandbox), "args@1.0.0 color@1.0.0 math@1.0.0 plot@1.0.0 scale@1.0.0");
    sandbox.gdn("add plot --entry plot").ok().has("Removed args@1.0.0");

    sandbox.write("package.yaml", sandbox.read("package.yaml").replace("    - \"math\"\n", ""));
    sandbox.gdn("install --frozen-lockfile").fails("PKG_LOCK_OUTDATED").has("`math`");
    sandbox.gdn("install").ok().has("Added args@2.0.0").has("Removed the entry math");
}

#[test]
fn packages_that_only_an_own_module_imports_do_not_conflict() {
    let registry = libraries();
    let sandbox = project(&registry, &[]);
    let command = "add plot math static@file:static --entry static/app.js";
    sandbox.write("static/app.js", "import 'plot'; import 'math' oops");
    sandbox.gdn(command).fails("does not parse").lacks("args");
    sandbox.write("static/app.js", "import 'plot'; import 'math'").gdn(command).ok();
    assert_eq!(locked(&sandbox), "color@1.0.0 math@1.0.0 plot@1.0.0 scale@1.0.0");
}

#[test]
fn update_follows_the_new_version_and_remove_takes_the_entries_too() {
    let registry = libraries();
    let sandbox = project(&registry, &[]);
    sandbox.gdn("add plot math --entry plot --entry scale --entry math").ok();
    let scale = json!({ "dependencies": { "color": "^1.0.0", "args": "^1.0.0" } });
    publish(&registry, "scale@1.1.0", scale.clone(), &[("index.js", "import 'args'")]);
    sandbox.gdn("install").ok().lacks("Followed");
    sandbox.gdn("update").ok().has("Removed color@1.0.0").has("Followed plot");
    assert_eq!(reached(&sandbox, "plot"), "args/index.js plot/index.js scale/index.js");

    let before = sandbox.read(LOCKFILE);
    publish(&registry, "scale@1.2.0", scale, &[("index.js", "import 'node:fs'")]);
    sandbox.gdn("update").fails("PKG_SCHEMA_INVALID").has("index.js:1 in scale@1.2.0");
    assert_eq!(sandbox.read(LOCKFILE), before);

    sandbox.gdn("remove plot").ok().has("Removed the entry plot").has("Removed the entry scale");
    assert_eq!(locked(&sandbox), "math@1.0.0");
    sandbox.gdn("remove math").ok();
    assert!(!sandbox.read("package.yaml").contains("entries") && !sandbox.read(LOCKFILE).contains("entries"));
}

#[test]
fn a_conflict_that_moves_the_importer_to_a_version_without_the_import_settles() {
    let registry = libraries();
    publish(
        &registry,
        "ui@1.0.0",
        json!({ "dependencies": { "args": "^1.0.0" } }),
        &[("index.js", "export {}")],
    );
    publish(
        &registry,
        "ui@1.1.0",
        json!({ "dependencies": { "args": "^2.0.0" } }),
        &[("index.js", "import 'args'")],
    );
    let sandbox = project(&registry, &["args@^1.0.0"]);
    sandbox.gdn("add ui@^1.0.0 --entry ui").ok();
    assert_eq!(locked(&sandbox), "args@1.0.0 ui@1.0.0");
    assert!(!sandbox.read(LOCKFILE).contains("dependencies"));
}

#[test]
fn a_peer_is_locked_through_the_package_that_brings_it() {
    let registry = libraries();
    publish(
        &registry,
        "plugin@1.0.0",
        json!({ "peerDependencies": { "color": "1" } }),
        &[("index.js", "import 'color'")],
    );
    let kit = json!({ "dependencies": { "plugin": "^1.0.0", "color": "^1.0.0" } });
    publish(&registry, "kit@1.0.0", kit, &[("index.js", "import 'plugin'")]);
    // The archive has the last word on what a package requires.
    registry.edit("kit", |document| document["versions"]["1.0.0"]["dependencies"] = json!({}));
    let sandbox = project(&registry, &[]);
    sandbox.gdn("add kit --entry kit").ok();
    assert_eq!(locked(&sandbox), "color@1.0.0 kit@1.0.0 plugin@1.0.0");
    sandbox.gdn("why color").ok().has("└── kit@1.0.0");
}

#[test]
fn a_file_that_is_lost_from_the_lockfile_is_noticed() {
    let registry = MockRegistry::new();
    publish(&registry, "ui@1.0.0", json!({}), &[("index.js", "import './a.js'"), ("a.js", "export {}")]);
    let sandbox = project(&registry, &[]);
    sandbox.gdn("add ui --entry ui").ok();
    let whole = sandbox.read(LOCKFILE);
    sandbox.write(LOCKFILE, whole.replace("          - \"a.js\"\n", ""));
    sandbox.gdn("install --frozen-lockfile").fails("PKG_LOCK_OUTDATED");
    sandbox.gdn("install").ok();
    assert_eq!(sandbox.read(LOCKFILE), whole);
}

#[test]
fn a_git_conflict_among_entries_is_mended_by_following_them() {
    let registry = libraries();
    let sandbox = project(&registry, &[]);
    let git = |arguments: &str| {
        sandbox
            .command("git")
            .args(["-c", "user.name=t", "-c", "user.email=t@test"])
            .args(arguments.split(' '))
            .run()
    };
    sandbox.gdn("add color --entry color").ok();
    ["init -qb main", "add .", "commit -qm base", "checkout -qb other"]
        .into_iter()
        .for_each(|it| _ = git(it).ok());
    sandbox.gdn("add math --entry math").ok();
    ["commit -qam math", "checkout -q main"].into_iter().for_each(|it| _ = git(it).ok());
    sandbox.gdn("add plot --entry plot").ok();
    git("commit -qam plot").ok();
    git("merge other").fails("CONFLICT");
    assert!(sandbox.read(LOCKFILE).split_once("\nentries:").unwrap().1.contains("<<<<<<<"));
    let entries = "entries: [color, math, plot]";
    sandbox.write(
        "package.yaml",
        gdn_tests::manifest("app@1.0.0", &["color@^1.0.0", "math@^1.0.0", "plot@^1.0.0"], entries),
    );

    publish(&registry, "scale@1.1.0", json!({}), &[("index.js", "export {}")]);
    sandbox.gdn("install").ok();
    assert_eq!(locked(&sandbox), "color@1.0.0 math@1.0.0 plot@1.0.0 scale@1.0.0");
    assert_eq!(reached(&sandbox, "plot"), "color/index.js plot/index.js scale/index.js");
    assert_eq!(reached(&sandbox, "math"), "math/index.js");
    sandbox.gdn("install --frozen-lockfile").ok();
}
