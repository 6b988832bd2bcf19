//! `NAME@file:PATH` and `NAME@npm:REAL`.

use gdn_tests::{MockRegistry, Run, manifest, sri, tgz};
use serde_json::json;

use super::{cold_build, empty_crate, files};
use crate::build::support::column;
use crate::cli::npm_choices::plain;
use crate::cli::{LOCKFILE, locked, project};
use crate::programs::Programs;

#[test]
fn a_local_file_is_pinned_and_may_not_change_behind_the_stores_back() {
    let sandbox = empty_crate();
    sandbox.write("../data/a.tgz", tgz(&[("a", "a")])).write("../data/b.db", "first");
    let mut add = sandbox.gdn_command("add a@file:a.tgz b@file:b.db --manifest-path ../project");
    add.current_dir(sandbox.path("../data")).run().ok();
    assert!(sandbox.read("package.yaml").contains("b@file:../data/b.db"));
    assert_eq!([files(&sandbox, "a"), files(&sandbox, "b")], ["a", "b.db"]);
    sandbox.script().ok().has("data/b.db");

    sandbox.write("../data/b.db", "second");
    sandbox.warm_script_command().run().fails("PKG_INTEGRITY_FAIL").has("gdn update b");
    sandbox.gdn("install").fails("PKG_INTEGRITY_FAIL");
    sandbox.gdn("update b").ok().has(&sri(b"second"));
    sandbox.gdn("package vendor").ok();
    std::fs::remove_dir_all(sandbox.path("../data")).unwrap();
    cold_build(&sandbox).ok();
    assert_eq!(column(&sandbox.generated()["packages"], "files"), "1 1 0");
}

#[test]
fn any_folder_is_embedded_with_no_manifest_and_no_lockfile() {
    let sandbox = empty_crate();
    sandbox.write("../frontend/package.json", r#"{"name": "front", "version": "1.0.0"}"#);
    sandbox.write("../frontend/dist/index.html", "").write("../frontend/dist/assets/a.js", "");
    sandbox.gdn("add ui@file:../frontend/absent").fails("does not exist");
    sandbox.gdn("add ui@file:../frontend/dist").ok().has("Added ui@file:../frontend/dist").has("2 files");
    sandbox.gdn("add file:../frontend/dist").ok().has("Added dist@file:../frontend/dist");
    sandbox.gdn("add file:../frontend").ok().has("Added file:../frontend").lacks("already in place");
    sandbox.gdn("remove dist front").ok();
    std::fs::remove_file(sandbox.path(LOCKFILE)).unwrap();
    assert_eq!(files(&sandbox, "ui"), "assets/a.js index.html");
    cold_build(&sandbox).ok();
    assert_eq!(column(&sandbox.generated()["packages"], "name"), "ui app");
}

#[test]
fn two_versions_of_one_package_sit_side_by_side() {
    let registry = MockRegistry::new();
    ["@s/vue@2.0.0", "@s/vue@3.0.0"].into_iter().for_each(|id| plain(&registry, id, json!({})));
    let sandbox = project(&registry, &[]);
    sandbox.gdn("add @s/vue old@npm:@s/vue@2.0.0").ok();
    assert!(sandbox.read("package.yaml").contains("old@npm:@s/vue@^2.0.0"));
    cold_build(&sandbox).ok();
    assert_eq!(column(&sandbox.generated()["packages"], "version"), "3.0.0 2.0.0 1.0.0");

    plain(&registry, "@s/vue@2.5.0", json!({}));
    sandbox.gdn("package outdated").ok().has("2.5.0");
    sandbox.gdn("update old").ok();
    assert_eq!(locked(&sandbox), "@s/vue@3.0.0 old@2.5.0");
    sandbox.gdn("update old@2.0.0").ok();
    sandbox.gdn("list").ok().has("old@2.0.0 (npm:@s/vue)");
    sandbox.gdn("package sbom").ok().has("pkg:npm/%40s/vue@2.0.0?");
    sandbox
        .write("package.yaml", manifest("app@1.0.0", &["@s/vue", "old@^2.0.0"], ""))
        .script()
        .fails("PKG_LOCK_OUTDATED");
}

#[test]
fn a_dependency_may_have_an_alias_but_not_for_a_name_that_another_means_plainly() {
    let registry = MockRegistry::new();
    ["width@4.0.0", "evil@4.0.0"].into_iter().for_each(|id| plain(&registry, id, json!({})));
    plain(&registry, "cli@1.0.0", json!({ "dependencies": { "width-cjs": "npm:width@^4.0.0" } }));
    plain(&registry, "sly@1.0.0", json!({ "dependencies": { "width": "npm:evil@^4.0.0" } }));
    let sandbox = project(&registry, &["cli", "width"]);
    sandbox.gdn("install").ok();
    assert_eq!(locked(&sandbox), "cli@1.0.0 width@4.0.0 width-cjs@4.0.0");
    cold_build(&sandbox).ok();
    sandbox.gdn("add sly").fails("stands for both");
}
