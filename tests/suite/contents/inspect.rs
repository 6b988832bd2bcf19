//! `inspect --files`, and `inspect --check` of real binaries.

use gdn_tests::{Host, Run, repository, tgz};

use crate::build::support::{Package, Setup, column, use_compiled_script};
use crate::programs::Programs;

fn options(host: &Host, options: &str) {
    host.cargo_toml("compress", &format!("[package.metadata.gdn.packages]\n{options}"));
}

#[test]
fn check_finds_a_folder_or_an_option_that_the_binary_was_not_built_with() {
    const BUILT_WITH: &str = "ui = { exclude = ['**/*.map'], compress = true, hash = true }\n";
    let host = Host::new("inspect-check");
    host.project(&["a", "ui@file:ui"], "dist: []").lock(&[Package::plain("a@1.0.0")]);
    host.write("ui/index.html", "page ".repeat(400)).write("ui/js/a.js", "1").write("ui/js/a.map", "");
    options(&host, BUILT_WITH);
    host.cargo("rustc -- -C strip=symbols").run().ok();
    std::fs::copy(host.binary("debug"), host.path("../app")).unwrap();
    let packages = &host.gdn("inspect --files ../app --json").ok().json()["packages"];
    assert_eq!(column(&packages[1]["contents"], "path"), "index.html js/a.js");
    assert_eq!(column(&packages[1]["contents"], "size"), "2000 1");
    host.gdn("inspect --files ../app").ok().has("7 B  id.txt");

    let check = || host.gdn("inspect ../app --check packages.lock.yaml");
    check().ok().has("Matches").lacks("warning");
    host.write("ui/js/a.map", "left out");
    check().ok();
    for (changed, said) in [
        ("ui = { compress = true, hash = true }", "another `exclude` option"),
        ("ui = { exclude = ['**/*.map'], compress = 'br', hash = true }", "another `compress` option"),
        ("ui = { exclude = ['**/*.map'], compress = true }", "another `hash` option"),
        (&format!("{BUILT_WITH}a.as = 'b'"), "another `as` option"),
        (
            &format!("{BUILT_WITH}a.target = 'cfg(windows)'"),
            "`a` is in the binary, but is not to be embedded",
        ),
        (&format!("{BUILT_WITH}a.target = 'cfg(all())'"), "another `target` option"),
        (&format!("{BUILT_WITH}a.embed = false"), "`a` is in the binary, but is not to be embedded"),
    ] {
        options(&host, changed);
        check().fails("PKG_INTEGRITY_FAIL").has(said);
    }
    options(&host, BUILT_WITH);
    host.write("ui/js/a.js", "2");
    check().fails("the folder of `ui` is not what the binary holds");
    host.write("ui/js/a.js", "1").write("ui/new", "");
    check().fails("`new` is not in the binary");
    host.project(&["a", "b", "ui@file:ui"], "dist: []");
    check().fails("PKG_INTEGRITY_FAIL").has("`b`");
    host.project(&["a", "more@file:ui"], "dist: []");
    check().fails("`more` is to be embedded").has("`ui` is in the binary, but is not to be embedded");

    host.write("../elsewhere/packages.lock.yaml", host.read("packages.lock.yaml"));
    host.gdn("inspect ../app --check ../elsewhere/packages.lock.yaml")
        .ok()
        .has("could not check own folders")
        .lacks("Matches");
}

#[test]
fn check_repeats_what_the_build_script_set_and_names_what_it_cannot() {
    let host = Host::new("inspect-script");
    host.project(&["a", "b", "ui@file:ui", "raw@file:raw"], "dist: []")
        .lock(&[Package::plain("a@1.0.0"), Package::plain("b@1.0.0")]);
    for path in ["ui/a", "ui/unannounced", "made/c", "patch/id.txt", "raw/d"] {
        host.write(path, "");
    }
    let script = r#"fn main() {
        let out = std::path::Path::new(&std::env::var("OUT_DIR").unwrap()).join("pages");
        std::fs::create_dir_all(&out).unwrap();
        gdn_build::Builder::new().exclude("ui", ["unannounced"]).folder("made", "made").folder("pages", out)
            .overlay("a", "patch").hash("*", true).target("b", "cfg(any())").embedded("raw", false).embed();
        gdn_build::Builder::new().include("raw", ["d"]).unpack("raw");
    }"#;
    host.write("build.rs", script);
    host.build().ok();
    let inspect = |flags: &str| host.gdn_command(&format!("inspect {flags}")).arg(host.binary("debug")).run();
    let check = || inspect("--check packages.lock.yaml");
    check()
        .ok()
        .has("could not check the files of `ui`")
        .has("could not check the files of `pages`")
        .has("what build.rs sets for `made` (folder)")
        .has("what build.rs sets to unpack `raw` (include)")
        .lacks("Matches");
    assert_eq!(inspect("--json --check packages.lock.yaml").ok().json()["matches"], false);
    // The last call has rewritten the manifest, and the tables must still be found by it.
    inspect("--files --json").ok().has("id.txt").lacks("unannounced").lacks("gdn-test-").lacks("/out/");

    host.write("made/c", "edited").write("patch/id.txt", "edited");
    check().fails("the folder of `made`").has("the overlay of `a`");
    host.write("made/c", "").write("patch/id.txt", "");
    host.project(&["a", "b", "ui@file:ui", "raw@file:raw", "more@file:patch"], "dist: []");
    check().fails("`more` is to be embedded");
}

#[test]
fn a_binary_of_an_earlier_release_has_no_list_of_files() {
    let old = repository().join("fixtures/stored/v1-binaries/format-1.a");
    gdn_tests::Sandbox::new().gdn_command("inspect --files").arg(old).run().fails("built by an earlier gdn");
}

#[test]
fn check_finds_a_pin_that_is_now_read_in_another_way() {
    let host = Host::new("inspect-shape");
    use_compiled_script(&host);
    host.project(&[], "dist: []").write("t.tgz", tgz(&[("a", "")])).gdn("add t@file:t.tgz --no-unpack").ok();
    host.build().ok();
    let check = || host.gdn_command("inspect --check packages.lock.yaml").arg(host.binary("debug")).run();
    check().ok().lacks("warning");
    host.gdn("add t --unpack").ok();
    check().fails("is locked as `archive`, but the binary has it as `file t.tgz`");
}
