//! SCODA's lockfile.

use std::fs;

use gdn_tests::{Run, scoda, sha256_hex};
use serde_json::{Value, json};

use super::{INDEX, Site};
use crate::programs::Programs;

const LOCK: &str = "app-1.0.0.lock.json";

/// A project that needs `atlas`, whose only lockfile is SCODA's.
fn pinned(site: &Site) -> Value {
    site.add("core@0.3.2", &[]).add("atlas@1.0.0", &["core@>=0.3.0,<0.4.0"]).need(&["atlas@^1.0.0"]);
    site.gdn_command("package lock --format scoda").env("SOURCE_DATE_EPOCH", "0").run().ok();
    fs::remove_dir_all(site.need(&["atlas@^1.0.0"]).home().join(".goondan")).unwrap();
    serde_json::from_str(&site.read(LOCK)).unwrap()
}

#[test]
fn it_is_written_with_the_indexs_hash_and_a_policy() {
    let site = Site::new();
    let (server, lock) = (site.serve(""), pinned(&site));
    let registry = json!({ "index_url": server.url("/repo/index.json"), "index_sha256": sha256_hex(site.read(INDEX).as_bytes()) });
    let core = json!({
        "version": "0.3.2", "sha256": sha256_hex(&scoda("core@0.3.2", &[], b"core@0.3.2")),
        "url": server.url("/repo/core-0.3.2.scoda"),
    });
    assert_eq!(
        [&lock["lock_schema_version"], &lock["generated_at"], &lock["root"]["name"]],
        ["1.0.0", "1970-01-01T00:00:00Z", "app"]
    );
    assert_eq!([&lock["registry"], &lock["resolved_dependencies"]["core"]], [&registry, &core]);
    assert_eq!(lock["policy"], json!({ "allow_yanked": false, "offline_ok": true }));
    let before = site.read(LOCK);
    site.gdn("package lock --format scoda").ok();
    assert_eq!(site.read(LOCK), before);
}

#[test]
fn install_takes_its_pins_and_says_when_the_index_has_changed() {
    let site = Site::new();
    pinned(&site);
    site.gdn("package install").ok().lacks("has changed");
    site.add("core@0.3.9", &[]).add("atlas@1.1.0", &[]).need(&["atlas@^1.0.0"]);
    site.gdn("package install").ok().snapshot("scoda-lock").has("has changed since");
    assert_eq!(site.locked(), "atlas@1.0.0 core@0.3.2");
    site.script().ok();
}

#[test]
fn a_pin_that_breaks_a_range_fails() {
    let site = Site::new();
    let mut lock = pinned(&site);
    site.add("atlas@2.0.0", &[]).add("core@0.4.0", &[]);
    site.need(&["atlas@^2.0.0"]).gdn("package install").fails("the pin atlas@1.0.0 breaks").exits(3);
    let newer = &site.index()["packages"]["core"]["versions"]["0.4.0"];
    lock["resolved_dependencies"]["core"] =
        json!({ "version": "0.4.0", "sha256": newer["sha256"], "url": "file:../site/core-0.4.0.scoda" });
    site.need(&["atlas@^1.0.0"]).write(LOCK, lock.to_string());
    site.gdn("package install").fails("the pin core@0.4.0 breaks");
    assert!(!site.path("packages.lock.yaml").exists());
}

#[test]
fn a_changed_hash_fails_in_the_file_and_in_the_index() {
    let (site, other) = (Site::new(), scoda("core@0.3.2", &[], b"other"));
    pinned(&site);
    site.write("../site/core-0.3.2.scoda", &other).gdn("package install").fails("PKG_INTEGRITY_FAIL");
    site.edit(|index| index["packages"]["core"]["versions"]["0.3.2"]["sha256"] = json!(sha256_hex(&other)));
    site.gdn("package install").fails("PKG_INTEGRITY_FAIL").has("core@0.3.2");
    assert!(!site.path("packages.lock.yaml").exists());
}

#[test]
fn its_policy_is_followed() {
    let site = Site::new();
    let mut lock = pinned(&site);
    site.add("extra@1.0.0", &[]).gdn("index yank ../site extra@1.0.0").ok();
    site.need(&["atlas", "extra"]).gdn("package install").fails("--allow-yanked");
    lock["policy"]["allow_yanked"] = json!(true);
    site.write(LOCK, lock.to_string()).gdn("package install").ok().has("extra@1.0.0 is yanked");

    fs::remove_file(site.path(INDEX)).unwrap();
    site.need(&["atlas"]).gdn("package install --offline").ok().has("the pins are used as they are");
    lock["policy"]["offline_ok"] = json!(false);
    site.need(&["atlas"]).write(LOCK, lock.to_string()).gdn("package install --offline").fails("offline_ok");
    site.gdn("package install").fails("there is no index");
    lock["policy"]["offline_ok"] = json!("false");
    site.write(LOCK, lock.to_string()).gdn("package install").fails("without quotes");
}

#[test]
fn a_lockfile_that_falls_behind_or_is_passed_over_is_named() {
    let site = Site::new();
    pinned(&site);
    site.gdn("package install").ok().lacks("older pins");
    site.add("core@0.3.9", &[]).gdn("package update").ok().has("has older pins");
    site.need(&[]).write("package.yaml", gdn_tests::manifest("app@1.0.1", &["atlas"], ""));
    site.gdn("package install").ok().has("the pins of `app-1.0.0.lock.json` are not used");
}

#[test]
fn a_scoped_pin_is_compared_with_its_own_index() {
    let site = Site::new();
    site.gdn("index init ../usual").ok();
    site.write("unrelated.scoda", scoda("org.a@1.0.0", &[], b"unrelated"));
    site.gdn("index add ../usual unrelated.scoda").ok();
    let settings = format!("registry: ../usual\nscopedRegistries:\n  - {{ url: {INDEX}, scopes: [org] }}\n");
    site.add("org.a@1.0.0", &[]).need(&["org.a"]).write(".goondanrc", &settings);
    site.gdn("package lock --format scoda").ok();
    let install = || site.need(&["org.a"]).gdn("package install");
    install().ok().lacks("warning");

    let key = site.gdn("index keygen").ok().stdout;
    site.write(".goondanrc", format!("{settings}registries:\n  {INDEX}: {{ publicKey: {} }}", key.trim()));
    install().fails("is missing");
    site.write(".goondanrc", &settings);
    site.edit(|index| index["packages"]["org.a"]["versions"]["1.0.0"]["sha256"] = json!(sha256_hex(b"")));
    install().fails("PKG_INTEGRITY_FAIL");
    site.edit(|index| index["packages"] = json!({}));
    install().has("its index does not list it");
}
