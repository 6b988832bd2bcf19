//! What the SBOM and the notices cover, and under which names.

use gdn_tests::{MockRegistry, Sandbox, Server, manifest, tgz};
use serde_json::json;

use super::{column, publish, workspace};
use crate::cli::npm_choices::plain;
use crate::cli::project;
use crate::programs::Programs;

/// An installed project that has an npm package at version 1.0.0 in each way that one can ship.
pub(crate) fn every_kind() -> (MockRegistry, Server, Sandbox) {
    let registry = MockRegistry::new();
    ["plain", "@acme/scoped", "aliased", "linked"]
        .iter()
        .for_each(|name| publish(&registry, &format!("{name}@1.0.0"), &[]));
    let own = |name: &str| json!({ "name": name, "version": "1.0.0", "license": "MIT" }).to_string();
    let npm_archive =
        |name: &str| tgz(&[("package.json", own(name)), ("LICENSE", format!("Terms of {name}"))]);
    let outer = tgz(&[("package.json", own("odd-link")), ("node_modules/inner/package.json", own("inner"))]);
    let files = Server::files([
        ("/1.tgz", npm_archive("by-url")),
        ("/2.tgz", outer.clone()),
        ("/3.tgz", npm_archive("downloaded")),
    ]);
    registry.archive("odd-link@1.0.0", &[], outer);
    registry.edit("odd-link", |document| {
        document["versions"]["1.0.0"]["dist"]["tarball"] = json!(files.url("/2.tgz"))
    });
    let dependencies = [
        "plain",
        "@acme/scoped",
        "short@npm:aliased",
        "linked",
        "odd-link",
        &format!("web@{}", files.url("/1.tgz")),
    ];
    let downloads = format!("downloads:\n  sdk: {{ version: r7, url: '{}' }}", files.url("/3.tgz"));
    let sandbox = project(&registry, &[]);
    sandbox.write("package.yaml", manifest("app@1.0.0", &dependencies, &downloads));
    sandbox.write("Cargo.toml", "[package]\nname = \"app\"\n[package.metadata.gdn.packages]\nlinked.embed = false\nsdk.embed = false\n");
    sandbox.gdn("install").ok();
    (registry, files, sandbox)
}

/// The names that the packages of [`every_kind`] are published under.
pub(super) const NAMES: [&str; 8] =
    ["@acme/scoped", "aliased", "by-url", "downloaded", "inner", "linked", "odd-link", "plain"];

#[test]
fn all_that_ships_is_listed_under_the_name_that_it_is_published_by() {
    let (_registry, files, sandbox) = every_kind();
    let sbom = sandbox.gdn("package sbom").ok().json();
    let mut components: Vec<_> =
        column(&sbom["components"], "name").into_iter().zip(column(&sbom["components"], "purl")).collect();
    components.sort_unstable();
    assert_eq!(components.iter().map(|(name, _)| *name).collect::<Vec<_>>(), NAMES);
    for (name, purl) in &components {
        assert!(purl.starts_with(&format!("pkg:npm/{}@1.0.0", name.replace('@', "%40"))), "{purl}");
    }
    for (index, path) in [(2, "/1.tgz"), (6, "/2.tgz")] {
        assert!(
            components[index].1.ends_with(&format!("?download_url={}", files.url(path).replace('/', "%2F")))
        );
    }
    assert!(
        sbom["dependencies"]
            .as_array()
            .unwrap()
            .contains(&json!({ "ref": "odd-link@1.0.0", "dependsOn": ["inner@1.0.0"] }))
    );
    let notices = sandbox
        .gdn("package licenses")
        .ok()
        .snapshot("no-licence")
        .has("==== aliased@1.0.0")
        .has("==== linked@1.0.0");
    notices.has("==== by-url@1.0.0 (MIT)").has("Terms of downloaded");
}

#[test]
fn the_serial_number_follows_the_content_and_nothing_else() {
    let (_registry, _files, sandbox) = every_kind();
    let first = sandbox.gdn("package sbom").ok();
    for file in ["package.yaml", "packages.lock.yaml", "Cargo.toml"] {
        sandbox.write(&format!("../copy/{file}"), sandbox.read(file));
    }
    assert_eq!(
        sandbox.gdn("package sbom --manifest-path ../copy --state-root ../other").ok().stdout,
        first.stdout
    );
    let serial = first.json()["serialNumber"].as_str().unwrap().to_owned();
    assert_eq!(
        serial.strip_prefix("urn:uuid:").unwrap().split('-').map(str::len).collect::<Vec<_>>(),
        [8, 4, 4, 4, 12]
    );
    sandbox.gdn("remove plain").ok();
    sandbox.gdn("package sbom").ok().lacks(&serial);
}

#[test]
fn only_a_valid_spdx_expression_is_given_as_one() {
    let expressions =
        ["MIT", "(MIT OR Apache-2.0)", "GPL-2.0+", "Apache-2.0 WITH LLVM-exception", "LicenseRef-Mine"];
    let names = [
        "BSD",
        "Proprietary",
        "UNLICENSED",
        "MIT or ISC",
        "MIT OR BSD",
        "(MIT",
        "MIT/X11",
        "SEE LICENSE IN é",
    ];
    let registry = MockRegistry::new();
    let packages = (10..).zip(expressions.iter().chain(&names)).map(|(number, license)| {
        plain(&registry, &format!("p{number}@1.0.0"), json!({ "license": license }));
        format!("p{number}")
    });
    let sandbox = project(&registry, &[]);
    sandbox.gdn(&format!("add {}", packages.collect::<Vec<_>>().join(" "))).ok();
    let sbom = sandbox.gdn("package sbom").ok().json();
    let given: Vec<_> =
        sbom["components"].as_array().unwrap().iter().map(|it| it["licenses"][0].clone()).collect();
    let as_names = names.map(|name| json!({ "license": { "name": name } }));
    assert_eq!(given, [&expressions.map(|text| json!({ "expression": text }))[..], &as_names].concat());
}

