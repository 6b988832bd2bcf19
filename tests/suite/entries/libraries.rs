//! Real libraries, beside real esbuild.

use std::collections::BTreeSet;

use gdn_tests::tools::{NpmPackage, npm_install, pack, registry_of, web_libraries};
use gdn_tests::{Run, Sandbox};

use super::{listed, locked_entry};
use crate::cli::{locked, project};
use crate::programs::Programs;

/// Unpacks `packages` as npm would install them, for esbuild.
fn unpack(sandbox: &Sandbox, packages: &[NpmPackage]) {
    for package in packages {
        package.untar(&sandbox.path(&format!("../peer/node_modules/{}", package.name)));
    }
}

/// The inputs in esbuild's metafile for `entry`. It is told to keep all that is imported, and to try `module` first.
fn esbuild_inputs(sandbox: &Sandbox, entry: &str) -> BTreeSet<String> {
    let mut esbuild = sandbox.command(npm_install("esbuild@0.25.10").join(".bin/esbuild"));
    esbuild.args([
        "--bundle",
        "--format=esm",
        "--platform=browser",
        "--tree-shaking=false",
        "--ignore-annotations",
    ]);
    esbuild.args(["--main-fields=module,browser,main", "--outdir=out", "--metafile=meta.json"]);
    esbuild.args(["woff", "woff2", "ttf", "png"].map(|extension| format!("--loader:.{extension}=file")));
    esbuild.current_dir(sandbox.path("../peer")).run_with(&format!("import '{entry}'")).ok();
    let metafile: serde_json::Value = serde_json::from_str(&sandbox.read("../peer/meta.json")).unwrap();
    let inputs = metafile["inputs"].as_object().unwrap().keys();
    inputs.filter_map(|path| path.strip_prefix("node_modules/")).map(str::to_owned).collect()
}

#[track_caller]
fn assert_like_esbuild(sandbox: &Sandbox, entries: &[&str]) {
    for entry in entries {
        let locked = locked_entry(sandbox, entry);
        let reached = &listed(&locked, "files") | &listed(&locked, "lazyFiles");
        assert_eq!(reached, esbuild_inputs(sandbox, entry), "{entry}");
    }
}

fn add_command(names: &str, entries: &[&str]) -> String {
    entries.iter().fold(format!("add {names}"), |command, entry| command + " --entry " + entry)
}

#[test]
#[ignore = "needs real npm packages and esbuild"]
fn nine_libraries_reach_what_esbuild_reads() {
    let packages = web_libraries();
    let registry = registry_of(&packages);
    let sandbox = project(&registry, &[]);
    let names = "lit d3 codemirror katex preact @preact/signals alpinejs three chart.js @fontsource/inter";
    let further = [
        "lit/decorators.js",
        "katex/dist/katex.min.css",
        "chart.js/auto",
        "three/addons/controls/OrbitControls.js",
    ];
    let entries: Vec<&str> = names.split(' ').chain(further).collect();
    sandbox.gdn(&add_command(names, &entries)).ok().lacks("warning");
    assert!(!locked(&sandbox).contains("commander"));
    unpack(&sandbox, &packages);
    assert_like_esbuild(&sandbox, &entries);
}

#[test]
#[ignore = "needs real npm packages and esbuild"]
fn libraries_that_are_made_for_bundlers_are_mapped_or_refused() {
    let packages = pack(&[
        "rxjs@7.8.2",
        "tslib@2.8.1",
        "dayjs@1.11.13",
        "htm@3.1.1",
        "leaflet@1.9.4",
        "lodash-es@4.17.21",
        "react@18.3.1",
        "@vue/reactivity@3.5.48",
        "@vue/shared@3.5.48",
    ]);
    let registry = registry_of(&packages);
    let sandbox = project(&registry, &[]);
    let entries = ["rxjs", "dayjs/esm", "htm", "leaflet", "leaflet/dist/leaflet.css", "lodash-es"];
    sandbox
        .gdn(&add_command("rxjs dayjs htm leaflet lodash-es", &entries))
        .ok()
        .has("leaflet, a classic script");
    unpack(&sandbox, &packages);
    assert_like_esbuild(&sandbox, &entries);

    sandbox.gdn("add htm --entry htm/preact").fails("`gdn add preact`");
    sandbox.gdn("add react --entry react").fails("is CommonJS").has("`react/umd/react.production.min.js`");
    let build = "@vue/reactivity/dist/reactivity.esm-browser.js";
    sandbox.gdn("add @vue/reactivity --entry @vue/reactivity").fails("`process.env`").has(build);
    sandbox.gdn(&format!("add @vue/reactivity --entry {build}")).ok().lacks("warning");
}
