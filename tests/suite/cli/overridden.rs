//! Commands that ask for a version which an override rules out.

use gdn_tests::{files_in, manifest};
use serde_json::json;

use super::{diamond, locked, project};
use crate::programs::Programs;

#[test]
fn a_version_that_an_override_rules_out_is_refused_by_its_name() {
    let registry = diamond();
    let sandbox = project(&registry, &[]);
    sandbox.write("Packages/manifest.json", json!({ "dependencies": { "base": "1.0.0" } }).to_string());
    ["import unity", "install"].into_iter().for_each(|command| _ = sandbox.gdn(command).ok());
    let before = files_in(&sandbox.path(""));
    for command in
        ["add base@2.0.0", "add base@^2", "add base@latest", "update base@2.0.0", "update base --latest"]
    {
        sandbox.gdn(command).fails("PKG_VERSION_CONFLICT").has(r#"the override `"base": "1.0.0"`"#);
        assert!(files_in(&sandbox.path("")) == before, "{command}");
    }
    sandbox.gdn("update --latest").ok().has("warning: the override");
    assert!(files_in(&sandbox.path("")) == before);
}

#[test]
fn a_version_within_an_override_is_the_one_that_is_locked() {
    let registry = diamond();
    let sandbox = project(&registry, &[]);
    sandbox.write("package.yaml", manifest("app@1.0.0", &[], "overrides: { \"ba*\": \"^1\" }"));
    sandbox.gdn("add base").ok().has(r#"does not fit the override `"ba*": "^1"`, so 1.1.0 is used"#);
    sandbox.gdn("add base@1.0.0").ok().lacks("warning");
    assert_eq!(locked(&sandbox), "base@1.0.0");
}

#[test]
fn a_second_import_moves_the_override_of_the_first() {
    let registry = diamond();
    let sandbox = project(&registry, &[]);
    let unity = |version: &str| json!({ "dependencies": { "base": version } }).to_string();
    sandbox.write("Packages/manifest.json", unity("1.0.0")).gdn("import unity").ok();
    let lockfile = json!({ "dependencies": { "base": { "version": "2.0.0", "source": "registry" } } });
    sandbox
        .write("Packages/manifest.json", unity("2.0.0"))
        .write("Packages/packages-lock.json", lockfile.to_string());
    assert_eq!(sandbox.gdn("import unity --json").ok().json()["dependencies"], json!(["base@2.0.0"]));
    sandbox.gdn("install").ok();
    assert_eq!(locked(&sandbox), "base@2.0.0");
}

#[test]
fn a_range_that_an_override_outranks_is_a_warning() {
    let registry = diamond();
    let sandbox = project(&registry, &[]);
    let install = |item| {
        sandbox
            .write("package.yaml", manifest("app@1.0.0", &[item], "overrides: {base: '1.0.0'}"))
            .gdn("install")
            .ok()
    };
    install("base@^1").lacks("warning");
    install("base@^2").has("the range `^2` has no effect").has("locks base@1.0.0");
}