#[test]
fn a_workspace_has_one_bill_with_the_crates_that_it_depends_on() {
    let (registry, theirs) = (MockRegistry::new(), MockRegistry::new());
    publish(&registry, "dom@1.0.0", &[]);
    ["dom@1.0.0", "chart@1.0.0"].iter().for_each(|id| publish(&theirs, id, &[]));
    let sandbox = project(&registry, &["dom"]);
    workspace(&sandbox, &theirs, &["dom", "chart"]);
    sandbox.gdn("install").ok();
    let edges = json!([
        { "ref": "app@1.0.0", "dependsOn": ["dom@1.0.0", "widgets@1.0.0"] },
        { "ref": "dom@1.0.0", "dependsOn": [] },
        { "ref": "widgets@1.0.0", "dependsOn": ["chart@1.0.0", "dom@1.0.0#2"] },
        { "ref": "chart@1.0.0", "dependsOn": [] },
        { "ref": "dom@1.0.0#2", "dependsOn": [] },
    ]);
    assert_eq!(sandbox.gdn("package sbom --workspace").ok().json()["dependencies"], edges);
    let notices = || sandbox.gdn("package licenses --workspace --json").ok().json();
    assert_eq!(column(&notices()["packages"], "name"), ["chart", "dom"]);

    // A program may embed nothing itself.
    std::fs::remove_file(sandbox.path("package.yaml")).unwrap();
    let sbom = sandbox.gdn("package sbom --workspace").ok().json();
    assert_eq!(sbom["dependencies"][0], json!({ "ref": "workspace", "dependsOn": ["widgets@1.0.0"] }));
    assert_eq!(column(&notices()["packages"], "name"), ["chart", "dom"]);
}

#[test]
fn a_dead_address_takes_only_its_own_details_from_the_bill() {
    let (_registry, files, sandbox) = every_kind();
    drop(files);
    std::fs::remove_dir_all(sandbox.home().join(".goondan")).unwrap();
    sandbox.write(
        "package.yaml",
        sandbox.read("package.yaml").replace("    - \"plain\"", "    - plain\n    - own@file:www"),
    );
    sandbox.write(
        "www/lib/node_modules/dom/package.json",
        r#"{"name": "dom", "version": "2.0.0", "license": "ISC"}"#,
    );
    let bill = sandbox.gdn("sbom").ok().has("left out for odd-link@1.0.0, ").has("pkg:npm/dom@2.0.0");
    assert!(!bill.stderr.contains("plain"), "{}", bill.stderr);
}

#[test]
fn a_download_is_listed_with_its_pinned_version() {
    let sandbox = project(&MockRegistry::new(), &[]);
    let archive = tgz(&[("package.json", r#"{"name": "real", "version": "0.0.0-development"}"#)]);
    for version in ["5.1.0", "5.2.0", "1 beta"] {
        sandbox.write(&format!("{version}.tgz"), &archive);
    }
    let downloads = "downloads:
  a: {version: 5.1.0, url: 'file:{version}.tgz'}
  b: {version: 5.1.0, url: 'file:{version}.tgz', purl: 'pkg:npm/literal@5.1.0'}
  c: {version: 1 beta, url: 'file:{version}.tgz', purl: 'pkg:generic/c@{version}'}";
    sandbox.write("package.yaml", manifest("app@1.0.0", &[], downloads)).gdn("install").ok();
    sandbox.gdn("update b --to 5.2.0").ok();
    let components = &sandbox.gdn("sbom").ok().json()["components"];
    assert_eq!(column(components, "version"), ["5.1.0", "5.2.0", "1 beta"]);
    assert_eq!(
        column(components, "purl"),
        ["pkg:npm/real@5.1.0?download_url=file:5.1.0.tgz", "pkg:npm/literal@5.2.0", "pkg:generic/c@1%20beta"]
    );
    sandbox.gdn("licenses").ok().has("==== real@5.1.0").has("==== literal@5.2.0");
}

#[test]
fn the_packages_inside_each_variant_are_listed() {
    let sandbox = project(&MockRegistry::new(), &[]);
    for name in ["a", "b"] {
        let inner = json!({ "name": name, "version": "2.0.0" }).to_string();
        sandbox.write(&format!("{name}.tgz"), tgz(&[(&*format!("node_modules/{name}/package.json"), inner)]));
    }
    let download = "downloads:\n  sdk: {version: '1', url: 'file:{variant}.tgz', variants: {a: cfg(unix), b: cfg(windows)}}";
    sandbox.write("package.yaml", manifest("app@1.0.0", &[], download)).gdn("install").ok();
    sandbox.gdn("sbom").ok().has("pkg:npm/a@2.0.0").has("pkg:npm/b@2.0.0");
}
