//! What differs between versions of Cargo. `cargo xtask cargos` runs these with each.

use std::fs;

use gdn_tests::{Host, Run, Sandbox, manifest, tgz};

use super::assert_fresh;
use crate::build::support::{Package, Setup};
use crate::programs::Programs;

#[test]
fn a_dependency_gets_its_first_dist_folder_after_the_first_build() {
    let host = Host::new("late-dist");
    host.project(&["file:ui"], "dist: []");
    host.write("ui/package.yaml", manifest("ui@1.0.0", &[], "")).write("ui/node_modules/a/index.js", "");
    host.build_and_run().lacks("a.js");
    #[cfg(unix)]
    assert_fresh(&host);
    host.write("ui/dist/a.js", "new");
    host.build_and_run().has("file ui dist/a.js");
    assert_fresh(&host);
}

#[test]
fn without_cargos_private_files_a_missing_folder_is_watched_as_it_is() {
    let sandbox = Sandbox::new();
    sandbox.project(&["file:ui"], "dist: []");
    sandbox.write("ui/package.yaml", manifest("ui@1.0.0", &[], "")).write("ui/node_modules/a/index.js", "");
    let directive = format!("cargo:rerun-if-changed={}\n", sandbox.path("ui/dist").display());
    sandbox.script().ok().has(&directive);
    assert!(!sandbox.path("../out/gdn-absent").exists());
}

#[test]
fn a_script_may_watch_an_unpacked_header_and_write_beside_it() {
    let host = Host::new("watched-header");
    host.project(&["sdk"], "dist: []").lock(&[Package::new("sdk@1.0.0", tgz(&[("sdk.h", "int f();")]))]);
    let script = r#"fn main() {
        let sdk = gdn_build::unpack("sdk");
        println!("cargo:rerun-if-changed={}", sdk.join("sdk.h").display());
        std::fs::write(sdk.join("bindings.rs"), "").unwrap();
    }"#;
    host.write("build.rs", script).write("src/main.rs", "fn main() {}");
    host.build().ok();
    assert_fresh(&host);
}

#[test]
fn a_host_with_an_old_rust_version_builds_and_gets_warnings_and_errors() {
    let host = Host::new("old-rust-version");
    let old = "edition = \"2021\"\nrust-version = \"1.70\"";
    host.write("Cargo.toml", host.read("Cargo.toml").replace("edition = \"2024\"", old));
    host.project(&["a"], "dist: []\ncolour: red").lock(&[Package::plain("a@1.0.0")]);
    host.build().ok().has("warning: old-rust-version@1.0.0: ").has("unknown field `spec.colour`");
    host.build_and_run().has("file a id.txt");
    fs::remove_file(host.path("packages.lock.yaml")).unwrap();
    host.build().fails("error: PKG_LOCK_MISSING");
}

#[test]
fn debug_assertions_are_those_of_the_host() {
    let host = Host::new("debug-assertions");
    host.project(&["on@file:on", "off@file:off"], "dist: []").write("on/a", "").write("off/a", "");
    let options = "[package.metadata.gdn.packages]\non.target = 'cfg(debug_assertions)'\n\
                   off.target = 'cfg(not(debug_assertions))'";
    host.cargo_toml("", options).build().ok().lacks("warning");
    host.build_and_run().has("package on@").lacks("package off@");
}

#[cfg(unix)]
#[test]
fn an_old_cargo_gets_a_warning_where_the_profile_leaves_debug_assertions_in_doubt() {
    let sandbox = Sandbox::new();
    sandbox.project(&["on@file:on"], "dist: []").write("on/a", "");
    sandbox.write("Cargo.toml", "[package.metadata.gdn.packages]\non.target = 'cfg(debug_assertions)'");
    for (version, profile, is_on, warns) in
        [("85", "debug", true, false), ("85", "release", true, true), ("93", "debug", false, false)]
    {
        let cargo = sandbox.path(&format!("../cargo-{version}-{profile}"));
        gdn_tests::cross::script(&cargo, &format!("#!/bin/sh\necho 'cargo 1.{version}.0 (0 2025-01-01)'"));
        let outcome = sandbox.script_command().env("CARGO", cargo).env("PROFILE", profile).run().ok();
        _ = if warns { outcome.snapshot("old-cargo") } else { outcome.lacks("warning") };
        assert_eq!(sandbox.generated()["packages"][0]["name"] == "on", is_on);
    }
}
