//! Cases in which a build holds other files than its author believes, and gdn says so.

use gdn_tests::{Host, MockRegistry, Run, Sandbox, manifest, tgz};

use super::{is_generated, set_options, warnings};
use crate::programs::Programs;

/// Publishes `lib` at `version`, with `files`.
fn publish(registry: &MockRegistry, version: &str, files: &[(&str, &str)]) {
    let package_json = format!(r#"{{"name": "lib", "version": "{version}"}}"#);
    registry.archive(
        &format!("lib@{version}"),
        &[],
        tgz(&[files, &[("package.json", &package_json)]].concat()),
    );
}

/// Makes `sandbox` depend on `lib` and on `more`, and installs them.
fn install(sandbox: &Sandbox, registry: &MockRegistry, more: &[&str]) {
    sandbox.write("package.yaml", manifest("app@1.0.0", &[&["lib@^1"], more].concat(), "dist: []"));
    sandbox.write(".goondanrc", format!("registry: {}", registry.url("/"))).gdn("install").ok();
}

#[test]
fn a_folder_with_only_a_gitkeep_counts_as_empty_in_a_release() {
    let sandbox = Sandbox::new();
    sandbox.write("package.yaml", manifest("app@1.0.0", &["ui@file:ui"], "dist: []"));
    set_options(&sandbox, "ui.optional = true");
    let release = || sandbox.script_command().env("PROFILE", "release").run().ok();
    sandbox.write("ui/.gitkeep", "").write("ui/assets/.gitignore", "*");
    release().has("embeds `ui` as an empty package");
    sandbox.write("ui/index.html", "");
    release().lacks("warning");
}

#[test]
fn an_overlay_applies_in_any_folder_and_names_what_it_cannot() {
    let (sandbox, registry) = (Sandbox::new(), MockRegistry::new());
    let paths = ["node_modules/dep/index.js", "target/a.txt", "Cargo.toml"];
    publish(&registry, "1.0.0", &paths.map(|path| (path, "unpatched")));
    install(&sandbox, &registry, &[]);
    set_options(&sandbox, "lib.overlay = 'patches'");
    paths.iter().for_each(|path| _ = sandbox.write(&format!("patches/{path}"), "mended"));
    sandbox.script().ok().lacks("warning");
    assert!(is_generated(&sandbox, "mended") && !is_generated(&sandbox, "unpatched"));
    sandbox
        .write("patches/.env", "A=1")
        .script()
        .ok()
        .snapshot("skipped-secret")
        .has("`.env` in the overlay of `lib` is not applied");
}

#[test]
fn update_names_the_replaced_files_that_upstream_has_changed() {
    let (sandbox, registry) = (Sandbox::new(), MockRegistry::new());
    publish(&registry, "1.0.0", &[("fixed.js", "1"), ("gone.js", "1"), ("same.js", "1"), ("other.js", "1")]);
    install(&sandbox, &registry, &[]);
    set_options(&sandbox, "lib.overlay = 'patches'");
    for file in ["fixed.js", "gone.js", "same.js", "own.js"] {
        sandbox.write(&format!("patches/{file}"), "patched");
    }
    publish(&registry, "1.1.0", &[("fixed.js", "2"), ("same.js", "1"), ("other.js", "2")]);
    sandbox
        .gdn("update")
        .ok()
        .snapshot("stale-overlay")
        .has("lib@1.1.0 has changed `fixed.js`, `gone.js`, which the overlay of `lib` replaces");
    publish(&registry, "1.2.0", &[("fixed.js", "2"), ("same.js", "1"), ("other.js", "3")]);
    sandbox.gdn("update").ok().has("1.2.0").lacks("warning");
}

#[test]
fn a_script_that_replaces_the_patterns_of_cargo_toml_is_told() {
    let host = Host::new("replaced-patterns");
    host.write("package.yaml", manifest("app@1.0.0", &["a@file:a", "b@file:b", "c@file:c"], "dist: []"));
    for file in
        ["a", "b", "c"].iter().flat_map(|folder| ["js", "map", "md"].map(|end| format!("{folder}/x.{end}")))
    {
        host.write(&file, "");
    }
    host.cargo_toml("", "[package.metadata.gdn.packages]\na.exclude = ['**/*.map']\n'*'.exclude = ['*.map']");
    let calls = r#".exclude("a", ["*.md"]).exclude("b", ["*.md"]).exclude("c", ["*.md", "*.map"])"#;
    host.write("build.rs", format!("fn main() {{ gdn_build::Builder::new(){calls}.embed() }}"));
    let built = host
        .build()
        .ok()
        .snapshot("ineffective-pattern")
        .lacks("for `c`")
        .has("for `a` replaces this one, so `**/*.map` has no effect");
    built.has("for `b` replaces this one, so `*.map` has no effect");
}

/// Real git and `cargo package` make the crate. Its verifying build is the script alone, started as Cargo starts it,
/// since Cargo verifies only against published dependencies.
#[test]
fn own_files_that_cargo_package_leaves_out_are_named_by_validate_and_by_the_verifying_build() {
    let (sandbox, registry) = (Sandbox::new(), MockRegistry::new());
    publish(&registry, "1.0.0", &[("a.js", "")]);
    sandbox
        .write("ui/index.html", "")
        .write("ui/app.js", "")
        .write("ui/app.js.map", "")
        .write("src/lib.rs", "");
    sandbox.write("dist/main.js", "").write("patches/a.js", "").write("patches/b.txt", "");
    install(&sandbox, &registry, &["ui@file:ui", "built@file:dist"]);
    let write_cargo_toml = |fields: &str| {
        let options = "ui.exclude = ['*.map']\nbuilt.optional = true\nlib.overlay = 'patches'";
        let package = format!("[package]\nname = 'app'\nversion = '1.0.0'\n{fields}");
        sandbox.write(
            "Cargo.toml",
            format!("{package}\n[workspace]\n[package.metadata.gdn.packages]\n{options}"),
        );
    };
    write_cargo_toml("description = 'A library'");
    sandbox.write(".gitignore", "dist\n*.js\n*.map\ntarget\n");
    for arguments in ["init -q", "add .", "-c user.name=a -c user.email=a@example.com commit -qm first"] {
        sandbox.command("git").args(arguments.split(' ')).run().ok();
    }
    let lost = ["`ui/app.js`, so `ui`", "`dist/main.js`, so `built`", "`patches/a.js`, so `lib`"];
    let denied =
        sandbox.gdn("validate --deny-warnings").fails("has 3 warnings").snapshot("PKG_WARNINGS_DENIED");
    assert!(!sandbox.path("Cargo.lock").exists());

    sandbox.command("cargo").args(["package", "--offline", "--allow-dirty"]).run().ok();
    let packaged = sandbox.path("target/package/app-1.0.0");
    let verified = sandbox
        .script_command()
        .env("CARGO_MANIFEST_DIR", packaged)
        .env("PWD", sandbox.path(""))
        .run()
        .ok()
        .snapshot("not-in-crate");
    assert_eq!(warnings(&verified).len(), 3, "{}", verified.stdout);
    for text in lost {
        assert!(denied.stderr.contains(text) && verified.stdout.contains(text), "{text}");
    }

    write_cargo_toml("");
    sandbox.gdn("validate --deny-warnings").ok().has("note: `cargo package` leaves out `ui/app.js`");
    for fields in ["publish = false", "description = 'A library'\ninclude = ['src', 'ui', 'dist', 'patches']"]
    {
        write_cargo_toml(fields);
        sandbox.gdn("validate --deny-warnings").ok().lacks("cargo package");
    }
}
