//! What is a compile error.

use gdn_tests::{Host, Run};

use super::{bundle, depend_on, plain};

const WRONG_NAMES: &str = r#"
    gdn_embed::file!(BUNDLES, "two", "dist/moved.js");
    gdn_embed::file!(BUNDLES, "three", "dist/run.js");
    gdn_embed::resource!(BUNDLES, "Tool/absent");
    gdn_embed::resource!(BUNDLES, "Tool/shared");
    gdn_embed::resource!(BUNDLES, "two", "Tool/only");"#;

fn host(name: &str, body: &str) -> Host {
    let host = Host::new(name);
    depend_on(&host, &[bundle("one@1.0.0", &["shared", "only"]), bundle("two@2.0.0", &["shared"])]);
    let bundles = "static BUNDLES: gdn_embed::Bundles = gdn_embed::include_bundles!();";
    host.write("src/main.rs", format!("#![forbid(unsafe_code)]\n{bundles}\nfn main() {{{body}\n}}\n"));
    host
}

#[test]
fn right_names_give_their_file_or_resource_also_in_a_static() {
    let body = r#"
        static SCRIPT: gdn_embed::File = gdn_embed::file!(BUNDLES, "two", "dist/run.js");
        let (only, shared) = (gdn_embed::resource!(BUNDLES, "Tool/only"), gdn_embed::resource!(BUNDLES, "two", "Tool/shared"));
        println!("{:?} {only:?} {shared:?}", SCRIPT.text().unwrap());"#;
    host("right-names", body)
        .build_and_run()
        .has(r#""// two@2.0.0" Resource(Tool/only in one) Resource(Tool/shared in two)"#);
}

#[test]
fn wrong_names_fail_cargo_check_except_on_docs_rs_and_serve_names_its_features() {
    let host = host("wrong-names", WRONG_NAMES);
    host.cargo("check")
        .run()
        .exits(101)
        .has("PKG_NOT_FOUND: the package `two` has no embedded file `dist/moved.js`")
        .has("run `gdn files two`")
        .has("PKG_NOT_FOUND: no package `three` is embedded")
        .has("PKG_REF_NOT_FOUND: no embedded package has `Tool/absent`")
        .has("PKG_REF_AMBIGUOUS: several packages have `Tool/shared`")
        .has("PKG_REF_NOT_FOUND: the package `two` has no `Tool/only`")
        .has("src/main.rs:4:");
    host.cargo("check").env("DOCS_RS", "1").run().ok();

    host.write("src/main.rs", r#"fn main() { |ui: gdn_embed::Package| ui.serve().folder("dist"); }"#);
    host.cargo("check")
        .run()
        .exits(101)
        .has("`Package::serve` needs the `axum`, `actix-web` or `tower` feature of gdn-embed")
        .has("run `cargo add gdn-embed --features axum`")
        .has("due to 1 previous error");
}

#[test]
fn an_upgrade_that_moves_a_file_stops_the_build() {
    let host = host("moved-file", r#"print!("{:?}", gdn_embed::file!(BUNDLES, "ui", "ui.js").text());"#);
    depend_on(&host, &[plain("ui@1.0.0", &[("ui.js", b"old")])]);
    host.build_and_run().has("old");
    depend_on(&host, &[plain("ui@2.0.0", &[("dist/ui.js", b"new")])]);
    host.build().exits(101).has("the package `ui` has no embedded file `ui.js`");
}

#[test]
fn a_pack_of_a_newer_format_is_a_compile_error() {
    let host = host("newer-format", "");
    host.write(
        "build.rs",
        r#"fn main() {
            gdn_build::embed();
            let path = std::env::var("OUT_DIR").unwrap() + "/gdn/bundles.rs";
            std::fs::write(&path, std::fs::read_to_string(&path).unwrap().replace("format 2,", "format 3,")).unwrap();
        }"#,
    );
    host.build().exits(101).has("gdn-embed is too old for what gdn-build wrote");
}

#[test]
fn the_first_error_explains_a_missing_build_script_or_call() {
    let host = host("no-call", "");
    let check = || {
        let stderr = host.build().exits(101).stderr;
        let first = stderr.lines().find(|line| line.starts_with("error")).unwrap();
        assert!(first.contains("no build.rs that calls `gdn_build::embed()`; run `gdn init`"), "{stderr}");
    };
    host.write("build.rs", "fn main() {}");
    check();
    std::fs::remove_file(host.path("build.rs")).unwrap();
    check();
}
