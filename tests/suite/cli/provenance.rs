//! `inspect` and `sbom`.

use gdn_tests::{Host, Run, manifest, tools};
use serde_json::json;

use super::{LOCKFILE, diamond, project};
use crate::programs::{GDN, Programs};

#[test]
fn inspect_reads_a_stripped_binary_and_compares_it_with_a_lockfile() {
    let (registry, host) = (diamond(), Host::new("inspected"));
    host.write(".goondanrc", format!("registry: {}", registry.url(""))).gdn("package add left").ok();
    host.cargo("rustc -- -C strip=symbols").run().ok();
    std::fs::copy(host.binary("debug"), host.path("app")).unwrap();
    let listed = host.gdn("inspect app").ok().has("host@1.0.0  (local)").stdout;
    let packages = &host.gdn("inspect app --json --check packages.lock.yaml").ok().json()["packages"];
    let integrity = packages[1]["integrity"].as_str().unwrap();
    assert!(listed.contains(&format!("left@1.0.0  {integrity}")) && host.read(LOCKFILE).contains(integrity));

    host.write("other.yaml", host.read(LOCKFILE).replace(integrity, &gdn_tests::sri(b"other")));
    host.gdn("inspect app --check other.yaml").fails("left@1.0.0 is locked as").exits(4);
    host.gdn("package remove left").ok();
    host.gdn("package add @acme/right base@^2").ok();
    let report = host.gdn("inspect app --check packages.lock.yaml").fails("PKG_INTEGRITY_FAIL");
    report
        .has("base@2.0.0 is locked, but the binary has base@1.1.0")
        .has("left@1.0.0 is in the binary, but not locked")
        .has("right@1.0.0 is locked, but not");
    // This one has the marker, as a constant, but no bundles.
    host.gdn(&format!("inspect {GDN}")).fails("holds no gdn packages");
}

#[test]
fn the_sbom_has_every_package_with_its_hash_and_its_edges() {
    let registry = diamond();
    let sandbox = project(&registry, &["@acme/right"]);
    sandbox.gdn("package install --lockfile-only").ok();
    let sbom = sandbox.gdn("package sbom").ok().json();
    let right = &sbom["components"][0];
    let digest = gdn_core::model::integrity::Digest::from_hex(
        gdn_core::model::integrity::Algorithm::Sha512,
        right["hashes"][0]["content"].as_str().unwrap(),
    );
    assert!(sandbox.read(LOCKFILE).contains(&digest.unwrap().to_string()));
    assert!(
        right["purl"]
            .as_str()
            .unwrap()
            .starts_with("pkg:npm/%40acme/right@1.0.0?repository_url=http:%2F%2F127.0.0.1:")
    );
    assert_eq!(sbom["dependencies"][1], json!({ "ref": "@acme/right@1.0.0", "dependsOn": ["base@2.0.0"] }));
}

#[test]
#[ignore = "needs npm, for CycloneDX's own validator"]
fn the_sbom_passes_the_official_schema() {
    const CHECK: &str = "const { Validation, Spec } = require('@cyclonedx/cyclonedx-library');
        new Validation.JsonStrictValidator(Spec.Version.v1dot6).validate(require('fs').readFileSync(0, 'utf8'))
            .then(faults => { if (faults) { console.log(JSON.stringify(faults)); process.exit(1) } })";
    let registry = diamond();
    registry.bundle("built@1.0.0+build.5", &[]);
    let sandbox = project(&registry, &["@acme/right", "left", "built", "file:../mine"]);
    sandbox
        .write("../mine/package.yaml", manifest("mine@0.1.0", &["base"], ""))
        .gdn("package install --lockfile-only")
        .ok();
    sandbox.write(
        LOCKFILE,
        sandbox.read(LOCKFILE).replace(&registry.url("/left/-/"), "file:../my registry/한/"),
    );
    let modules = tools::npm_install("@cyclonedx/cyclonedx-library@7.1.0");
    let validate =
        |sbom: &str| sandbox.command("node").args(["-e", CHECK]).env("NODE_PATH", &modules).run_with(sbom);
    let sbom = sandbox.gdn("package sbom").ok().stdout;
    validate(&sbom).ok();
    let (_registry, _files, every_kind) = crate::safety::bill::every_kind();
    validate(&every_kind.gdn("package sbom").ok().stdout).ok();
    crate::safety::workspace(&every_kind, &registry, &["left"]);
    every_kind.command("cargo").args(["generate-lockfile", "--offline"]).run().ok();
    validate(&every_kind.gdn("package sbom").ok().has("compositions").stdout).ok();
    std::fs::remove_file(every_kind.path("package.yaml")).unwrap();
    validate(&every_kind.gdn("package sbom --workspace").ok().stdout).ok();
    validate(&sbom.replace("SHA-512", "SHA-513")).fails("alg");
}
