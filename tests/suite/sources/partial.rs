//! Taking a part of a package, and the reports on what is embedded.

use std::process::Command;

use gdn_tests::tools::cached;
use gdn_tests::{MockRegistry, Run, Sandbox, manifest, tgz};
use serde_json::{Value, json};

use super::{CARGO_TOML, cold_build, files};
use crate::build::support::column;
use crate::cli::npm_choices::plain;
use crate::cli::{locked, project};
use crate::programs::Programs;

/// `ui` has a built file and a licence, and requires the far larger `heavy`.
fn setup() -> (MockRegistry, Sandbox) {
    let registry = MockRegistry::new();
    let own = json!({ "name": "ui", "version": "1.0.0", "license": "MIT OR Apache-2.0", "dependencies": { "heavy": "*" } });
    let files = [
        ("package.json", &*own.to_string()),
        ("dist/ui.js", "ui"),
        ("LICENSE", "Be kind."),
        ("icons/license.svg", ""),
    ];
    registry.archive("ui@1.0.0", &["heavy@*"], tgz(&files));
    registry.archive("heavy@1.0.0", &[], tgz(&[("big.js", "x".repeat(2 << 20))]));
    let sandbox = project(&registry, &[]);
    sandbox
        .write("Cargo.toml", CARGO_TOML)
        .write("package.yaml", gdn_tests::manifest("app@1.0.0", &[], "dist: []"));
    (registry, sandbox)
}

#[test]
fn add_says_what_will_be_embedded_and_how_to_take_less() {
    let (_registry, sandbox) = setup();
    sandbox.gdn("add ui").ok().has("Embedding 2 packages, 5 files, 2.0 MB").has("--no-deps");
    sandbox
        .gdn("add ui --no-deps --include dist/*.js")
        .ok()
        .has("Embedding 1 package, 1 file, 2 B")
        .lacks("Note");
    assert_eq!(locked(&sandbox), "ui@1.0.0");
    assert_eq!(
        sandbox.read("Cargo.toml"),
        format!("{CARGO_TOML}\n[package.metadata.gdn.packages.ui]\ninclude = [\"dist/*.js\"]\n")
    );
    sandbox.script().ok();
    assert_eq!(column(&sandbox.generated()["packages"], "files"), "1 0");
    assert_eq!(files(&sandbox, "ui"), "LICENSE dist/ui.js icons/license.svg package.json");
    sandbox
        .gdn("package files ui **/*.{js,svg}")
        .ok()
        .has("2 B  dist/ui.js\n")
        .has("license.svg  (not embedded)")
        .lacks("LICENSE");
    sandbox.gdn("package files iu").fails("did you mean `ui`?");
    sandbox.gdn("remove ui").ok();
    assert!(sandbox.read("Cargo.toml") == CARGO_TOML && !sandbox.read("package.yaml").contains("overrides"));
}

#[test]
fn an_override_with_a_parent_touches_only_that_parents_requirements() {
    let (registry, sandbox) = setup();
    plain(&registry, "other@1.0.0", json!({ "dependencies": { "heavy": "*" } }));
    let edges = |overrides: &str| {
        sandbox.write(
            "package.yaml",
            manifest("app@1.0.0", &["other", "ui"], &format!("overrides: {{{overrides}}}")),
        );
        sandbox.gdn("install").ok();
        sandbox.script().ok();
        column(&sandbox.generated()["packages"], "dependencies").replace('"', "")
    };
    assert_eq!(edges("'ui>heavy': '-'"), "[] [heavy] [] [other,ui]");
    assert_eq!(edges("heavy: '-', 'ui>*': '^1.0.0'"), "[] [] [heavy] [other,ui]");
    sandbox
        .write("package.yaml", manifest("app@1.0.0", &[], "overrides: {'a>b>c': '-'}"))
        .gdn("install")
        .fails("`a>b>c`");
}

#[test]
fn licences_come_from_the_archives_whatever_the_filters() {
    let (_registry, sandbox) = setup();
    sandbox.gdn("add ui --include dist").ok();
    let text = sandbox
        .gdn("package licenses")
        .ok()
        .has("warning: heavy@1.0.0 has no licence file")
        .lacks("license.svg");
    assert!(text.stdout.contains("==== ui@1.0.0 (MIT OR Apache-2.0)\n\n---- LICENSE\n\nBe kind.\n"));
    let report = sandbox.gdn("package licenses --json").ok().json();
    assert_eq!(
        (&report["withoutNotice"], &report["packages"][1]["notices"][0]["text"]),
        (&json!(["heavy@1.0.0"]), &json!("Be kind."))
    );

    sandbox
        .write("Cargo.toml", format!("{CARGO_TOML}[package.metadata.gdn.packages.heavy]\nembed = false\n"));
    sandbox.gdn("package licenses").ok().has("==== heavy@1.0.0");
    let sbom = sandbox.gdn("package sbom").ok().has("pkg:npm/heavy@1.0.0").json();
    assert_eq!(sbom["components"][1]["licenses"], json!([{ "expression": "MIT OR Apache-2.0" }]));
    sandbox.gdn("package sbom --offline --state-root ../empty").ok().has("licences are left out");
}

