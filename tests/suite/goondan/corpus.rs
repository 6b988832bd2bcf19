//! The files that Goondan ships today.

use std::fs;

use gdn_tests::tools::corpus;
use gdn_tests::{Host, MockRegistry, Run, Sandbox, files_in};

use super::use_registry;
use crate::programs::Programs;

fn copy(name: &str, sandbox: &Sandbox, folder: &str) {
    for (path, bytes) in files_in(&corpus().join("goondan/v1").join(name)) {
        sandbox.write(&format!("{folder}/{path}"), bytes);
    }
}

/// A registry with `@goondan/base`, as `npm pack` makes it.
fn registry() -> MockRegistry {
    let (sandbox, registry) = (Sandbox::new(), MockRegistry::new());
    copy("base", &sandbox, ".");
    let name = sandbox.command("npm").args(["pack", "--offline", "--silent"]).run().ok().stdout;
    registry.archive("@goondan/base@0.0.3-alpha29", &[], fs::read(sandbox.path(name.trim())).unwrap());
    registry
}

fn count(listing: &str, kind: &str) -> usize {
    listing.lines().filter(|line| line.starts_with(&format!("resource {kind}"))).count()
}

#[test]
#[ignore = "needs the corpus and npm"]
fn base_has_its_23_resources_from_a_registry_and_from_a_folder() {
    let (host, registry) = (Host::new("v1-base"), registry());
    use_registry(&host, &registry.url(""), "unused");
    copy("base", &host, "../base");
    for reference in ["@goondan/base@0.0.3-alpha29", "file:../base"] {
        host.gdn(&format!("add {reference}")).ok().lacks("warning");
        let listing = host.build_and_run().stdout;
        assert_eq!(
            ["", "Tool/", "Extension/", "Connector/"].map(|kind| count(&listing, kind)),
            [23, 10, 7, 6]
        );
        let with_entry =
            listing.lines().filter(|line| line.starts_with("resource ") && line.ends_with(".js"));
        assert_eq!(with_entry.count(), 23, "{listing}");
        host.gdn("remove @goondan/base").ok();
    }
}

#[test]
#[ignore = "needs the corpus and npm"]
fn smoke_test_builds_with_27_resources() {
    let (host, registry) = (Host::new("v1-smoke"), registry());
    fs::remove_file(host.path("package.yaml")).unwrap();
    copy("smoke-test", &host, ".");
    use_registry(&host, &registry.url(""), "unused");
    host.gdn("install").ok().lacks("warning");
    assert!(host.read("goondan.lock.yaml").contains("@goondan/base@0.0.3-alpha29"));
    assert_eq!(count(&host.build_and_run().stdout, ""), 27);

    host.script().ok().lacks("cargo:warning");
    let generated = host.generated();
    let connection = generated["resources"].as_array().unwrap().iter().find(|it| it["kind"] == "Connection");
    let connector = serde_json::json!({ "kind": "Connector", "name": "cli", "package": "@goondan/base" });
    assert!(connection.unwrap()["references"].as_array().unwrap().contains(&connector));
}

#[test]
#[ignore = "needs the corpus"]
fn the_lockfile_of_goondans_command_is_followed_under_its_own_name() {
    let sandbox = Sandbox::new();
    copy("smoke-test", &sandbox, ".");
    sandbox.write("goondan.lock.yaml", fs::read(corpus().join("goondan/lockfiles/v1.yaml")).unwrap());
    let outcome = sandbox.script_command().env("GDN_OFFLINE", "1").run();
    outcome.fails("PKG_OFFLINE").has("@goondan/base@0.0.3-alpha17 from https://registry.example.com/");
}
