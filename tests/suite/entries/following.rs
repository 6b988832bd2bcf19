//! What an entry reaches, and the lines of its import map.

use gdn_tests::{MockRegistry, Server, manifest, tgz};
use serde_json::json;

use super::{locked_entry, publish, reached};
use crate::cli::{locked, project};
use crate::programs::Programs;

#[test]
fn every_kind_of_reference_is_followed_and_a_circle_ends() {
    let registry = MockRegistry::new();
    let index = r#"export * from "./a.js"; import data from "./data.json" with { type: "json" };
        export const later = () => import("./later.js"), icon = new URL("icon%201.svg?v=1", import.meta.url);
        export const base = new URL("../", import.meta.url), text = new URL("umd.js", import.meta.url);"#;
    let files = [
        ("index.js", index),
        ("a.js", "import './index.js'; import './a.js'; import './polyfill.js'; import './both.js'"),
        ("polyfill.js", "self.a = 1"),
        ("later.js", "import './both.js'; import './only-later.js'"),
        ("both.js", "export {}"),
        ("only-later.js", "export {}"),
        ("umd.js", "module.exports = require('fs')"),
        ("data.json", "{}"),
        ("icon 1.svg", ""),
        ("unused.js", "import 'fs'"),
        (
            "css/a.css",
            "@import 'b.css'; a { background: url(data:,x), url(#id), url(/own.png), url(../icon%201.svg) }",
        ),
        ("css/b.css", "@import url(a.css);"),
    ];
    publish(&registry, "ui@1.0.0", json!({}), &files);
    let sandbox = project(&registry, &[]);
    let outcome =
        sandbox.gdn("add ui --entry ui --entry ui/css/a.css --entry ui/polyfill.js --entry ui/data.json");
    outcome.ok().has("Followed ui, a module, to 9 files in 1 package").lacks("warning");
    assert_eq!(
        reached(&sandbox, "ui"),
        "ui/a.js ui/both.js ui/index.js ui/polyfill.js | ui/data.json ui/icon 1.svg ui/later.js ui/only-later.js ui/umd.js"
    );
    assert_eq!(reached(&sandbox, "ui/css/a.css"), "ui/css/a.css ui/css/b.css | ui/icon 1.svg");
    let kinds = ["ui", "ui/css/a.css", "ui/polyfill.js", "ui/data.json"]
        .map(|it| locked_entry(&sandbox, it)["kind"].take());
    assert_eq!(kinds, ["module", "stylesheet", "script", "file"]);
}

#[test]
fn what_only_a_bundler_would_find_becomes_a_line_of_the_import_map() {
    let registry = MockRegistry::new();
    let fields = json!({
        "main": "node.js",
        "module": "src/index",
        "browser": { "./src/os.js": "./src/web.js", "./src/gone": false, "fs": false, "http": "shim" },
        "imports": { "#dom": { "node": "./node.js", "default": "./src/web.js" }, "#shim": "shim" },
        "dependencies": { "shim": "^1.0.0", "http": "^9.0.0", "inner": "^1.0.0" },
        "bundleDependencies": ["inner"],
    });
    let index =
        "import './util'; import './parts'; import './os.js'; import './gone.js'; import fs from 'fs';
        import 'http'; import '#dom'; import '#shim'; import 'inner'";
    let modules =
        ["src/util.js", "src/parts/index.js", "src/os.js", "src/web.js", "node_modules/inner/index.js"];
    let files =
        [&modules.map(|path| (path, "export {}"))[..], &[("src/index.js", index), ("node.js", "")]].concat();
    publish(&registry, "ui@1.0.0", fields, &files);
    publish(&registry, "shim@1.0.0", json!({}), &[("index.js", "export {}")]);
    let sandbox = project(&registry, &[]);
    sandbox.gdn("add ui --entry ui").ok();
    let entry = locked_entry(&sandbox, "ui");
    assert_eq!(entry["imports"], json!({ "ui": "ui/src/index.js" }));
    let scoped = json!({
        "#dom": "ui/src/web.js", "#shim": "shim/index.js", "fs": "", "http": "shim/index.js",
        "inner": "ui/node_modules/inner/index.js",
    });
    assert_eq!(entry["packages"]["ui"]["imports"], scoped);
    let redirects = json!({
        "src/gone.js": "", "src/os.js": "ui/src/web.js", "src/parts": "ui/src/parts/index.js", "src/util": "ui/src/util.js",
    });
    assert_eq!(entry["packages"]["ui"]["redirects"], redirects);
    assert_eq!(locked(&sandbox), "shim@1.0.0 ui@1.0.0");
}

