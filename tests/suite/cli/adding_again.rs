//! `add` for a name that the project has already, as a dependency or on disk.

use gdn_tests::{MockRegistry, Sandbox, Server, files_in, manifest, tgz};

use super::{LOCKFILE, asked, diamond, locked, project};
use crate::programs::Programs;

const CARGO_TOML: &str = "[package]\nname = \"app\"\nversion = \"1.0.0\"\n";

fn styles(version: &str) -> Vec<u8> {
    let package_json = format!(r#"{{"name": "static", "version": "{version}"}}"#);
    tgz(&[("package.json", &*package_json), ("a.css", version)])
}

fn pins(sandbox: &Sandbox) -> [String; 2] {
    ["package.yaml", LOCKFILE].map(|file| sandbox.read(file))
}

#[test]
fn a_bare_name_keeps_its_source_its_range_and_its_pin() {
    let server = Server::files([("/static.tgz", styles("0.1.0"))]);
    let url = format!("static@{}", server.url("/static.tgz"));
    let items = [
        "static@file:static",
        "static@file:own.tgz",
        &url,
        "static@1.0.0",
        "static@^1.0.0",
        "static@latest",
        "static",
    ];
    for item in items {
        let registry = MockRegistry::new();
        registry.archive("static@1.0.0", &[], styles("1.0.0"));
        let sandbox = project(&registry, &[item]);
        sandbox
            .write("Cargo.toml", CARGO_TOML)
            .write("static/a.css", "mine")
            .write("own.tgz", styles("0.2.0"));
        sandbox.gdn("install").ok();
        registry.archive("static@1.1.0", &[], styles("1.1.0")).archive("static@2.0.0", &[], styles("2.0.0"));
        let (before, _) = (pins(&sandbox), asked(&registry));
        sandbox.gdn("add static --include *.css").ok().lacks("warning");
        assert_eq!((pins(&sandbox), asked(&registry)), (before, vec![]), "{item}");
        assert!(sandbox.read("Cargo.toml").contains("include = [\"*.css\"]"), "{item}");
    }
}

#[test]
fn exact_and_no_deps_apply_to_the_locked_version() {
    let registry = diamond();
    let sandbox = project(&registry, &["left@^1"]);
    sandbox.gdn("install").ok();
    registry.bundle("left@1.5.0", &[]);
    sandbox.gdn("add left --no-deps").ok();
    assert_eq!(locked(&sandbox), "left@1.0.0");
    sandbox.gdn("add left --exact").ok().lacks("warning");
    assert!(sandbox.read("package.yaml").contains("\"left@1.0.0\""));
}

#[test]
fn an_alias_outlasts_a_new_range() {
    let registry = diamond();
    registry.bundle("old@1.1.0", &[]);
    let sandbox = project(&registry, &["old@npm:base@1.0.0"]);
    for (arguments, item) in
        [("old", "old@npm:base@1.0.0"), ("old@~1.1", "old@npm:base@~1.1"), ("old@npm:old@^1", "old@^1")]
    {
        sandbox.gdn(&format!("add {arguments}")).ok();
        assert_eq!(sandbox.read("package.yaml"), manifest("app@1.0.0", &[item], ""));
    }
}

#[test]
fn a_first_add_names_the_folder_that_it_passes_over() {
    let registry = diamond();
    let sandbox = project(&registry, &[]);
    sandbox.write("base/a.css", "").write("absent/a.css", "");
    sandbox
        .gdn("add base")
        .ok()
        .snapshot("shadowed-folder")
        .has("warning")
        .has("`base@file:base`")
        .has("`base@latest`");
    sandbox.gdn("add absent").fails("PKG_NOT_FOUND").snapshot("PKG_NOT_FOUND").has("`absent@file:absent`");
    sandbox.gdn("remove base").ok();
    sandbox.gdn("add base@latest").ok().lacks("warning");
}

#[test]
fn no_unpack_outlasts_a_new_address() {
    let server = Server::files([("/1.tgz", styles("1.0.0")), ("/2.tgz", styles("2.0.0"))]);
    let sandbox = project(&diamond(), &[]);
    sandbox.gdn(&format!("add t@{} --no-unpack", server.url("/1.tgz"))).ok();
    sandbox.gdn(&format!("add t@{}", server.url("/2.tgz"))).ok();
    sandbox.gdn("package files t").ok().has("2.tgz").lacks("a.css");
    sandbox.gdn("add t --unpack").ok();
    sandbox.gdn("package files t").ok().has("a.css");
    assert!(!sandbox.read("package.yaml").contains("noUnpack"));
    sandbox.gdn("add t --no-unpack").ok();
    sandbox.gdn("package files t").ok().has("2.tgz");
}

#[test]
fn an_argument_that_would_have_no_effect_is_named() {
    let registry = diamond();
    let sandbox = project(&registry, &[]);
    let before = files_in(&sandbox.path(""));
    sandbox.gdn("add base@1.0.0 base@2.0.0").fails("PKG_USAGE").snapshot("PKG_USAGE").has("given twice");
    assert!(files_in(&sandbox.path("")) == before);
    sandbox.write("ui/a.css", "").gdn("add ui@file:ui --exact").ok().has("`--exact` has no effect");
    asked(&registry);
    sandbox.gdn("update ui@2.0.0").fails("PKG_USAGE");
    assert!(asked(&registry).is_empty());
}

#[test]
fn a_further_pattern_keeps_the_comments_of_the_others() {
    let sandbox = project(&diamond(), &["ui@file:ui"]);
    let start =
        format!("{CARGO_TOML}\n[package.metadata.gdn.packages.ui]\ninclude = [\n  \"*.css\", # styles\n");
    sandbox.write("ui/a.css", "").write("ui/a.js", "").write("Cargo.toml", format!("{start}] # all\n"));
    sandbox.gdn("add ui@file:ui --include *.js").ok();
    assert_eq!(sandbox.read("Cargo.toml"), format!("{start}  \"*.js\",\n] # all\n"));
}

#[test]
fn a_feature_that_is_turned_on_keeps_the_comment_of_its_line() {
    // The signature of zstd, then a frame with one raw block that holds a tar.
    let tar = gdn_tests::bad::Tar::default().file("a.txt", "a").0;
    let (size, block) = (tar.len() as u32, (tar.len() as u32) << 3 | 1);
    let frame =
        [&[0x28, 0xB5, 0x2F, 0xFD, 0xA0][..], &size.to_le_bytes(), &block.to_le_bytes()[..3], &tar].concat();
    let sandbox = project(&diamond(), &[]);
    sandbox.write("Cargo.toml", format!("{CARGO_TOML}[build-dependencies]\ngdn-build = \"0.1\" # embeds\n"));
    sandbox.write("a.tar.zst", frame).gdn("add a@file:a.tar.zst").ok();
    assert!(sandbox.read("Cargo.toml").ends_with("{ version = \"0.1\", features = [\"zstd\"] } # embeds\n"));
}

#[test]
fn a_folder_that_is_not_named_replaces_no_other() {
    let sandbox = project(&diamond(), &[]);
    sandbox.write("a/dist/x", "").write("b/dist/x", "").gdn("add file:a/dist").ok();
    sandbox.gdn("add file:a/dist").ok();
    let before = pins(&sandbox);
    sandbox.gdn("add file:b/dist").fails("PKG_USAGE").has("replace `dist@file:a/dist`");
    assert_eq!(pins(&sandbox), before);
    sandbox.gdn("add dist@file:b/dist").ok();
}

#[test]
fn a_bare_name_means_the_download_of_that_name() {
    let (server, registry) = (Server::files([("/1.tgz", styles("1.0.0"))]), diamond());
    let sandbox = project(&registry, &[]);
    let downloads =
        format!("downloads: {{base: {{version: '1', url: '{}/{{version}}.tgz'}}}}", server.url(""));
    sandbox.write("Cargo.toml", CARGO_TOML).write("package.yaml", manifest("app@1.0.0", &[], &downloads));
    sandbox.gdn("install").ok();
    let before = pins(&sandbox);
    sandbox.gdn("add base --include *.css").ok().lacks("warning");
    assert_eq!((pins(&sandbox), asked(&registry)), (before, vec![]));
    assert!(sandbox.read("Cargo.toml").contains("include = [\"*.css\"]"));
}

#[test]
fn a_folder_may_be_added_again_in_another_spelling() {
    let sandbox = gdn_tests::Sandbox::new();
    sandbox
        .write("package.yaml", gdn_tests::manifest("app@1.0.0", &["www@file:./www/"], "dist: []"))
        .write("www/a", "");
    sandbox.gdn("add file:www").ok();
    assert_eq!(sandbox.read("package.yaml").matches("file:").count(), 1);
}
