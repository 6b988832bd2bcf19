//! Random `exports` and `imports` resolve as in Node's own resolver, when that is given a browser's conditions.

use fastrand::Rng;
use gdn_tests::{Run, Sandbox, manifest, setting};
use serde_json::{Map, Value, json};

use super::locked_entry;
use crate::programs::Programs;

const FILES: [&str; 9] =
    ["a.js", "b.js", "c.js", "lib/a.js", "lib/b.js", "lib/a/a.js", "lib/x/a.js", "x/a.js", "x/b.js"];
const KEYS: [&str; 12] = ["a", "a.js", "b", "x/a", "*", "*.js", "x/*", "x/*.js", "x*", "lib/*", "x/", "*/*"];
const SUBPATHS: [&str; 12] =
    ["a", "a.js", "b", "b.js", "x/a", "x/a.js", "x/b.js", "lib/a", "lib/a.js", "x/../a", "x/%61", "xa"];
const GOOD_TARGETS: [&str; 9] =
    ["./a.js", "./b.js", "./c.js", "./lib/*", "./lib/*.js", "./*", "./*.js", "./lib/*/*.js", "./%62.js"];
const ODD_TARGETS: [&str; 9] =
    ["./gone.js", "./lib", "./a", "../a.js", "./lib/../a.js", "/a.js", "./node_modules/a.js", "dep", "dep/*"];
/// `node` is not among them, since Node always has it.
const CONDITIONS: [&str; 7] = ["browser", "import", "module", "default", "require", "types", "development"];

/// Prints, for each `[importer, specifier]` on its input, the file that Node finds, or `null`.
const SCRIPT: &str = r#"
import fs from "node:fs"; import { fileURLToPath } from "node:url";
const root = new URL("node_modules/", import.meta.url);
const resolve = ([importer, specifier]) => {
  try {
    const path = fileURLToPath(import.meta.resolve(specifier, new URL(importer, root).href));
    return fs.statSync(path).isFile() ? path.slice(fileURLToPath(root).length) : null;
  } catch { return null; }
};
console.log(JSON.stringify(JSON.parse(fs.readFileSync(0, "utf8")).map(resolve)));
"#;

fn target(rng: &mut Rng, depth: usize) -> Value {
    match rng.usize(..if depth == 0 { 8 } else { 14 }) {
        0..6 => json!(rng.choice(GOOD_TARGETS)),
        6 => json!(rng.choice(ODD_TARGETS)),
        7 => rng.choice([json!(null), json!(false), json!(rng.clone().choice(ODD_TARGETS))]).unwrap(),
        8 | 9 => (0..rng.usize(..4)).map(|_| target(rng, depth - 1)).collect(),
        _ => {
            (0..rng.usize(1..5)).map(|_| (rng.choice(CONDITIONS).unwrap(), target(rng, depth - 1))).collect()
        }
    }
}

fn table(rng: &mut Rng, prefix: &str) -> Map<String, Value> {
    (0..rng.usize(1..8)).map(|_| (format!("{prefix}{}", rng.choice(KEYS).unwrap()), target(rng, 3))).collect()
}

/// One import. Its file is a package of its own, so that a refusal of it is reported apart from all others.
struct Case {
    importer: String,
    specifier: String,
}

#[test]
#[ignore = "needs Node"]
fn exports_and_imports_resolve_as_in_node() {
    let seed = setting("GDN_SEED", 1);
    for round in 0..setting("GDN_ROUNDS", 8) {
        compare(&mut Rng::with_seed(seed + round));
    }
}

fn compare(rng: &mut Rng) {
    let (sandbox, seed) = (Sandbox::new(), rng.get_seed());
    let write = |path: &str, text: &str| _ = sandbox.write(&format!("node_modules/{path}"), text);
    let mut cases = Vec::new();
    for index in 0..250 {
        let name = format!("p{index}");
        let mut exports = table(rng, "./");
        exports.insert(".".to_owned(), target(rng, 3));
        // This is the entry, which no pattern may redirect.
        exports.insert("./importer.js".to_owned(), json!("./importer.js"));
        let exports = if rng.usize(..8) == 0 { json!([target(rng, 3)]) } else { exports.into() };
        let fields = json!({ "name": name, "exports": exports, "imports": table(rng, "#") });
        let subpath = rng.choice(SUBPATHS).unwrap();
        let specifier = match rng.usize(..6) {
            0 => name.clone(),
            1..4 => format!("{name}/{subpath}"),
            _ => format!("#{subpath}"),
        };
        write(&format!("{name}/package.json"), &fields.to_string());
        write(&format!("{name}/importer.js"), &format!("import '{specifier}'"));
        FILES.iter().for_each(|path| write(&format!("{name}/{path}"), "export {}"));
        cases.push(Case { importer: format!("{name}/importer.js"), specifier });
    }
    write("dep/package.json", r#"{ "exports": { ".": "./a.js", "./a": "./a.js" } }"#);
    write("dep/a.js", "export {}");

    let input: Value = cases.iter().map(|case| json!([case.importer, case.specifier])).collect();
    let mut node = sandbox.write("resolve.mjs", SCRIPT).command("node");
    node.args([
        "--experimental-import-meta-resolve",
        "--conditions=browser",
        "--conditions=module",
        "resolve.mjs",
    ]);
    let answers = node.run_with(&input.to_string()).ok().json();
    let answered = || cases.iter().zip(answers.as_array().unwrap());

    let install = |is_resolved: bool| {
        let chosen: Vec<_> = answered().filter(|(_, answer)| answer.is_null() != is_resolved).collect();
        assert!(chosen.len() > 30, "seed {seed} has too few cases of one kind");
        let name = |case: &Case| case.importer.split('/').next().unwrap().to_owned();
        let names = chosen.iter().map(|(case, _)| name(case)).chain(["dep".to_owned()]);
        let folders: Vec<String> = names.map(|name| format!("{name}@file:node_modules/{name}")).collect();
        let entries: Value = chosen.iter().map(|(case, _)| json!(case.importer)).collect();
        let folders: Vec<&str> = folders.iter().map(String::as_str).collect();
        sandbox.write("package.yaml", manifest("app@1.0.0", &folders, &format!("entries: {entries}")));
        (chosen, sandbox.gdn("install"))
    };
    let (refused, outcome) = install(false);
    for (Case { importer, specifier }, _) in refused {
        assert!(
            outcome.stderr.contains(&format!("{importer}:1")),
            "seed {seed}: `{specifier}` in {importer}"
        );
    }
    let (resolved, outcome) = install(true);
    outcome.ok();
    for (Case { importer, specifier }, expected) in resolved {
        let entry = locked_entry(&sandbox, importer);
        let scope = &entry["packages"][importer.split('/').next().unwrap()];
        let lines = if specifier.starts_with('#') { scope } else { &entry };
        assert_eq!(&lines["imports"][specifier], expected, "seed {seed}: `{specifier}` in {importer}");
    }
}
