//! Which variant a build takes under `for: host`, a list of targets and `manual`, and which ones `install` fetches.

use std::process::Command;

use gdn_tests::{Response, Run, Sandbox};

use super::site::{Site, edit, empty_home, refused, tar};
use super::{CARGO_TOML, unpacked};
use crate::cli::asked;
use crate::programs::Programs;

const LINUX: &str = "x86_64-unknown-linux-gnu";
const MAC: &str = "aarch64-apple-darwin";
const WASM: &str = "wasm32-unknown-unknown";

const VARIANTS: &str = "  cuda: manual
  gpu: cfg(all(target_os = \"linux\", feature = \"gpu\"))
  linux: [x86_64-unknown-linux-gnu, x86_64-unknown-linux-musl]
  mac:
    - x86_64-apple-darwin
    - cfg(all(target_vendor = \"apple\", target_arch = \"aarch64\"))";

fn user(more: &str, variants: &str) -> (Site, Sandbox) {
    let site = Site::new();
    for name in ["cuda", "gpu", "linux", "mac"] {
        site.serve(&format!("/{name}.tgz"), tar(&[("name.txt", name)]));
    }
    let sandbox = site.user(&format!("version: 1\nurl: SITE/{{variant}}.tgz\n{more}\nvariants:\n{variants}"));
    let options = "[features]\ngpu = []\n[package.metadata.gdn.packages.it]\nembed = false\n";
    sandbox.write("Cargo.toml", format!("{CARGO_TOML}{options}"));
    (site, sandbox)
}

/// The script of a build on `host` for `target`, with the `OUT_DIR` of the last one.
fn script(sandbox: &Sandbox, host: &str, target: &str) -> Command {
    let mut script = sandbox.warm_script_command();
    script.env("HOST", host).env("TARGET", target);
    script
}

fn chosen(script: &mut Command) -> String {
    unpacked(script, "it")["name.txt"].clone()
}

#[test]
fn a_list_means_any_of_its_targets_and_no_build_chooses_a_manual_variant() {
    let (_site, sandbox) = user("", VARIANTS);
    sandbox.gdn("install").ok().lacks("warning");
    for (target, expected) in
        [(LINUX, "linux"), ("x86_64-apple-darwin", "mac"), ("x86_64-unknown-linux-musl", "linux")]
    {
        assert_eq!(chosen(&mut script(&sandbox, MAC, target)), expected);
    }
    script(&sandbox, LINUX, WASM)
        .arg("it")
        .run()
        .fails("PKG_NO_VARIANT")
        .snapshot("PKG_NO_VARIANT")
        .has(WASM)
        .has("cuda (manual)");
    sandbox
        .gdn("list")
        .ok()
        .has("cuda (manual)")
        .has(&format!("linux for {LINUX} or x86_64-unknown-linux-musl"));
    sandbox.gdn("sources").ok().has("/cuda.tgz");
    sandbox.gdn("sbom").ok().has("cuda (manual)");
    sandbox.gdn("vendor").ok().has("4 archives");
}

#[test]
fn a_download_for_the_host_follows_the_host_and_the_features() {
    let (_site, sandbox) = user("for: host", VARIANTS);
    sandbox.gdn("install").ok().lacks("warning");
    sandbox.gdn("validate").ok().lacks("warning");
    sandbox.gdn("list").ok().has("4 variants, for the host");
    assert_eq!(chosen(&mut script(&sandbox, LINUX, WASM)), "linux");
    assert_eq!(chosen(script(&sandbox, MAC, LINUX).env("CARGO_CFG_TARGET_OS", "linux")), "mac");
    assert_eq!(chosen(script(&sandbox, LINUX, MAC).env("CARGO_FEATURE_GPU", "1")), "gpu");
    let windows = "x86_64-pc-windows-msvc";
    script(&sandbox, windows, LINUX).arg("it").run().fails("PKG_NO_VARIANT").has(windows);
}

#[test]
fn embedding_a_download_for_the_host_is_a_warning() {
    let (_site, sandbox) = user("for: host", VARIANTS);
    sandbox.write("Cargo.toml", CARGO_TOML).gdn("install").ok();
    sandbox.gdn("validate").ok().snapshot("embedded-host-tool").has("give it `embed = false`");
    script(&sandbox, LINUX, WASM).run().ok().has("give it `embed = false`");
}

#[test]
fn a_download_whose_variants_are_all_manual_is_pinned_and_fetched_by_no_build() {
    let (site, sandbox) = user("", "  cuda: manual\n  gpu: manual");
    sandbox.gdn("install").ok().lacks("warning");
    sandbox.gdn("validate").ok();
    empty_home(&sandbox);
    asked(&site);
    script(&sandbox, LINUX, LINUX).run().ok();
    assert!(asked(&site).is_empty());
}

#[test]
fn install_fetches_the_variant_of_this_machine_and_names_the_command_for_the_rest() {
    let here = format!("cfg(target_os = \"{}\")", std::env::consts::OS);
    let (site, sandbox) = user("", &format!("  cuda: manual\n  mac: {WASM}\n  linux: {here}"));
    sandbox.gdn("install").ok();
    empty_home(&sandbox);
    asked(&site);
    sandbox.gdn("install").ok().has("`gdn fetch` also fetches the 2 variants").lacks("already in place");
    assert_eq!(asked(&site), ["/linux.tgz"]);
    sandbox.gdn("install").ok().has("already in place");
    assert!(asked(&site).is_empty());
}

#[test]
fn after_one_variant_has_failed_only_that_one_is_downloaded_again() {
    let (site, sandbox) = user("", VARIANTS);
    site.answer("/mac.tgz", Response::new(404, ""));
    refused(&sandbox, "install", "PKG_NOT_FOUND");
    assert_eq!(asked(&site).len(), 4);
    refused(&sandbox, "install", "PKG_NOT_FOUND");
    assert_eq!(asked(&site), ["/mac.tgz"]);
    site.serve("/mac.tgz", tar(&[("name.txt", "mac")]));
    sandbox.gdn("install").ok().has("Reused");
    assert_eq!(asked(&site), ["/mac.tgz"]);
    sandbox.gdn("update it").ok().lacks("Reused");
    assert_eq!(asked(&site).len(), 4);
}

#[test]
fn a_pattern_that_matches_in_no_variant_fails_add_and_update() {
    let (site, sandbox) = user("", VARIANTS);
    edit(&sandbox, "{variant}.tgz", "{variant}.tgz?v={version}");
    sandbox.gdn("install").ok();
    refused(&sandbox, "add it --include nothing", "matches no file");
    sandbox.gdn("add it --include name.txt").ok();
    for name in ["cuda", "gpu", "linux", "mac"] {
        site.serve(&format!("/{name}.tgz"), tar(&[("renamed.txt", name)]));
    }
    refused(&sandbox, "update it --to 2", "matches no file");
}
