//! Lookups, their errors, and typed access.

use gdn_tests::{Host, Run};

use super::{bundle, depend_on};

fn host_with_a_clash(name: &str) -> Host {
    let host = Host::new(name);
    depend_on(&host, &[bundle("@acme/one@1.0.0", &["shared", "only"]), bundle("two@2.0.0", &["shared"])]);
    host
}

#[test]
fn lookups_and_their_errors_allocate_nothing() {
    let host = host_with_a_clash("no-allocation");
    host.write("src/main.rs", include_str!("programs/allocations.rs.txt"));
    host.build_and_run().has("lookups: 0 allocations\n").has("a box: 1 allocations\n");
}

#[test]
fn a_resource_error_names_what_is_missing_or_every_candidate() {
    let host = host_with_a_clash("resource-errors");
    host.write(
        "src/main.rs",
        r#"static BUNDLES: gdn_embed::Bundles = gdn_embed::include_bundles!();
        fn main() {
            for reference in ["Tool/shared", "Tool/absent", "only", &format!("Tool/{}", "é".repeat(99))] {
                let error = BUNDLES.resource(reference).unwrap_err();
                let candidates: Vec<_> = error.candidates().collect();
                println!("{} {candidates:?} {}", error.is_ambiguous(), Box::<dyn std::error::Error + Send + Sync>::from(error));
            }
        }"#,
    );
    host.build_and_run()
        .has("true [Resource(Tool/shared in @acme/one), Resource(Tool/shared in two)] PKG_REF_AMBIGUOUS")
        .has("`Tool/shared` is in @acme/one@1.0.0 and two@2.0.0")
        .has("false [] PKG_REF_NOT_FOUND: no embedded package has `Tool/absent`")
        .has("no embedded package has `only`")
        .has("éé…`");
}

#[test]
fn specs_and_values_are_read_as_types() {
    let host = host_with_a_clash("typed");
    host.cargo_toml("serde", "serde_json = \"1\"").write(
        "src/main.rs",
        r#"use std::collections::BTreeMap;
        static BUNDLES: gdn_embed::Bundles = gdn_embed::include_bundles!();
        fn main() {
            let tool = BUNDLES.resource("Tool/only").unwrap();
            println!("{}", tool.spec::<serde_json::Value>().unwrap());
            println!("{:?}", tool.package().values::<BTreeMap<&str, u8>>().unwrap());
            println!("{}", tool.spec::<u8>().unwrap_err());
        }"#,
    );
    host.build_and_run()
        .has("{\"entry\":\"run.js\",\"exports\":[{\"name\":\"run\"}],\"runtime\":\"node\"}\n")
        .has("{\"retries\": 3}\n")
        .has("expected u8");
}

#[test]
fn a_library_without_std_can_embed() {
    let host = host_with_a_clash("without-std");
    host.write("Cargo.toml", host.read("Cargo.toml").replace("features = []", "default-features = false"));
    // The panic handler would clash with std's, if any crate linked that.
    host.write(
        "src/lib.rs",
        r#"#![no_std]
        static BUNDLES: gdn_embed::Bundles = gdn_embed::include_bundles!();
        pub fn script() -> &'static [u8] { gdn_embed::file!(BUNDLES, "two", "dist/run.js").bytes() }
        #[panic_handler]
        fn panic(_: &core::panic::PanicInfo) -> ! { loop {} }"#,
    );
    host.cargo("build --lib").run().ok();
}
