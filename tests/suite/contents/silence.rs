//! Settings that are accepted, and do not do what they were written for.

use gdn_tests::{Run, Sandbox, manifest, tgz};

use super::{is_generated, set_options, warnings};
use crate::build::support::{Package, Setup};
use crate::programs::Programs;

/// A project with the folder `ui` and the pinned package `lib`, which both have a source map in a folder.
fn project() -> Sandbox {
    let (sandbox, files) = (Sandbox::new(), [("a.js", ""), ("a.md", ""), ("a.map", ""), ("js/b.map", "MAP")]);
    files.iter().for_each(|(path, text)| _ = sandbox.write(&format!("ui/{path}"), text));
    sandbox.project(&["ui@file:ui", "lib"], "dist: []").lock(&[Package::new("lib@1.0.0", tgz(&files))]);
    sandbox
}

#[test]
fn an_option_that_misses_its_aim_is_a_warning_of_every_run_and_of_validate() {
    let sandbox = project();
    for (options, said) in [
        ("ui.target = 'x86_64-linux'", "write `x86_64-unknown-linux-gnu`"),
        ("ui.target = 'cfg(feature = \"nope\")'", "no feature `nope`"),
        ("ui.target = 'cfg(test)'", "never holds for a build script"),
        (
            "ui.feature = 'http'\n[dependencies.http]\noptional = true\n[features]\nweb = ['dep:http']",
            "no feature `http`",
        ),
        ("ui.target = 'cfg(release)'", "write `not(debug_assertions)`"),
        ("lib.target = 'cfg(linux)'", "write `target_os = \"linux\"`"),
        ("'*'.exclude = ['**/*.map']\nlib.exclude = ['a.md']", "`lib` ships `a.map` and 1 more like it"),
        ("lib.exclude = ['*.map']", "`lib` ships `js/b.map`"),
        ("ui.exclude = ['b.map']", "write `**/b.map`"),
        ("ui.exclude = ['!a.js']", "has no effect"),
        ("ui.exclude = ['ui/**/*.map']", "write `**/*.map`"),
        ("ui.exclude = ['./ui/js/b.map']", "write `js/b.map`"),
        ("ui.exclude = ['.map']", "write `**/*.map`"),
        ("ui.exclude = ['**/*.MAP']", "write `**/*.map`"),
        ("ui.exclude = ['**/*.(map|md)']", "write `**/*.{map,md}`"),
        ("ui.exclude = ['**/*.map,**/*.md']", "write `{**/*.map,**/*.md}`"),
        ("'*'.include = ['**', '!**/*.map']\nlib.include = ['a.js']", "move `**/*.map` to `exclude`"),
        ("'*'.include = ['dist']\nui.include = ['**']", "`lib` is empty"),
        ("lib = { overlay = 'ui/js', include = ['a.js'] }", "no file of the overlay of `lib` passes"),
        ("[workspace.metadata.gdn.packages.ui]\nlive = true", "`[workspace.metadata.gdn]` is ignored"),
        ("[package.metadata.gdn-build]\noffline = true", "under `[package.metadata.gdn]`"),
    ] {
        set_options(&sandbox, options);
        for _ in 0..2 {
            let outcome = sandbox.warm_script_command().run().ok();
            assert!(
                matches!(warnings(&outcome)[..], [only] if only.contains(said)),
                "{options}: {}",
                outcome.stdout
            );
        }
        sandbox.gdn("validate").ok().has(said);
    }
}

#[test]
fn a_choice_that_is_explicit_is_no_warning() {
    let sandbox = project();
    for options in [
        "lib.exclude = ['./*.map']\nui.exclude = ['**/*.map', 'a.md', 'later']",
        "'*'.exclude = ['**/*.map']\nlib.exclude = []\nui = { exclude = ['a.md'], include = ['**', '**/*.map'] }",
        "'*'.exclude = ['**/*.map']\nlib.exclude = ['a.md', '**/*.map']",
        "ui.exclude = ['drafts/*.js', 'README']",
        "'*'.exclude = ['**/*.map']\nlib = { exclude = ['a.md'], include = ['a.js', '**/*b.map'] }",
        "ui.target = 'cfg(any(unix, my_own))'\nlib.target = 'riscv64gc-unknown-linux-gnu'",
    ] {
        set_options(&sandbox, options);
        assert_eq!(warnings(&sandbox.script().ok()), [""; 0], "{options}");
    }
}

