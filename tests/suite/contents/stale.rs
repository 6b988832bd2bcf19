//! What a build keeps for the next never outlives its inputs.

use std::fs;

use gdn_tests::{Host, Run, tgz};

use super::set_options;
use crate::build::support::{Package, Setup, project_with, runner, use_compiled_script};
use crate::programs::Programs;

const CMAKE_LISTS: &str =
    "cmake_minimum_required(VERSION 3.10)\nproject(foo C)\nadd_library(foo STATIC foo.c)\n";
const MAKEFILE: &str = "libfoo.a: foo.o\n\tar rcs $@ $<\nfoo.o: $(SOURCE)/foo.c\n\tcc -fPIC -c $< -o $@\n";

/// Builds `foo` with `tool` in a folder that stays, as the cmake crate does, and has Cargo watch its source.
fn follows_its_source(name: &str, tool: &str) {
    let host = Host::new(name);
    host.cargo_toml("", "[package.metadata.gdn.packages.foo]\nembed = false");
    host.write(
        "build.rs",
        format!(
            r#"fn main() {{
                let (source, out) = (gdn_build::unpack("foo"), std::env::var("OUT_DIR").unwrap());
                let mut shell = std::process::Command::new("sh");
                assert!(shell.args(["-c", {tool:?}]).env("SOURCE", &source).current_dir(&out).status().unwrap().success());
                println!("cargo::rerun-if-changed={{}}", source.display());
                println!("cargo::rustc-link-search={{out}}\ncargo::rustc-link-lib=static=foo");
            }}"#
        ),
    );
    host.write(
        "src/main.rs",
        r#"unsafe extern "C" { safe fn foo() -> i32; } fn main() { println!("foo {}", foo()) }"#,
    );
    let files = |version: u32| {
        let source = format!("int foo(void) {{ return {version}; }}\n");
        [("foo.c", source), ("CMakeLists.txt", CMAKE_LISTS.to_owned()), ("Makefile", MAKEFILE.to_owned())]
    };
    let links = |version: u32| {
        host.build_and_run().has(&format!("foo {version}"));
        host.cargo("build -v").run().ok().lacks("Running");
    };
    for version in [1, 2, 1] {
        host.project(&["foo"], "dist: []")
            .lock(&[Package::new(&format!("foo@{version}.0.0"), tgz(&files(version)))]);
        links(version);
    }
    // The name may also move between packages that both stay pinned.
    let pin = |name: &str, version| Package::new(&format!("{name}@1.0.0"), tgz(&files(version)));
    host.project(&["a", "b"], "dist: []").lock(&[pin("a", 5), pin("b", 6)]);
    for (name, version) in [("a", 5), ("b", 6), ("a", 5)] {
        host.cargo_toml("", &format!("[package.metadata.gdn.packages.{name}]\nas = 'foo'"));
        links(version);
    }
    host.cargo_toml("", "[package.metadata.gdn.packages.foo]\nembed = false");
    host.project(&["foo@file:foo"], "dist: []").lock(&[]);
    for version in [3, 4] {
        files(version).iter().for_each(|(path, text)| _ = host.write(&format!("foo/{path}"), text));
        links(version);
    }
}

#[test]
#[ignore = "needs cmake"]
fn a_library_that_cmake_builds_follows_its_pin() {
    follows_its_source("follows-cmake", "cmake -S $SOURCE -B . && cmake --build .");
}

#[test]
#[ignore = "needs make"]
fn a_library_that_make_builds_follows_its_pin() {
    follows_its_source("follows-make", "make -f $SOURCE/Makefile");
}

#[test]
fn two_checkouts_that_share_a_target_folder_each_get_their_own_packages() {
    let host = Host::new("two-checkouts");
    use_compiled_script(&host);
    host.project(&["ui@file:ui"], "dist: []").write("ui/name", "first");
    host.command("cp").args(["-r", ".", "../second"]).run().ok();
    host.write("../second/ui/name", "other");
    for (folder, name) in [("", "first"), ("../second", "other"), ("", "first")] {
        let cargo = |arguments| host.cargo(arguments).current_dir(host.path(folder)).run().ok();
        cargo("run").has(name);
        cargo("build -v").lacks("Running");
    }
}

#[test]
fn a_first_dist_folder_and_a_first_resource_file_are_noticed() {
    let host = Host::new("first-dist");
    use_compiled_script(&host);
    host.build_and_run().lacks("dist/");
    host.cargo("build -v").run().ok().lacks("Running");
    host.write("dist/run.js", "");
    host.build_and_run().has("file host dist/run.js");
    host.write("goondan.yaml", runner("t"));
    host.build_and_run().has("resource Tool/t");
}

#[test]
fn a_record_is_used_only_by_the_code_that_wrote_it() {
    let sandbox = project_with(Package::plain("a@1.0.0"));
    set_options(&sandbox, "");
    sandbox.script().ok();
    // With the archive gone, a run succeeds only from the record.
    ["../registry", "../home/.goondan"]
        .iter()
        .for_each(|path| fs::remove_dir_all(sandbox.path(path)).unwrap());
    let script = sandbox.warm_script_command();
    let run_copy = |name: &str, more: &str| {
        // A program that this process had open for writing might be busy, through a child of another test.
        let copy = format!("cp \"$0\" {name} && printf '{more}' >> {name}");
        sandbox.command("sh").args(["-c", &copy]).arg(script.get_program()).run().ok();
        sandbox
            .command(sandbox.path(name))
            .envs(script.get_envs().filter_map(|(key, value)| Some((key, value?))))
            .run()
    };
    run_copy("same", "").ok();
    run_copy("other", "other code").fails("PKG_NOT_FOUND");
}

#[test]
fn a_new_file_beside_a_cargo_toml_is_noticed() {
    let host = Host::new("template-crate");
    use_compiled_script(&host);
    host.project(&["template@file:template"], "dist: []").write("template/Cargo.toml", "");
    host.build_and_run().lacks("README.md");
    host.write("template/README.md", "");
    host.build_and_run().has("file template README.md");
    host.cargo("build -v").run().ok().lacks("Running");
}

#[test]
fn two_selections_of_one_package_are_unpacked_side_by_side() {
    let host = Host::new("two-selections");
    host.project(&["a"], "dist: []").lock(&[Package::new("a@1.0.0", tgz(&[("one", ""), ("two", "")]))]);
    let script = r#"fn main() {
        let unpack = |file: &str| gdn_build::Builder::new().include("a", [file]).unpack("a");
        let (one, two) = (unpack("one"), unpack("two"));
        assert!(one.join("one").exists() && two.join("two").exists() && unpack("one") == one);
    }"#;
    host.write("build.rs", script).write("src/main.rs", "fn main() {}");
    host.build().ok();
}
