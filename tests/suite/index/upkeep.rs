//! `gdn index init`, `add`, `yank`, `unyank` and `verify`, and publishing to a folder.

use std::{fs, thread};

use gdn_tests::bad::malformed_archives;
use gdn_tests::{Run, files_in, manifest, scoda, sha256_hex, tgz};
use serde_json::json;

use super::{INDEX, Site};
use crate::programs::Programs;

#[test]
fn an_entry_comes_from_the_archives_own_manifest() {
    let (site, archive) =
        (Site::new(), scoda("atlas@1.0.0", &["core@>=0.3.0,<0.4.0", "extra@1.0.0?"], b"rows"));
    site.write("any.zip", &archive);
    let mut command = site.gdn_command("index add ../site any.zip --url https://host.test/a.scoda");
    command.env("SOURCE_DATE_EPOCH", "86400").run().ok();
    let expected = json!({
        "url": "https://host.test/a.scoda", "sha256": sha256_hex(&archive), "size": archive.len(),
        "content_type": "application/zip", "published_at": "1970-01-02T00:00:00Z", "yanked": false, "provides": [],
        "requires": [
            { "name": "core", "range": ">=0.3.0,<0.4.0", "required": true },
            { "name": "extra", "range": "1.0.0", "required": false },
        ],
        "download_url": "https://host.test/a.scoda", "size_bytes": archive.len(),
        "created_at": "1970-01-02T00:00:00Z", "dependencies": { "core": ">=0.3.0,<0.4.0", "extra": "1.0.0" },
    });
    assert_eq!(
        site.index()["packages"]["atlas"],
        json!({ "latest": "1.0.0", "versions": { "1.0.0": expected } })
    );
    assert_eq!(site.index()["generated_at"], "1970-01-02T00:00:00Z");
    assert_eq!(files_in(&site.path("../site")).len(), 2);
}

