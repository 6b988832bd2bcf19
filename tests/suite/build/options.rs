//! The embed options, in Cargo.toml and on the `Builder`.

use std::fs;

use gdn_tests::{Host, Run, Sandbox, Server, lockfile, manifest, tgz};

use super::support::{Package, Setup, assert_faults, column, generated_folder, project_with, runner};
use crate::programs::Programs;

fn editor() -> Package {
    let paths = ["dev/a.js", "min/a.js", "min/a.js.map", "min/deep/b.css", "min/deep/b.css.map", "readme.md"];
    Package::new("editor.js@1.0.0", tgz(&paths.map(|path| (path, path.repeat(50)))))
}

fn set(sandbox: &Sandbox, options: &str) {
    sandbox.write("Cargo.toml", format!("[package]\nname = \"host\"\n[package.metadata.gdn]\n{options}"));
}

#[test]
fn include_and_exclude_choose_the_files() {
    let sandbox = project_with(editor());
    let cases = [
        ("", 6),
        ("include = ['min/**']", 4),
        ("include = ['min']", 4),
        ("include = ['**/*.{js,css}', './readme.md']", 4),
        ("exclude = ['**/*.map']", 4),
        ("include = ['min/**']\nexclude = ['**/*.map']", 2),
        ("include = []", 0),
    ];
    for (options, files) in cases {
        set(&sandbox, &format!("[package.metadata.gdn.packages.'editor.js']\n{options}"));
        sandbox.script().ok().lacks("warning");
        assert_eq!(sandbox.generated()["packages"][0]["files"], files, "{options}");
    }
}

#[test]
fn resources_and_their_files_cannot_be_filtered_out() {
    let sandbox = project_with(Package::bundle("a@1.0.0", &[], "", &runner("t")));
    set(&sandbox, "packages.a.exclude = ['**']");
    sandbox.script().ok();
    assert_eq!(sandbox.generated()["packages"][0]["files"], 2);
    assert_eq!(column(&sandbox.generated()["resources"], "entry"), "dist/run.js");
}

#[test]
fn a_wrong_option_is_named_with_its_line() {
    let sandbox = project_with(editor());
    let cases = [
        ("packages.'editor.js' = { include = ['max/**'] }", "`max/**` matches no file of editor.js@1.0.0"),
        ("packages.'editr.js' = { compress = true }", "did you mean `editor.js`?"),
        ("packages.editor.js.compress = true", "put the name in quotes"),
        ("packages.'editor.js'.include = 'min/**'", "a list of patterns"),
        ("offline = 'yes'", "`true` or `false`"),
    ];
    for (options, says) in cases {
        set(&sandbox, options);
        assert_faults(&sandbox.script(), &[&["PKG_CONFIG_INVALID", says, "Cargo.toml:4"]]);
    }
    set(&sandbox, "ofline = true");
    sandbox.script().ok().has("Cargo.toml:4: unknown embed option `ofline`; did you mean `offline`?");
}

#[test]
fn every_option_has_a_builder_twin_that_replaces_it() {
    let (host, package) = (Host::new("twins"), editor());
    let server = Server::files([("/a.tgz", package.archive.clone())]);
    host.write("bundles/site.yaml", manifest("site@1.0.0", &["editor.js"], ""))
        .write("src/main.rs", "fn main() {}");
    host.write("bundles/packages.lock.yaml", lockfile(&[package.pin(&server.url("/a.tgz"))]));
    let options = |manifest: &str, offline: bool, package: &str| {
        let table = "package.metadata.gdn";
        host.cargo_toml("", &format!("[{table}]\nmanifest = '{manifest}'\noffline = {offline}\n[{table}.packages.'editor.js']\n{package}"));
    };
    let chosen = "include = ['min/**']\nexclude = ['**/*.map']\ncompress = true";
    options("bundles/site.yaml", true, chosen);
    host.script().fails("PKG_OFFLINE");

    options("absent.yaml", false, "include = ['dev']\nexclude = ['min']\ncompress = false");
    let script = r#"fn main() -> Result<(), gdn_build::Error> {
        gdn_build::Builder::new().manifest("bundles/site.yaml").offline(std::env::var_os("CUT").is_some())
            .include("editor.js", ["min/**"]).exclude("editor.js", ["**/*.map"]).compress("editor.js", true).try_embed()
    }"#;
    host.write("build.rs", script);
    host.cargo("build")
        .env("CUT", "1")
        .run()
        .fails("Error: PKG_OFFLINE")
        .snapshot("replaced-patterns")
        .has("hint: ");
    assert!(server.take_requests().is_empty());
    host.build().ok();

    options("bundles/site.yaml", true, chosen);
    host.script().ok();
    assert_eq!(column(&host.generated()["packages"], "files"), "2 1");
    assert_eq!(column(&host.generated()["packages"], "compressed"), "true false");
    let by_builder: serde_json::Value =
        serde_json::from_slice(&fs::read(generated_folder(&host).join("manifest.json")).unwrap()).unwrap();
    assert_eq!(by_builder["packages"], host.generated()["packages"]);
    assert_eq!(column(&by_builder["setByScript"], "options"), r#"["include","exclude","compress"]"#);
}

#[test]
fn faults_of_include_and_exclude_come_together() {
    let sandbox = Sandbox::new();
    let options =
        "[package]\nname = 'h'\n[package.metadata.gdn.packages.a]\ninclude = ['no']\nexclude = ['nor']";
    sandbox.project(&["a"], "").lock(&[Package::plain("a@1.0.0")]).write("Cargo.toml", options);
    assert_faults(&sandbox.script(), &[&["`include` pattern `no`"], &["`exclude` pattern `nor`"]]);
}

#[test]
fn a_second_embed_is_an_error() {
    let host = Host::new("twice");
    host.write("build.rs", "fn main() { gdn_build::embed(); gdn_build::embed(); }");
    host.build().fails("a build script can embed only once");
}
