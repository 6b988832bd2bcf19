//! What cannot work in a browser is refused with its file, its line and the way out. What may not work is a warning.

use gdn_tests::{MockRegistry, Server, files_in, manifest, tgz};
use serde_json::json;

use super::{locked_entry, publish, reached};
use crate::cli::project;
use crate::programs::Programs;

#[test]
fn each_refusal_names_its_place_and_a_way_out_and_writes_nothing() {
    let too_deep = format!("a = {}{}", "[".repeat(1_000_000), "]".repeat(1_000_000));
    let (invalid, not_found, traversal) = ("PKG_SCHEMA_INVALID", "PKG_NOT_FOUND", "PKG_PATH_TRAVERSAL");
    let cases = [
        ("module.exports = 1", invalid, "is CommonJS"),
        ("import 'fs'", invalid, "`fs` is a module of Node"),
        ("import 'fs/promises'", invalid, "is a module of Node"),
        ("await import('node:fs')", invalid, "`node:fs` is a module of Node"),
        ("import './a.css'", invalid, "imports the stylesheet `./a.css`"),
        ("import a from './package.json'", invalid, "without saying that it is JSON"),
        ("import './a.ts'", invalid, "not a .js or .mjs file"),
        ("import a from './umd.js'", invalid, "`./umd.js` is a classic script"),
        ("import { a } from 'nothing'", invalid, "replaces with nothing"),
        ("import './folder/'", invalid, "cannot redirect a folder"),
        ("import 'a b'", invalid, "neither a relative path nor"),
        ("import 'loop'", invalid, "in a circle"),
        ("export const mode = process.env.NODE_ENV", invalid, "reads `process.env`"),
        ("export const = 1", invalid, "`part.js` does not parse"),
        ("export const a = <b />", invalid, "`part.js` does not parse"),
        (&too_deep, "PKG_LIMIT_EXCEEDED", "`part.js` is nested too deep"),
        ("import './gone.js'", not_found, "finds no file `gone.js`"),
        ("import '#gone'", not_found, "is not among the `imports`"),
        ("import '../other/index.js'", traversal, "leads out of its package"),
        ("import './%2e%2e/ui/a.css'", traversal, "leads out of its package"),
        ("import '#up'", traversal, "leads out of its package"),
        ("new URL('../../etc/passwd', import.meta.url)", traversal, "leads out of its package"),
    ];
    let registry = MockRegistry::new();
    let sandbox = project(&registry, &[]);
    let before = files_in(&sandbox.path(""));
    for (index, (text, code, message)) in cases.into_iter().enumerate() {
        let files = [
            ("index.js", "import './part.js'"),
            ("part.js", &format!("\n\n{text}")),
            ("a.css", ""),
            ("a.ts", ""),
            ("umd.js", "if (typeof module == 'object') module.exports = 1"),
            ("folder/index.js", "export {}"),
            ("dist/ui.esm.js", "import 'fs'"),
            ("dist/ui.min.js", "self.ui = {}"),
        ];
        let browser = json!({ "nothing": false, "loop": "pool", "pool": "loop" });
        publish(
            &registry,
            &format!("ui@1.0.{index}"),
            json!({ "browser": browser, "imports": { "#up": "./../a.js" } }),
            &files,
        );
        let outcome = sandbox.gdn(&format!("add ui@1.0.{index} --entry ui")).fails(code).has(message);
        let outcome = outcome.has(&format!("at part.js:3 in ui@1.0.{index}"));
        outcome.has(if message.starts_with("`part.js`") {
            "`include`"
        } else {
            "such as `ui/dist/ui.min.js`"
        });
        assert_eq!(files_in(&sandbox.path("")), before);
    }
}

#[test]
fn a_missing_package_is_named_with_the_command_that_adds_it() {
    let registry = MockRegistry::new();
    let fields = json!({ "peerDependencies": { "core": "^1.0.0" }, "dependencies": { "part": "^1.0.0" } });
    let files = [
        ("index.js", "import 'core/hooks.js'"),
        ("other.js", "import 'undeclared'"),
        ("part.js", "import 'part'"),
    ];
    publish(&registry, "plugin@1.0.0", fields, &files);
    publish(&registry, "core@1.0.0", json!({}), &[("hooks.js", "export {}")]);
    let sandbox = project(&registry, &[]);
    sandbox
        .gdn("add plugin --entry plugin")
        .fails("PKG_NOT_FOUND")
        .has("index.js:1")
        .has("`gdn add 'core@^1.0.0'`");
    sandbox.gdn("add plugin --entry plugin/other.js").fails("PKG_NOT_FOUND").has("`gdn add undeclared`");
    sandbox.gdn("add plugin core --entry plugin").ok();
    sandbox.gdn("remove core").fails("PKG_NOT_FOUND").has("index.js:1 in plugin@1.0.0");
    sandbox.gdn("add plugin --no-deps").ok();
    sandbox
        .gdn("add plugin --entry plugin/part.js")
        .fails("PKG_NOT_FOUND")
        .has("`\"plugin>*\": \"-\"` drops");
}