#[test]
fn an_entry_may_be_a_file_that_exports_hides_also_under_an_alias() {
    let registry = MockRegistry::new();
    let files = [("index.js", "import 'ui/part'"), ("part.js", "export {}"), ("dist/all.js", "export {}")];
    publish(
        &registry,
        "ui@1.0.0",
        json!({ "exports": { ".": "./index.js", "./part": "./part.js" } }),
        &files,
    );
    let sandbox = project(&registry, &[]);
    sandbox.gdn("add old@npm:ui@1 --entry old --entry old/dist/all.js").ok();
    assert_eq!(
        locked_entry(&sandbox, "old")["packages"]["old"]["imports"],
        json!({ "ui/part": "old/part.js" })
    );
    assert_eq!(
        locked_entry(&sandbox, "old/dist/all.js")["imports"],
        json!({ "old/dist/all.js": "old/dist/all.js" })
    );
}

#[test]
fn an_entry_may_be_in_a_url_a_download_or_an_own_folder() {
    let registry = MockRegistry::new();
    publish(&registry, "ui@1.0.0", json!({}), &[("index.js", "export {}")]);
    let kit = tgz(&[("kit.css", "a { background: url(a.png) }"), ("a.png", ""), ("b.png", "")]);
    let site = Server::files([("/one.min.js", b"import 'ui'".to_vec()), ("/kit.tgz", kit)]);
    let sandbox = project(&registry, &[]);
    let download = format!("downloads:\n  kit: {{ version: \"1\", url: \"{}\" }}", site.url("/kit.tgz"));
    sandbox.write("package.yaml", manifest("app@1.0.0", &["ui@^1.0.0"], &download));
    sandbox.gdn(&format!("add one@{} --entry one", site.url("/one.min.js"))).ok();
    assert_eq!(reached(&sandbox, "one"), "one/one.min.js ui/index.js");
    sandbox.gdn("add kit --entry kit/kit.css").ok();
    assert_eq!(reached(&sandbox, "kit/kit.css"), "kit/kit.css | kit/a.png");

    sandbox.write("static/app.js", "import 'one'").write("static/other.js", "export {}");
    sandbox.gdn("add static@file:static --entry static/app.js").ok();
    assert_eq!(reached(&sandbox, "static/app.js"), "one/one.min.js static/app.js ui/index.js");
    sandbox.gdn("files static").ok().has("other.js");

    sandbox.gdn("remove kit").ok().has("Removed the entry kit/kit.css");
}

#[test]
fn an_own_module_and_an_overlay_are_followed_again_after_an_edit() {
    let registry = MockRegistry::new();
    publish(&registry, "ui@1.0.0", json!({}), &[("index.js", "export {}"), ("more.js", "export {}")]);
    let sandbox = project(&registry, &["ui@^1.0.0"]);
    sandbox.write("static/app.js", "export {}").gdn("add static@file:static --entry static/app.js").ok();
    sandbox.write("static/app.js", "import 'ui'");
    for command in ["validate", "install --frozen-lockfile"] {
        sandbox.gdn(command).fails("PKG_LOCK_OUTDATED").has("static/app.js").has("gdn install");
    }
    sandbox.gdn("install").ok().has("Followed static/app.js");
    sandbox.gdn("validate").ok();

    let cargo_toml = "[package]\nname = \"app\"\nversion = \"1.0.0\"\n[package.metadata.gdn.packages.ui]\noverlay = \"patch\"\n";
    sandbox
        .write("Cargo.toml", cargo_toml)
        .write("src/lib.rs", "")
        .write("patch/index.js", "import './more.js'");
    sandbox.gdn("install").ok();
    assert_eq!(reached(&sandbox, "static/app.js"), "static/app.js ui/index.js ui/more.js");
}
