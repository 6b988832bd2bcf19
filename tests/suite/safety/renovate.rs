//! The preset for Renovate. Renovate itself takes too long to install for these tests, so they cover gdn's side.

use gdn_tests::{MockRegistry, Run, manifest, repository};
use serde_json::Value;

use super::fixes::run_fix;
use super::publish;
use crate::cli::project;
use crate::programs::Programs;

#[test]
fn the_command_of_the_preset_has_the_lockfile_follow_and_the_manual_allows_it() {
    let read = |path: &str| std::fs::read_to_string(repository().join(path)).unwrap();
    let preset: Value = serde_json::from_str(&read("renovate/default.json")).unwrap();
    let command = preset["packageRules"][0]["postUpgradeTasks"]["commands"][0].as_str().unwrap();
    let (allowed, _) = command.split_once('\'').unwrap();
    assert!(read("docs/security.md").contains(&format!("\"^{allowed}")));

    let registry = MockRegistry::new();
    ["ui@1.0.0", "other@1.0.0"].iter().for_each(|id| publish(&registry, id, &[]));
    let (sandbox, path) = (project(&registry, &[]), "my crate/package.yaml");
    let require = |range: &str| {
        sandbox.write(path, manifest("app@1.0.0", &[&format!("ui@{range}"), "other@^1.0.0"], ""))
    };
    require("^1.0.0").gdn_command("install --manifest-path").arg(path).run().ok();
    ["ui@1.1.0", "other@1.1.0"].iter().for_each(|id| publish(&registry, id, &[]));
    run_fix(require("^1.1.0"), &command.replace("{{{packageFile}}}", path));
    let lockfile = sandbox.read("my crate/packages.lock.yaml");
    assert!(lockfile.contains("\"ui@1.1.0\"") && lockfile.contains("\"other@1.0.0\""), "{lockfile}");
}
