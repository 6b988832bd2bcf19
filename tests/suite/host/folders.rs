//! The host's own folders: what is taken from them, `optional`, and `Builder::folder`.

use std::fs;
#[cfg(unix)]
use std::os::unix::fs::symlink;

use gdn_tests::{Host, Run, Sandbox};

use super::set_options;
use crate::build::support::{Package, Setup, assert_faults};
use crate::programs::Programs;

/// The paths that both the command and a build take from `ui`.
#[track_caller]
fn embedded(sandbox: &Sandbox) -> Vec<String> {
    sandbox.script().ok().lacks("warning");
    let listing = sandbox.gdn("package files ui --json").ok().json();
    let files = listing["files"].as_array().unwrap().iter().filter(|file| file["embedded"] == true);
    let paths: Vec<String> = files.map(|file| file["path"].as_str().unwrap().to_owned()).collect();
    assert_eq!(sandbox.generated()["packages"][0]["files"], paths.len());
    paths
}

fn project(files: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new();
    set_options(sandbox.project(&["ui@file:../ui"], ""), "");
    files.iter().for_each(|path| _ = sandbox.write(&format!("../ui/{path}"), ""));
    sandbox
}

#[cfg(unix)]
#[test]
fn litter_is_never_embedded_and_an_exclude_may_match_nothing() {
    let litter = [".a.css.swp", "a.css~", "#a.css#", "img/.DS_Store", "img/Thumbs.db", "._a.css"];
    let sandbox = project(&[&litter[..], &["a.css", "swap.swp"]].concat());
    symlink("me@box.1234", sandbox.path("../ui/.#a.css")).unwrap();
    assert_eq!(embedded(&sandbox), ["a.css", "swap.swp"]);
    set_options(&sandbox, "ui.exclude = ['**/*.map']");
    assert_eq!(embedded(&sandbox), ["a.css", "swap.swp"]);

    // The same holds in the project's own `dist`.
    symlink("me@box.1234", sandbox.write("dist/.a.css.swp", "").path("dist/.#a.css")).unwrap();
    sandbox.script().ok();
    assert_eq!(sandbox.generated()["packages"][1]["files"], 1);
}

#[test]
fn a_folder_called_target_is_left_out_only_if_it_is_cargos() {
    let sandbox = project(&["target/page.html"]);
    assert_eq!(embedded(&sandbox), ["target/page.html"]);
    assert_eq!(embedded(sandbox.write("../ui/Cargo.toml", "")), ["Cargo.toml"]);
    assert_eq!(embedded(&project(&["a", "target/CACHEDIR.TAG", "target/debug/x"])), ["a"]);
}

#[test]
fn only_a_local_folder_can_be_optional_or_live() {
    let sandbox = project(&[]);
    assert_faults(&sandbox.script(), &[&["PKG_NOT_FOUND", "does not exist", "optional = true"]]);
    sandbox.project(&["a"], "").lock(&[Package::plain("a@1.0.0")]).script().ok();
    for option in ["optional", "live"] {
        set_options(&sandbox, &format!("a.{option} = true"));
        assert_faults(
            &sandbox.warm_script_command().run(),
            &[&["PKG_CONFIG_INVALID", "is for local folders"]],
        );
        set_options(&sandbox, &format!("'*'.{option} = true"));
        sandbox.script().ok();
    }
}

/// Builds, checks that a second build has nothing to do, and gives what the program prints.
#[track_caller]
fn build_twice(host: &Host) -> gdn_tests::Outcome {
    let printed = host.build_and_run();
    host.cargo("build -v").run().ok().lacks("Running");
    printed
}

#[test]
fn an_optional_folder_is_empty_until_it_appears_and_costs_no_rebuild_meanwhile() {
    let host = Host::new("optional-folder");
    host.project(&["ui@file:../front/dist"], "");
    host.cargo_toml("", "[package.metadata.gdn.packages.ui]\noptional = true\ninclude = ['*.js']");
    build_twice(&host).has("package ui@0.0.0").lacks("file ui");
    host.gdn("install").ok();
    host.write("../front/dist/app.js", "built");
    build_twice(&host).has("file ui app.js 5");
    fs::remove_dir_all(host.path("../front")).unwrap();
    build_twice(&host).lacks("file ui");
}

#[test]
fn a_folder_that_the_script_writes_needs_no_manifest_and_leaves_the_build_clean() {
    let host = Host::new("generated-folder");
    fs::remove_file(host.path("package.yaml")).unwrap();
    let script = r#"fn main() {
        let in_out_dir = std::env::var("OUT_DIR").unwrap() + "/pages";
        for folder in [&in_out_dir, "dist"] {
            std::fs::create_dir_all(folder).unwrap();
            std::fs::write(format!("{folder}/page"), std::fs::read_to_string("source").unwrap().to_uppercase()).unwrap();
        }
        println!("cargo::rerun-if-changed=source");
        gdn_build::Builder::new().folder("pages", in_out_dir).folder("site", "dist").embed();
    }"#;
    host.write("build.rs", script).write("source", "one");
    build_twice(&host).has("file pages page 3 \"ONE\"").has("file site page 3 \"ONE\"");
    host.write("source", "two");
    build_twice(&host).has("file pages page 3 \"TWO\"").has("file site page 3 \"TWO\"");

    // With a manifest, `dist` is also the project's own.
    host.project(&[], "");
    build_twice(&host).has("package host@1.0.0").has("file site page 3");
    host.project(&["site@file:src"], "");
    host.build().fails("the project has such a package already");
}

#[test]
fn a_folder_inside_the_crate_goes_through_cargo_package() {
    let host = Host::new("packaged-folder");
    host.project(&["ui@file:front/dist"], "").write("front/dist/app.js", "built").write(".gitignore", "dist");
    let listed = "edition = \"2024\"\ninclude = ['/src', '/build.rs', '/package.yaml', '/front/dist']";
    host.write("Cargo.toml", host.read("Cargo.toml").replace("edition = \"2024\"", listed));
    host.command("git").args(["init", "-q"]).run().ok();
    let files = host.cargo("package --list --allow-dirty").run().ok().has("front/dist/app.js");
    let copy = Host::new("packaged-copy");
    for path in files.stdout.lines().filter(|path| !path.starts_with(['C', '.'])) {
        copy.write(path, host.read(path));
    }
    copy.build_and_run().has("file ui app.js 5");
}