#[test]
fn options_in_the_root_of_a_workspace_are_a_warning_of_its_member() {
    let sandbox = project();
    sandbox.write("../Cargo.toml", "[workspace]\n[workspace.metadata.gdn]\noffline = true\n");
    sandbox.script().ok().has("Cargo.toml:2: `[workspace.metadata.gdn]` is ignored");
}

#[test]
fn add_names_a_node_modules_that_is_left_out_and_an_include_ships_it() {
    let sandbox = Sandbox::new();
    sandbox.project(&[], "dist: []").write("out/a.js", "").write("out/node_modules/b/b.js", "MODULE");
    set_options(&sandbox, "");
    sandbox.gdn("add ui@file:out").ok().has("ui leaves out `node_modules`").has("1 file");
    sandbox.script().ok();
    assert!(!is_generated(&sandbox, "MODULE"));
    set_options(
        sandbox.write("out/server/node_modules/c.js", ""),
        "ui.include = ['**', 'server/node_modules']",
    );
    sandbox.script().ok();
    assert!(!is_generated(&sandbox, "MODULE"));
    set_options(&sandbox, "ui.include = ['**', 'node_modules']");
    sandbox.gdn("add ui@file:out").ok().lacks("leaves out").has("3 files");
    sandbox.script().ok();
    assert!(is_generated(&sandbox, "MODULE"));
}

#[test]
fn an_optional_folder_that_a_release_lacks_is_a_warning() {
    let sandbox = Sandbox::new();
    set_options(sandbox.project(&["ui@file:ui"], "dist: []"), "ui.optional = true");
    let build = |profile| sandbox.script_command().env("PROFILE", profile).run().ok();
    build("debug").lacks("warning");
    build("release").has("warning=this release build embeds `ui` as an empty package");
    sandbox.write("ui/index.html", "");
    build("release").lacks("warning");
}

#[cfg(unix)]
#[test]
fn add_refuses_a_folder_that_the_build_would() {
    let sandbox = Sandbox::new();
    let before =
        sandbox.project(&[], "dist: []").write("static/a", "").write("../outside", "").read("package.yaml");
    std::os::unix::fs::symlink("../../outside", sandbox.path("static/link")).unwrap();
    for flags in ["", "--lockfile-only"] {
        sandbox.gdn(&format!("add x@file:static {flags}")).fails("PKG_PATH_TRAVERSAL");
    }
    assert_eq!(sandbox.read("package.yaml"), before);
    sandbox.project(&["x@file:static"], "dist: []").write("other/a", "");
    sandbox
        .gdn("add y@file:other")
        .ok()
        .snapshot("build-will-fail")
        .has("warning: the build will fail")
        .has("leaves the package");
}

#[test]
fn validate_names_a_feature_that_the_build_lacks() {
    let sandbox = project();
    set_options(&sandbox, "ui.compress = 'br'\nlib.compress = true");
    let outcome = sandbox.gdn("validate").fails("cargo add gdn-build --build --features brotli");
    outcome.has("cargo add gdn-embed --features brotli").has("cargo add gdn-embed --features compress");
    let features = "[features]\nsmall = ['gdn-build/brotli', 'gdn-embed/brotli']\n";
    let cargo_toml =
        sandbox.read("Cargo.toml").replacen("'0.1'", "{ version = '0.1', features = ['compress'] }", 1);
    sandbox.write("Cargo.toml", features.to_owned() + &cargo_toml).gdn("validate").ok();
}

#[test]
fn another_tools_triple_is_a_warning_even_without_rustc() {
    let sandbox = project();
    set_options(&sandbox, "ui.target = 'x86_64-linux-gnu'\nlib.target = 'riscv64gc-unknown-linux-gnu'");
    let outcome = sandbox.gdn_command("validate").env("RUSTC", "absent").run();
    outcome.ok().has("write `x86_64-unknown-linux-gnu`").lacks("riscv");
}

#[test]
fn how_a_dependency_would_unpack_an_archive_is_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.write("tools/package.yaml", manifest("tools@1.0.0", &["t@file:t.tgz"], "noUnpack: [t]"));
    sandbox.write("tools/t.tgz", tgz(&[("a", "")])).project(&["file:tools"], "");
    sandbox.gdn("install").ok().has("`spec.noUnpack` counts only in the project's own manifest");
    sandbox.project(&["file:tools"], "noUnpack: [t]").gdn("install").ok().lacks("warning");
}
