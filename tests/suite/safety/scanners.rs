//! Real scanners read the SBOM.

use gdn_tests::{Run, tools};
use serde_json::json;

use super::bill::{NAMES, every_kind};
use super::column;
use crate::programs::Programs;

#[test]
#[ignore = "needs syft and osv-scanner, from conda-forge"]
fn syft_reads_every_package_and_osv_scanner_finds_each_vulnerable_one() {
    let (_registry, _files, sandbox) = every_kind();
    sandbox.write("bundles.cdx.json", sandbox.gdn("package sbom").ok().stdout);

    let mut syft = sandbox.command(tools::conda_install("syft", "1.44.0").join("bin/syft"));
    syft.args(["convert", "bundles.cdx.json", "--output", "syft-json"])
        .env("SYFT_CHECK_FOR_APP_UPDATE", "false");
    let read = syft.run().ok().json();
    let mut packages: Vec<_> =
        column(&read["artifacts"], "name").into_iter().zip(column(&read["artifacts"], "type")).collect();
    packages.retain(|(name, _)| *name != "app");
    packages.sort_unstable();
    assert_eq!(packages, NAMES.map(|name| (name, "npm")));

    // The last two must not be found: one is the project's name for an alias, and the other is mended in 1.0.0.
    let flaws = NAMES.iter().map(|name| (*name, "1.0.1")).chain([("short", "1.0.1"), ("plain", "1.0.0")]);
    let folder = "../database/osv-scanner/npm";
    let mut zip = sandbox.command("zip");
    zip.arg("all.zip").current_dir(sandbox.path(folder));
    for (number, (name, fixed)) in flaws.enumerate() {
        let ranges = json!([{ "type": "SEMVER", "events": [{ "introduced": "0" }, { "fixed": fixed }] }]);
        let affected = json!([{ "package": { "ecosystem": "npm", "name": name }, "ranges": ranges }]);
        let flaw = json!({ "id": format!("TEST-{number}"), "modified": "2026-01-01T00:00:00Z", "affected": affected });
        sandbox.write(&format!("{folder}/TEST-{number}.json"), flaw.to_string());
        zip.arg(format!("TEST-{number}.json"));
    }
    zip.run().ok();
    let mut scanner = sandbox.command(tools::conda_install("osv-scanner", "2.2.2").join("bin/osv-scanner"));
    scanner.args(["scan", "source", "--offline", "--format", "json", "--lockfile", "bundles.cdx.json"]);
    let report = scanner
        .env("OSV_SCANNER_LOCAL_DB_CACHE_DIRECTORY", sandbox.path("../database"))
        .run()
        .exits(1)
        .json();
    let packages = report["results"][0]["packages"].as_array().unwrap();
    let mut found: Vec<&str> =
        packages.iter().flat_map(|package| column(&package["vulnerabilities"], "id")).collect();
    found.sort_unstable();
    assert_eq!(found, (0..NAMES.len()).map(|number| format!("TEST-{number}")).collect::<Vec<_>>());
}