#[test]
fn latest_moves_only_to_a_higher_stable_version() {
    let site = Site::new();
    let latest = ["1.0.0-rc.1", "1.2.0", "1.1.0", "2.0.0-rc.1", "1.10.0"]
        .map(|version| site.add(&format!("a@{version}"), &[]).index()["packages"]["a"]["latest"].to_string());
    assert_eq!(latest.join(" "), r#""1.0.0-rc.1" "1.2.0" "1.2.0" "1.2.0" "1.10.0""#);
}

#[test]
fn latest_is_a_pre_release_only_until_there_is_a_stable_version() {
    let site = Site::new();
    let add =
        |version: &str| site.add(&format!("a@{version}"), &[]).index()["packages"]["a"]["latest"].clone();
    let latest = ["2.0.0-rc.2", "2.0.0-rc.1", "2.0.0-rc.3", "1.0.0"].map(add);
    assert_eq!(latest, ["2.0.0-rc.2", "2.0.0-rc.2", "2.0.0-rc.3", "1.0.0"]);
    site.edit(|index| index["packages"]["a"]["latest"] = json!("2.0.0-rc.1"));
    assert_eq!(["1.1.0", "2.0.0"].map(add), ["2.0.0-rc.1", "2.0.0"]);
}

#[test]
fn latest_is_never_a_yanked_version() {
    let site = Site::new();
    let latest = || site.index()["packages"]["a"]["latest"].as_str().unwrap_or("none").to_owned();
    let after = |command: &str, version: &str| {
        site.gdn(&format!("index {command} ../site a@{version}")).ok();
        site.gdn("index verify ../site").ok();
        latest()
    };
    site.add("a@1.0.0", &[]).add("a@1.1.0", &[]).add("a@2.0.0-rc.1", &[]).add("a@2.0.0", &[]);
    assert_eq!([after("yank", "1.1.0"), after("yank", "2.0.0")], ["2.0.0", "1.0.0"]);
    site.add("a@1.2.0", &[]);
    assert_eq!([latest(), after("yank", "1.2.0"), after("yank", "1.0.0")], ["1.2.0", "1.0.0", "2.0.0-rc.1"]);
    assert_eq!([after("yank", "2.0.0-rc.1"), after("unyank", "2.0.0-rc.1")], ["none", "2.0.0-rc.1"]);
    let restored = ["1.1.0", "2.0.0", "1.2.0"].map(|version| after("unyank", version));
    assert_eq!(restored, ["1.1.0", "2.0.0", "2.0.0"]);
    // Another tool may have left `latest` on a yanked version.
    site.edit(|index| index["packages"]["a"]["versions"]["2.0.0"]["yanked"] = json!(true));
    assert_eq!(after("yank", "2.0.0"), "1.2.0");
}

#[test]
fn a_restricted_archive_is_listed_only_when_that_is_asked_for() {
    let site = Site::new();
    let archive = tgz(&[("package.yaml", manifest("a@1.0.0", &[], "resources: []\naccess: restricted"))]);
    let before = files_in(&site.path("../site"));
    site.offer(&archive, "").fails("cannot restrict a package").has("--access public");
    assert!(files_in(&site.path("../site")) == before);
    site.offer(&archive, "--access public").ok().has("Added");
}

#[test]
fn init_names_the_flags_that_a_kept_index_does_not_get() {
    let site = Site::new();
    site.gdn("index init ../site --name site").ok().lacks("warning");
    let outcome = site.gdn("index init ../site --name other --base-url https://host.test/").ok();
    outcome.has("`--name` is ignored").has("edit `registry.base_url`");
}

#[test]
fn the_bytes_do_not_depend_on_the_order_of_adds() {
    let fill = |ids: [&str; 4]| {
        let site = Site::new();
        for id in ids {
            site.write("archive", scoda(id, &[], b""));
            site.gdn_command("index add ../site archive").env("SOURCE_DATE_EPOCH", "1").run().ok();
        }
        site.read(INDEX)
    };
    assert_eq!(
        fill(["a@1.9.0", "a@1.10.0", "b@1.0.0", "@s/c@1.0.0"]),
        fill(["b@1.0.0", "a@1.10.0", "@s/c@1.0.0", "a@1.9.0"])
    );
}

#[test]
fn a_change_raises_the_serial_and_leaves_every_other_line_alone() {
    let site = Site::new();
    site.add("a@1.0.0", &[]).edit(|index| {
        index["packages"]["a"]["homepage"] = json!("https://a.test");
        index["packages"]["a"]["versions"]["1.0.0"]["x-size"] = json!("@");
    });
    site.write(INDEX, site.read(INDEX).replace("\"@\"", "1.50e30"));
    let lines = || {
        site.read(INDEX).lines().filter(|line| !line.contains("generated_at")).map(str::to_owned).collect()
    };
    let before: Vec<String> = lines();
    site.gdn("index yank ../site a@1.0.0").ok();
    site.gdn("index yank ../site a@1.0.0").ok().has("yanked already");
    let changed: Vec<_> = lines().into_iter().filter(|line| !before.contains(line)).collect();
    assert_eq!(changed, ["  \"serial\": 3,", "          \"yanked\": true,"]);
    site.add("a@1.1.0", &[]);
    assert!(site.read(INDEX).contains("1.50e30") && site.read(INDEX).contains("homepage"));
    site.gdn("index yank ../site a@3.0.0").fails("it lists 1.0.0, 1.1.0");
}

#[test]
fn a_refused_or_repeated_add_changes_nothing() {
    let site = Site::new();
    let before = files_in(&site.add("a@1.0.0", &[]).path("../site"));
    site.add("a@1.0.0", &[]).gdn("index init ../site").ok().has("Kept");
    for id in ["a@1.0.0", "a@1.0.0+build"] {
        site.offer(&scoda(id, &[], b"other"), "").fails("with other bytes");
    }
    let new = scoda("b@1.0.0", &[], b"");
    site.offer(&new, "--dry-run").ok();
    site.offer(&new, &format!("--sha256 {}", sha256_hex(b""))).fails("PKG_INTEGRITY_FAIL");
    site.offer(&new, "--url https://me:secret@host.test/b").fails("credentials").lacks("secret");
    site.offer(&tgz(&[("package.yaml", manifest("b@1.0.0", &["file:../c"], ""))]), "")
        .fails("PKG_SCHEMA_INVALID");
    for bad in malformed_archives() {
        println!("{}", bad.name);
        site.offer(&bad.bytes, "--name bad").fails("PKG_");
    }
    assert!(files_in(&site.path("../site")) == before);
}

#[test]
fn concurrent_adds_lose_nothing() {
    let site = Site::new();
    thread::scope(|scope| {
        for number in 0..24 {
            let site =
                site.write(&format!("{number}"), scoda(&format!("p{}@1.{number}.0", number % 3), &[], b""));
            scope.spawn(move || site.gdn(&format!("index add ../site {number}")).ok());
        }
    });
    let report = site.gdn("index verify ../site --json").ok().json();
    assert_eq!([&report["versions"], &report["serial"]], [24, 25]);
}

#[test]
fn verify_reports_every_entry_that_differs_from_its_file() {
    let site = Site::new();
    for name in ["sound", "lost", "changed", "misstated", "renamed"] {
        site.add(&format!("{name}@1.0.0"), &[]);
    }
    let server = site.serve("");
    site.gdn(&format!("index verify {}", server.url("/repo"))).ok().has("5 versions");
    // A copy in the store must not hide the change.
    site.gdn("package add changed").ok();
    fs::remove_file(site.path("../site/lost-1.0.0.scoda")).unwrap();
    site.write("../site/changed-1.0.0.scoda", scoda("changed@1.0.0", &[], b""));
    site.edit(|index| {
        let packages = &mut index["packages"];
        packages["misstated"]["versions"]["1.0.0"]["requires"] = json!([{ "name": "x", "range": "1.0.0" }]);
        packages["renamed"]["versions"]["1.0.0"] = packages["misstated"]["versions"]["1.0.0"].clone();
    });
    for index in ["../site", &server.url("/repo/index.json")] {
        let outcome = site.gdn(&format!("index verify {index}")).fails("PKG_INTEGRITY_FAIL").lacks("sound");
        outcome.has("lost@1.0.0").has("changed@1.0.0").has("only the index has x@1.0.0").has("renamed@1.0.0");
    }
}

#[test]
fn publish_packs_and_adds_in_one_step() {
    let site = Site::new();
    site.write("tools/package.yaml", manifest("@acme/tools@1.0.0", &[], "resources: []"))
        .write("tools/dist/a", "a");
    site.gdn("package publish --manifest-path tools --tag beta").fails("has no tags");
    site.gdn("package publish --manifest-path tools --dry-run").ok();
    site.gdn("package add @acme/tools").fails("PKG_NOT_FOUND");
    site.gdn("package publish --manifest-path tools").ok();
    site.gdn("package add @acme/tools").ok();
    site.gdn("package unpublish @acme/tools --yes").fails("gdn index yank");
    let _server = site.serve("");
    site.gdn("package publish --manifest-path tools").fails("gdn index add");
}

#[test]
fn the_same_bytes_can_get_another_address() {
    let (site, archive) = (Site::new(), scoda("a@1.0.0", &[], b""));
    site.offer(&archive, "--url wrong.scoda").ok().has("names no file");
    site.write("../site/right.scoda", &archive).gdn("index verify ../site").fails("gdn index add --url");
    site.offer(&archive, "--url right.scoda").ok().has("Moved");
    assert_eq!(site.gdn("index verify ../site --json").ok().json()["serial"], 3);
}

#[test]
fn publish_lists_a_plain_name_under_the_given_scope() {
    let site = Site::new();
    site.write("tools/package.yaml", manifest("tools@1.0.0", &[], "resources: []"))
        .write("tools/dist/a", "a");
    site.gdn("package publish --manifest-path tools --scope @acme").ok();
    site.gdn("package add tools").fails("PKG_NOT_FOUND");
    site.gdn("package add @acme/tools").ok();
    site.gdn("index verify ../site").ok();
}

#[test]
fn a_repeated_add_names_a_damaged_copy_or_a_missing_hash() {
    let (site, archive) = (Site::new(), scoda("a@1.0.0", &[], b""));
    site.offer(&archive, "").ok();
    site.write("../site/a-1.0.0.scoda", "damaged");
    site.offer(&archive, "").fails("PKG_INTEGRITY_FAIL").has("move that file away");
    std::fs::remove_file(site.path("../site/a-1.0.0.scoda")).unwrap();
    site.offer(&archive, "").ok().has("Restored");
    site.edit(|index| index["packages"]["a"]["versions"]["1.0.0"]["sha256"] = "".into());
    site.offer(&archive, "").fails("with no `sha256`");
}

#[test]
fn a_scoda_version_may_have_fewer_than_three_numbers() {
    let site = Site::new();
    site.add("core@1.2", &[]).add("atlas@2", &["core@1.2"]);
    assert_eq!(site.index()["packages"]["core"]["latest"], "1.2.0");
    site.offer(&scoda("core@1.x", &[], b""), "").fails("`1.x` is not a semantic version");
    // SCODA's own tools list the version as it is written.
    site.write(INDEX, site.read(INDEX).replace("\"1.2.0\"", "\"1.2\""));
    site.gdn("index verify ../site").ok();
    site.offer(&scoda("core@1.2.0", &[], b"other"), "").fails("with other bytes");
    site.gdn("package add atlas").ok().has("atlas@2.0.0").has("core@1.2.0");
    site.script().ok();
}
