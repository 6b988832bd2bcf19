//! SCODA's hub, and its own client.

use gdn_tests::{Sandbox, manifest, scoda, sha256_hex};
use serde_json::{Value, json};

use crate::cli::locked;
use crate::programs::Programs;

/// A project whose registry is a hub that lists these `(id, dependencies)`. To a hub, no dependency is optional.
fn with_hub(packages: &[(&str, &[&str])]) -> Sandbox {
    let (sandbox, mut index) = (Sandbox::new(), json!({ "hub_version": "1.0", "packages": {} }));
    for (id, dependencies) in packages {
        let ((name, version), archive) = (id.rsplit_once('@').unwrap(), scoda(id, dependencies, b""));
        let ranges = dependencies.iter().map(|text| text.trim_end_matches('?').rsplit_once('@').unwrap());
        index["packages"][name]["latest"] = json!(version);
        index["packages"][name]["versions"][version] = json!({
            "title": format!("Fossils of {name}"), "description": "Ancient arthropods",
            "download_url": format!("{id}.scoda"), "sha256": sha256_hex(&archive), "size_bytes": archive.len(),
            "dependencies": ranges.map(|(name, range)| (name.to_owned(), json!(range))).collect::<serde_json::Map<_, _>>(),
        });
        sandbox.write(&format!("../hub/{id}.scoda"), archive);
    }
    sandbox
        .write("../hub/index.json", index.to_string())
        .write(".goondanrc", "registry: ../hub/index.json\n");
    sandbox.write("package.yaml", manifest("app@1.0.0", &[], ""));
    sandbox
}

#[test]
fn a_short_version_is_padded_with_zeros() {
    for (range, expected) in [("==0.2", "0.2.0"), ("0.2", "0.2.0"), ("<=0.2", "0.2.0"), (">0.2", "0.2.5")] {
        let sandbox =
            with_hub(&[("core@0.2.0", &[]), ("core@0.2.5", &[]), ("top@1.0.0", &[&format!("core@{range}")])]);
        sandbox.gdn("add top").ok();
        assert_eq!(locked(&sandbox), format!("core@{expected} top@1.0.0"), "{range}");
        sandbox.script().ok();
    }
}

#[test]
fn an_optional_dependency_that_the_hub_lacks_is_skipped_with_a_warning() {
    let sandbox = with_hub(&[("top@1.0.0", &["extra@>=1.0.0?"]), ("needy@1.0.0", &["extra@>=1.0.0"])]);
    sandbox.gdn("add top").ok().has("warning").has("extra");
    assert_eq!(locked(&sandbox), "top@1.0.0");
    sandbox.script().ok();
    sandbox.gdn("add needy").fails("PKG_NOT_FOUND").has("extra");
}

#[test]
fn a_versions_title_and_description_are_shown_and_searched() {
    let sandbox = with_hub(&[("top@1.0.0", &[])]);
    sandbox.gdn("package info top").ok().has("Fossils of top").has("Ancient arthropods");
    for word in ["fossils", "arthropods"] {
        sandbox.gdn(&format!("package search {word}")).ok().has("1.0.0");
    }
}

#[test]
fn an_index_with_a_base_url_has_the_fields_of_scodas_client_too() {
    let (sandbox, archive) = (Sandbox::new(), scoda("top@1.0.0", &["core@>=0.1.0"], b""));
    sandbox.write("top.scoda", &archive).gdn("index init bare").ok();
    sandbox
        .gdn("index add bare top.scoda")
        .ok()
        .snapshot("other-client")
        .has("SCODA's own client will not see top@1.0.0");

    sandbox.gdn("index init site --base-url https://example.com/data").ok();
    sandbox.gdn("index add site top.scoda").ok().lacks("will not see");
    let index: Value = serde_json::from_str(&sandbox.read("site/index.json")).unwrap();
    let entry = &index["packages"]["top"]["versions"]["1.0.0"];
    assert_eq!(entry["download_url"], format!("https://example.com/data/{}", entry["url"].as_str().unwrap()));
    assert_eq!([&entry["size_bytes"], &entry["size"]], [archive.len(); 2]);
    assert_eq!(entry["dependencies"], json!({ "core": ">=0.1.0" }));
}
