//! What `add` says of a package that is added without an entry.

use gdn_tests::MockRegistry;
use serde_json::json;

use super::publish;
use crate::cli::project;
use crate::programs::Programs;

#[test]
fn a_module_gets_the_advice_of_an_entry_and_never_of_no_deps() {
    let registry = MockRegistry::new();
    publish(&registry, "large@1.0.0", json!({}), &[("index.js", "export {}"), ("data", &"x".repeat(9000))]);
    let fields = json!({ "dependencies": { "large": "^1.0.0" }, "peerDependencies": { "core": "^2.0.0" } });
    publish(&registry, "ui@1.0.0", fields, &[("index.js", "import 'large'; import 'core'")]);
    publish(&registry, "server@1.0.0", json!({}), &[("index.js", "import 'node:fs'")]);
    let sandbox = project(&registry, &[]);
    sandbox
        .gdn("add ui")
        .ok()
        .has("`gdn add ui --entry ui`")
        .has("`gdn add 'core@^2.0.0'`")
        .lacks("--no-deps");
    publish(&registry, "styled@1.0.0", json!({}), &[("index.js", "export {}"), ("dist/a.css", "")]);
    sandbox.gdn("add styled").ok().has("`gdn add styled --entry styled`").has("`--entry styled/dist/a.css`");
    sandbox.gdn("add server").ok().lacks("Note");
    sandbox.gdn("add large --entry large").ok().lacks("Note");
}

#[test]
fn patterns_that_leave_out_a_stylesheets_fonts_get_the_advice_of_an_entry() {
    let registry = MockRegistry::new();
    let files = [("a.css", "@font-face { src: url(fonts/a.woff2) }"), ("fonts/a.woff2", ""), ("other", "")];
    publish(&registry, "ui@1.0.0", json!({}), &files);
    let sandbox = project(&registry, &[]);
    sandbox.write("Cargo.toml", "[package]\nname = \"app\"\nversion = \"1.0.0\"\n").write("src/lib.rs", "");
    sandbox
        .gdn("add ui --include a.css")
        .ok()
        .has("such as `fonts/a.woff2`; `gdn add ui --entry ui/a.css` takes them");
    sandbox.gdn("add ui --include fonts/*").ok().lacks("Note");
}