#[test]
fn an_entry_that_names_nothing_is_refused() {
    let registry = MockRegistry::new();
    publish(&registry, "ui@1.0.0", json!({}), &[("dist/style.css", "@import 'other/a.css';")]);
    let sandbox = project(&registry, &[]);
    sandbox.gdn("add ui --entry ui").fails("PKG_NOT_FOUND").has("no main file").has("`ui/PATH`");
    sandbox
        .gdn("add ui --entry ui/dist/styles.css")
        .fails("PKG_NOT_FOUND")
        .has("did you mean `ui/dist/style.css`?");
    sandbox.gdn("add ui --entry dist/style.css").fails("PKG_NOT_FOUND").has("begin the entry with");
    sandbox.gdn("add ui --entry ./dist/style.css").fails("PKG_USAGE").has("as in `ui/dist/style.css`");
    sandbox.gdn("add ui --entry ui/../x").fails("PKG_").has("..");
    sandbox.gdn("add ui --entry ui/dist/style.css").fails("PKG_NOT_FOUND").has("`@import` of `other/a.css`");

    let site = Server::files(["/a.tgz", "/b.tgz"].map(|path| (path, tgz(&[("a.js", path)]))));
    let url = site.url("/{variant}.tgz");
    let spec = format!(
        "entries: [kit/a.js]\ndownloads:\n  kit: {{ version: \"1\", url: \"{url}\", variants: {{ a: cfg(unix), b: cfg(windows) }} }}"
    );
    sandbox.write("package.yaml", manifest("app@1.0.0", &[], &spec));
    sandbox.gdn("install").fails("PKG_SCHEMA_INVALID").has("differ by its variant");
}

#[test]
fn what_may_not_work_is_a_named_warning_once_for_a_package() {
    let registry = MockRegistry::new();
    let index = "new Worker(new URL('worker.js', import.meta.url));
        export const load = (name) => import(name);
        export const again = (name) => import(`./${name}.js`);
        export const mode = () => process.env.NODE_ENV;
        export const read = () => import('node:fs'), extra = () => import('extra');
        export const picture = new URL('gone.png', import.meta.url);";
    let fields = json!({ "peerDependencies": { "extra": "*" }, "peerDependenciesMeta": { "extra": { "optional": true } } });
    let files = [("index.js", index), ("worker.js", "import './shared.js'"), ("shared.js", "export {}")];
    publish(&registry, "ui@1.0.0", fields, &files);
    let sandbox = project(&registry, &[]);
    let outcome = sandbox.gdn("add ui --entry ui").ok();
    assert_eq!(outcome.stderr.matches("warning: ").count(), 5);
    let outcome = outcome.snapshot("worker").snapshot("computed-import").snapshot("process-env");
    outcome.snapshot("unfollowed-import").snapshot("missing-asset");
    assert_eq!(reached(&sandbox, "ui"), "ui/index.js | ui/shared.js ui/worker.js");
    sandbox.gdn("validate --deny-warnings").fails("[worker]");
}

#[test]
fn a_specifier_with_two_meanings_in_one_package_is_refused() {
    let registry = MockRegistry::new();
    publish(&registry, "lib@1.0.0", json!({}), &[("index.js", "export {}")]);
    let sandbox = project(&registry, &[]);
    for folder in ["a", "b"] {
        let fields = json!({ "imports": { "#settings": "./own.js" }, "browser": { "lib": "./own.js" } });
        sandbox.write(&format!("static/{folder}/package.json"), fields.to_string());
        sandbox.write(&format!("static/{folder}/own.js"), "export {}");
        sandbox.write(&format!("static/{folder}/main.js"), "import '#settings'; import 'lib'");
    }
    sandbox.write("static/app.js", "import 'lib'; import './a/main.js'");
    let add = |entries: &str| sandbox.gdn(&format!("add lib static@file:static {entries}"));
    add("--entry static/app.js").fails("`lib` means two files");
    add("--entry static/a/main.js --entry static/b/main.js").fails("`#settings` means two files");
    add("--entry static/a/main.js").ok();
}

#[test]
fn an_imported_classic_script_and_a_peer_of_another_version_are_warnings() {
    let registry = MockRegistry::new();
    let files = [
        ("index.js", "import 'core';\nimport './umd.js'"),
        ("umd.js", "if (typeof module == 'object') module.exports = 1; else this.ui = 1"),
    ];
    publish(&registry, "ui@1.0.0", json!({ "peerDependencies": { "core": "^2.0.0" } }), &files);
    for id in ["core@1.0.0", "core@2.0.0"] {
        publish(&registry, id, json!({}), &[("index.js", "export {}")]);
    }
    let sandbox = project(&registry, &[]);
    sandbox.gdn("add ui core@1.0.0 --entry ui").ok().snapshot("classic-import").snapshot("peer-version");
    sandbox.gdn("add core@2.0.0").ok().lacks("peer-version");
}

#[test]
fn a_whole_package_that_needs_a_trimmed_one_is_a_warning() {
    let registry = MockRegistry::new();
    publish(&registry, "core@1.0.0", json!({}), &[("index.js", "export {}"), ("more.js", "export {}")]);
    let fields = json!({ "dependencies": { "core": "^1.0.0" } });
    publish(&registry, "ui@1.0.0", fields, &[("index.js", "import 'core/more.js'")]);
    let sandbox = project(&registry, &["ui@^1.0.0"]);
    sandbox.gdn("add core --entry core").ok().snapshot("trimmed-dependency");
    sandbox.gdn("add ui --entry ui").ok().lacks("warning");
}

#[test]
fn an_own_script_with_no_static_import_may_be_imported_by_its_name() {
    let sandbox = project(&MockRegistry::new(), &[]);
    sandbox.write("static/app.js", "console.log(1)").gdn("add static@file:static --entry static/app.js").ok();
    assert_eq!(
        locked_entry(&sandbox, "static/app.js")["imports"],
        json!({ "static/app.js": "static/app.js" })
    );
}