#[test]
#[ignore = "needs npm"]
fn each_front_end_package_is_embedded_by_one_command_and_nothing_else_is() {
    let wanted = [
        ("mermaid@13.0.0", "dist/mermaid.min.js"),
        ("graphiql@6.0.1", "dist/index.js"),
        ("redoc@2.5.4", "bundles/redoc.standalone.js"),
        ("vue@3.5.48", "dist/vue.global.prod.js"),
        ("echarts@6.1.0", "dist/echarts.min.js"),
        ("codemirror@6.0.2", "dist/index.js"),
        ("monaco-editor@0.58.0", "min/vs/loader.js"),
        ("d3@7.9.2", "dist/d3.min.js"),
        ("alpinejs@3.17.6", "dist/cdn.min.js"),
        ("chart.js@4.6.3", "dist/chart.umd.min.js"),
        ("katex@0.19.1", "dist/katex.min.js"),
        ("swagger-ui-dist@5.36.0", "swagger-ui-bundle.js"),
        ("pdfjs-dist@5.6.205", "build/pdf.min.mjs"),
        ("@picocss/pico@2.1.1", "css/pico.min.css"),
        ("bootstrap@5.3.9", "dist/css/bootstrap.min.css"),
        ("plotly.js-dist-min@4.3.1", "plotly.min.js"),
        ("@xterm/xterm@6.0.0", "lib/xterm.js"),
        ("highlight.js@11.12.0", "lib/core.js"),
        ("@fontsource/inter@5.3.1", "index.css"),
        ("leaflet@1.9.4", "dist/leaflet.js"),
        ("tailwindcss@4.3.5", "index.css"),
    ];
    let folder = cached("front-end", |folder| {
        Command::new("npm")
            .args(["pack", "--silent"])
            .args(wanted.map(|(id, _)| id))
            .current_dir(folder)
            .run()
            .ok();
    });
    for (id, path) in wanted {
        let (name, version) = id.rsplit_once('@').unwrap();
        let archive =
            folder.join(format!("{}-{version}.tgz", name.trim_start_matches('@').replace('/', "-")));
        let by_tar = |path: &str| {
            Command::new("tar")
                .arg("-xzOf")
                .arg(&archive)
                .arg(format!("package/{path}"))
                .output()
                .unwrap()
                .stdout
        };
        let (registry, own) =
            (MockRegistry::new(), serde_json::from_slice::<Value>(&by_tar("package.json")).unwrap());
        registry.archive(id, &[], std::fs::read(&archive).unwrap());
        registry.edit(name, |document| {
            document["versions"][version]["dependencies"] = own["dependencies"].clone()
        });
        let sandbox = project(&registry, &[]);
        sandbox.write("Cargo.toml", CARGO_TOML).gdn(&format!("add {name} --no-deps --include {path}")).ok();
        cold_build(&sandbox).ok();
        let packages = &sandbox.generated()["packages"];
        assert_eq!(
            (column(packages, "name"), column(packages, "files")),
            (format!("{name} app"), "1 1".to_owned())
        );
        assert_eq!(packages[0]["bytes"], by_tar(path).len(), "{id}");
    }
}

#[test]
fn add_writes_exclude_and_compress_and_turns_on_their_features() {
    let sandbox = super::empty_crate();
    sandbox.write("Cargo.toml", sandbox.read("Cargo.toml") + "\n[dependencies]\ngdn-embed = \"0.1\"\n");
    sandbox.write("ui/a.js", "a").write("ui/deep/a.js.map", "map");
    sandbox
        .gdn("add --compress ui@file:ui --exclude **/*.map")
        .ok()
        .has("`compress` feature")
        .lacks("warning");
    assert_eq!(Vec::from_iter(super::unpacked(&mut sandbox.script_command(), "ui").keys()), ["a.js"]);
    sandbox.script().ok();
    assert_eq!(sandbox.generated()["packages"][0]["compression"], "gzip");

    sandbox.gdn("add ui --compress=br").ok().lacks("warning");
    let cargo_toml = sandbox.read("Cargo.toml");
    assert!(cargo_toml.ends_with("exclude = [\"**/*.map\"]\ncompress = \"br\"\n"), "{cargo_toml}");
    assert_eq!(cargo_toml.matches("\"brotli\"").count(), 2, "{cargo_toml}");
}
