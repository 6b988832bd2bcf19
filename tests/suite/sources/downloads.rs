//! `spec.downloads`: one name and one version, with a file for each target.

use std::process::Command;

use gdn_tests::{Host, Run, Sandbox, Server, files_in, manifest, sha256_hex, tgz};
use serde_json::json;

use super::{CARGO_TOML, empty_crate, unpacked};
use crate::programs::Programs;

/// Each variant, and the builds that it fits.
const VARIANTS: [(&str, &str); 6] = [
    ("linux-x64-v8", r#"'cfg(all(target_os = "linux", feature = "v8"))'"#),
    ("linux-x64", "x86_64-unknown-linux-gnu"),
    ("linux-arm64", "aarch64-unknown-linux-gnu"),
    ("mac-x64", "x86_64-apple-darwin"),
    ("mac-arm64", "aarch64-apple-darwin"),
    ("win-x64", "x86_64-pc-windows-msvc"),
];

fn archive(version: &str, variant: &str) -> Vec<u8> {
    let library = if variant.starts_with("win") { "bin/pdf.dll" } else { "lib/libpdf.so" };
    tgz(&[(library, format!("{version} {variant}")), ("LICENSE", format!("Terms of {}", &variant[..3]))])
}

/// Serves the releases 1.9 and 1.10 whole. 1.11 lacks a file, and a file of 1.12 does not match its checksum.
fn releases() -> Server {
    let mut files = Vec::new();
    for version in ["1.9", "1.10", "1.11", "1.12"] {
        let line = |(variant, _)| format!("{}  pdf-{variant}.tgz\n", sha256_hex(&archive(version, variant)));
        files.push((format!("/{version}/SHA256SUMS"), VARIANTS.map(line).concat().into_bytes()));
        for (variant, _) in VARIANTS {
            let bytes = match (version, variant) {
                ("1.11", "mac-x64") => continue,
                ("1.12", "mac-x64") => archive("tampered", variant),
                _ => archive(version, variant),
            };
            files.push((format!("/{version}/pdf-{variant}.tgz"), bytes));
        }
    }
    Server::files(files)
}

fn write_manifest(sandbox: &Sandbox, server: &Server, variants: &[(&str, &str)]) {
    let (root, line) =
        (server.url(""), |(name, target): &(&str, &str)| format!("      {name}.tgz: {target}\n"));
    let spec = format!(
        "dist: []\ndownloads:\n  # The renderer.\n  pdf:\n    version: 1.9 # Follow upstream.\n    \
         url: {root}/{{version}}/pdf-{{variant}}\n    checksums: {root}/{{version}}/SHA256SUMS\n    \
         license: BSD-3-Clause\n    purl: pkg:github/demo/pdf@{{version}}\n    variants:\n{}",
        variants.iter().map(line).collect::<String>()
    );
    sandbox.write("package.yaml", manifest("app@1.0.0", &[], &spec));
}

/// A crate that has pinned release 1.9, with an empty store.
fn pinned() -> (Sandbox, Server) {
    let (sandbox, server) = (empty_crate(), releases());
    sandbox.write("Cargo.toml", format!("{CARGO_TOML}[features]\nv8 = []\n"));
    write_manifest(&sandbox, &server, &VARIANTS);
    sandbox.gdn("install").ok().lacks("warning");
    forget(&sandbox, &server);
    (sandbox, server)
}

fn forget(sandbox: &Sandbox, server: &Server) {
    std::fs::remove_dir_all(sandbox.home().join(".goondan")).unwrap();
    server.take_requests();
}

fn script_for(sandbox: &Sandbox, target: &str) -> Command {
    let mut script = sandbox.script_command();
    script.env("TARGET", target).env("CARGO_CFG_TARGET_OS", target.split('-').nth(2).unwrap());
    script.env("CARGO_PKG_NAME", "app").env("CARGO_PKG_VERSION", "1.0.0");
    script
}

const LINUX: &str = "x86_64-unknown-linux-gnu";

#[test]
fn six_variants_move_by_one_command_and_a_build_fetches_exactly_one() {
    let (sandbox, server) = pinned();
    let before = sandbox.read("package.yaml");
    sandbox.gdn("update pdf --to 1.10").ok().has("1.9").has("1.10");
    assert_eq!(sandbox.read("package.yaml"), before.replace("version: 1.9", "version: \"1.10\""));
    assert_eq!(sandbox.read("packages.lock.yaml").matches("/1.10/pdf-").count(), 6);
    forget(&sandbox, &server);

    script_for(&sandbox, "aarch64-apple-darwin").run().ok().lacks("warning");
    let paths: Vec<_> = server.take_requests().into_iter().map(|request| request.path).collect();
    assert_eq!(paths, ["/1.10/pdf-mac-arm64.tgz"]);
    assert_eq!(sandbox.generated()["packages"][0]["version"], "1.10");
}

#[test]
fn the_first_variant_that_fits_the_target_and_the_features_is_used() {
    let (sandbox, _server) = pinned();
    assert_eq!(unpacked(&mut script_for(&sandbox, LINUX), "pdf")["lib/libpdf.so"], "1.9 linux-x64");
    let with_feature = unpacked(script_for(&sandbox, LINUX).env("CARGO_FEATURE_V8", "1"), "pdf");
    assert_eq!(with_feature["lib/libpdf.so"], "1.9 linux-x64-v8");

    let mut elsewhere = script_for(&sandbox, "x86_64-unknown-freebsd");
    elsewhere.run().ok();
    assert_eq!(sandbox.generated()["packages"].as_array().unwrap().len(), 1);
    elsewhere.arg("pdf").run().fails("PKG_NO_VARIANT").has("win-x64.tgz for x86_64-pc-windows-msvc");
    elsewhere.env("DOCS_RS", "1").run().ok().has("placeholder=");
}

#[test]
fn a_release_with_a_missing_or_a_tampered_file_moves_nothing() {
    let (sandbox, _server) = pinned();
    let before = files_in(&sandbox.path(""));
    sandbox.gdn("update pdf --to 1.11").fails("PKG_NOT_FOUND").has("pdf-mac-x64.tgz");
    sandbox.gdn("update pdf --to 1.12").fails("PKG_INTEGRITY_FAIL").has("pdf-mac-x64.tgz");
    sandbox.gdn("update pdf@1.10 --to 1.10").fails("PKG_USAGE");
    assert_eq!(files_in(&sandbox.path("")), before);
}

#[test]
fn an_address_without_the_version_is_not_given_a_new_one() {
    let (sandbox, _server) = pinned();
    sandbox.write("package.yaml", sandbox.read("package.yaml").replace("/{version}/", "/1.9/"));
    sandbox.gdn("update pdf --to 1.10").fails("PKG_USAGE").has("would stay the same");
}

#[test]
fn an_edit_by_hand_fails_the_build_until_install_has_pinned_it() {
    let (sandbox, server) = pinned();
    sandbox.gdn("install --lockfile-only").ok();
    assert_eq!(server.take_requests().len(), 0);
    sandbox.write("package.yaml", sandbox.read("package.yaml").replace("version: 1.9", "version: 1.10"));
    script_for(&sandbox, LINUX).run().fails("PKG_LOCK_OUTDATED");
    sandbox.gdn("install --frozen-lockfile").fails("PKG_LOCK_OUTDATED");
    sandbox.gdn("install").ok();
    assert_eq!(unpacked(&mut script_for(&sandbox, LINUX), "pdf")["lib/libpdf.so"], "1.10 linux-x64");
}

#[test]
fn a_variant_that_no_build_chooses_is_a_warning() {
    let (sandbox, server) = pinned();
    write_manifest(&sandbox, &server, &[("linux-x64", "cfg(unix)"), VARIANTS[2], VARIANTS[5]]);
    for command in ["install", "validate"] {
        sandbox.gdn(command).ok().has("warning").has("linux-arm64.tgz").lacks("win-x64.tgz");
    }
}

#[test]
fn every_report_knows_a_download_and_vendor_covers_all_variants() {
    let (sandbox, server) = pinned();
    sandbox.gdn("list").ok().has("pdf@1.9").has("mac-arm64.tgz for aarch64-apple-darwin");
    sandbox
        .gdn("package licenses")
        .ok()
        .has("pdf@1.9 (BSD-3-Clause)")
        .has("Terms of lin")
        .has("Terms of win");
    let component = &sandbox.gdn("package sbom").ok().json()["components"][0];
    assert_eq!(
        [&component["version"], &component["purl"]],
        [&json!("1.9"), &json!("pkg:github/demo/pdf@1.9")]
    );
    assert_eq!(component["externalReferences"].as_array().unwrap().len(), 6);
    sandbox.gdn("package fetch").ok().has("6 archives");
    sandbox.gdn("pack").fails("the download pdf@1.9 would be ignored");

    sandbox.gdn("package vendor").ok();
    forget(&sandbox, &server);
    let files = unpacked(script_for(&sandbox, "x86_64-pc-windows-msvc").env("GDN_OFFLINE", "1"), "pdf");
    assert_eq!(files["bin/pdf.dll"], "1.9 win-x64");

    sandbox.gdn("remove pdf@1.9").ok();
    assert!(
        !sandbox.read("package.yaml").contains("downloads")
            && !sandbox.read("packages.lock.yaml").contains("pdf")
    );
}

#[test]
fn a_pattern_must_match_in_some_variant() {
    let (sandbox, _server) = pinned();
    let cargo_toml = sandbox.read("Cargo.toml") + "[package.metadata.gdn.packages.pdf]\n";
    sandbox.write("Cargo.toml", format!("{cargo_toml}include = ['lib', 'bin']"));
    sandbox.gdn("validate").ok().lacks("warning");
    assert_eq!(unpacked(&mut script_for(&sandbox, LINUX), "pdf").len(), 1);
    sandbox.write("Cargo.toml", format!("{cargo_toml}include = ['lib', 'bim']"));
    sandbox.gdn("validate").fails("`bim` matches no file");
}

#[test]
#[ignore = "needs curl"]
fn the_step_in_the_error_of_an_offline_build_works_with_curl_alone() {
    let (sandbox, server) = pinned();
    sandbox.write(
        "Cargo.toml",
        sandbox.read("Cargo.toml") + "[package.metadata.gdn.packages.pdf]\noverride-env = 'PDF_DIR'",
    );
    let mut script = script_for(&sandbox, LINUX);
    let failure = script.env("GDN_OFFLINE", "1").run().fails("PKG_OFFLINE");
    let message =
        failure.has("the crate app 1.0.0").has("SHA-512").has("`PDF_DIR`").has(&server.url("/1.9/")).text();
    let step = message.split('`').find(|part| part.starts_with("curl ")).unwrap();
    sandbox.command("sh").args(["-c", step]).run().ok();
    script.env("GDN_VENDOR", "elsewhere").run().fails("where no file has that hash");
    script.env("GDN_VENDOR", sandbox.path("downloads")).run().ok();
}

#[test]
fn a_host_reads_its_variant_and_a_wrong_target_names_the_others() {
    let (host, server) = (Host::new("download-host"), releases());
    write_manifest(&host, &server, &[("win-x64", "wasm32-unknown-unknown"), ("linux-x64", "cfg(all())")]);
    host.gdn("install").ok();
    host.build_and_run().has("package pdf@1.9 sha512-").has("\"1.9 linux-x64\"");
    let check = format!("inspect {} --check packages.lock.yaml", host.binary("debug").display());
    host.gdn(&check).ok().has("pdf@1.9").lacks("warning");
    host.gdn("update pdf --to 1.10").ok();
    host.gdn(&check).fails("pdf@1.10 is locked, but the binary has pdf@1.9");

    write_manifest(&host, &server, &[("win-x64", "wasm32-unknown-unknown")]);
    host.gdn("install").ok();
    let main = "static B: gdn_embed::Bundles = gdn_embed::include_bundles!();\n\
                fn main() { gdn_embed::file!(B, \"pdf\", \"LICENSE\"); }";
    host.write("src/main.rs", main);
    host.build().fails("PKG_NO_VARIANT").has("win-x64.tgz for wasm32-unknown-unknown");
}
