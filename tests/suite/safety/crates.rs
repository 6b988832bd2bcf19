//! Which crates of Cargo's graph the reports and the archives cover, and how they name those that they leave out.

use gdn_tests::{MockRegistry, Run, Sandbox, files_in, manifest};
use serde_json::json;

use super::{column, publish, serve};
use crate::programs::Programs;

const COMMANDS: [&str; 6] = ["licenses", "sbom", "audit", "sources", "vendor", "fetch"];
const ON_LIBRARY: &str = "[dependencies]\nlibrary.path = '../library'";
const ON_HELPER: &str = "[build-dependencies]\nhelper.path = '../helper'";

/// The crate `app` in the sandbox's project, and others beside it. Cargo only lists them, so an empty crate stands
/// for gdn-fetch.
struct Crates {
    sandbox: Sandbox,
    registry: MockRegistry,
}

impl Crates {
    /// `app` pins `mine`, and depends on `library`. That pins `theirs`, and reaches gdn-fetch through `helper`.
    fn new() -> Self {
        let crates = Self { sandbox: Sandbox::new(), registry: MockRegistry::new() };
        crates.add("gdn-fetch", "[features]\nxz = []");
        crates.add("helper", "[dependencies]\ngdn-fetch.path = '../gdn-fetch'");
        crates.add("library", ON_HELPER).pin("library", "theirs");
        crates.add("app", ON_LIBRARY).pin("app", "mine");
        serve(&crates.registry, &[]);
        crates
    }

    fn folder(name: &str) -> String {
        if name == "app" { ".".to_owned() } else { format!("../{name}") }
    }

    fn add(&self, name: &str, more: &str) -> &Self {
        let folder = Self::folder(name);
        let cargo_toml = format!("[package]\nname = '{name}'\nversion = '1.0.0'\nedition = '2021'\n{more}\n");
        self.sandbox.write(&format!("{folder}/Cargo.toml"), cargo_toml);
        self.sandbox.write(&format!("{folder}/src/lib.rs"), "").write(&format!("{folder}/build.rs"), "");
        self
    }

    fn pin(&self, name: &str, package: &str) -> &Self {
        let folder = Self::folder(name);
        publish(&self.registry, &format!("{package}@1.0.0"), &[]);
        self.sandbox
            .write(&format!("{folder}/package.yaml"), manifest(&format!("{name}@1.0.0"), &[package], ""));
        self.sandbox
            .gdn(&format!("install --manifest-path {folder} --registry {}", self.registry.url("")))
            .ok();
        self
    }

    fn lock(&self) -> &Self {
        self.sandbox.command("cargo").args(["generate-lockfile", "--offline"]).run().ok();
        self
    }

    /// The packages that `licenses --workspace` lists. The SBOM and the audit must have the same.
    #[track_caller]
    fn reported(&self) -> Vec<String> {
        let run = |command: &str| self.sandbox.gdn(&format!("{command} --workspace --json")).ok().json();
        let (licenses, sbom, audit) = (run("licenses"), run("sbom"), run("audit"));
        let names = column(&licenses["packages"], "name");
        let mut purls = column(&sbom["components"], "purl");
        purls.retain(|purl| !purl.is_empty());
        assert_eq!([purls.len(), audit["checked"].as_array().unwrap().len()], [names.len(); 2]);
        names.into_iter().map(str::to_owned).collect()
    }

    /// The packages that `sources --workspace` lists.
    fn sources(&self) -> Vec<String> {
        let sources = self.sandbox.gdn("sources --workspace").ok().json();
        column(&sources, "name").iter().map(|name| name.split('-').next().unwrap().to_owned()).collect()
    }

    fn vendored(&self) -> Vec<String> {
        let files = files_in(&self.sandbox.path("gdn-vendor")).into_keys();
        files.filter_map(|name| Some(name.split_once("-1.0.0")?.0.to_owned())).collect()
    }
}

#[test]
fn every_command_names_the_crate_that_it_leaves_out() {
    let crates = Crates::new();
    let sandbox = &crates.lock().sandbox;
    for command in COMMANDS {
        for flag in ["", " --json"] {
            let outcome = sandbox.gdn(&format!("{command}{flag}")).ok().lacks("theirs").lacks("`helper`");
            assert!(outcome.stderr.contains("note: the crate `library` is left out"), "{}", outcome.stderr);
        }
        sandbox.gdn(&format!("{command} --workspace --json")).ok().has("theirs").lacks("left out");
    }
    for command in ["licenses", "vendor", "fetch"] {
        assert_eq!(
            column(&sandbox.gdn(&format!("{command} --json")).json()["leftOut"], "crate"),
            ["library"]
        );
    }
    assert_eq!(column(&sandbox.gdn("audit --json").json()["notChecked"], "package"), ["the crate `library`"]);
    let sbom = sandbox.gdn("sbom").json();
    assert_eq!(column(&sbom["metadata"]["properties"], "value"), ["library"]);
    assert_eq!(sbom["compositions"], json!([{ "aggregate": "incomplete", "dependencies": ["app@1.0.0"] }]));

    serve(&crates.registry, &[("theirs", "*", "high")]);
    sandbox.gdn("audit --workspace").exits(7).has("in theirs@1.0.0");

    // An application may have no packages of its own.
    ["package.yaml", "packages.lock.yaml"]
        .iter()
        .for_each(|it| std::fs::remove_file(sandbox.path(it)).unwrap());
    COMMANDS.iter().for_each(|command| drop(sandbox.gdn(command).has("the crate `library` is left out")));
}

#[test]
fn without_a_current_cargo_lock_a_command_works_and_says_that_it_could_not_look() {
    let crates = Crates::new();
    let sandbox = &crates.sandbox;
    COMMANDS.iter().for_each(|command| drop(sandbox.gdn(command).ok().has("could not look")));
    assert_eq!(sandbox.gdn("fetch --json").json()["leftOut"][0]["crate"], json!(null));
    assert_eq!(sandbox.gdn("sbom").json()["compositions"][0]["aggregate"], "incomplete");
    assert!(!sandbox.path("Cargo.lock").exists());

    crates.lock().add("app", &format!("{ON_LIBRARY}\nnever-downloaded = '1'"));
    let lock = sandbox.read("Cargo.lock");
    sandbox.gdn("sources").ok().has("could not look").has("the crate `library` is left out");
    assert_eq!(sandbox.read("Cargo.lock"), lock);

    // With no other dependency than gdn, there is nothing to look for.
    crates.add("app", "[build-dependencies]\ngdn-fetch.path = '../gdn-fetch'");
    sandbox.gdn("sources").ok().lacks("note");
}

#[test]
fn only_what_a_build_script_links_makes_a_crate_use_gdn() {
    let crates = Crates::new();
    crates.add("outer", "[dependencies]\nhelper.path = '../helper'");
    crates.add(
        "library",
        "[target.'cfg(windows)'.build-dependencies]\nshort = { package = 'outer', path = '../outer' }",
    );
    assert_eq!(crates.reported(), ["mine", "theirs"]);

    // The helper may hold the pins for the crates that call it.
    crates.pin("helper", "shared");
    assert_eq!(crates.reported(), ["mine", "shared", "theirs"]);

    crates.add("library", "[dependencies]\nhelper.path = '../helper'");
    assert_eq!(crates.reported(), ["mine"]);

    // This one uses gdn for itself, and gives its callers no way to it.
    crates.add("library", ON_HELPER).add("helper", "[build-dependencies]\ngdn-fetch.path = '../gdn-fetch'");
    assert_eq!(crates.reported(), ["mine", "shared"]);
}

#[test]
fn a_dependency_with_gdn_off_is_in_no_report_but_keeps_its_sources() {
    let crates = Crates::new();
    let optional = "[build-dependencies]\ngdn-fetch = { path = '../gdn-fetch', optional = true }\n\
                    [features]\nbundled = ['dep:gdn-fetch']\nxz = ['gdn-fetch?/xz']";
    crates.add("library", optional);
    // Cargo lists a dependency that a feature names weakly, though it does not build it.
    for features in ["[]", "['xz']"] {
        crates.add("app", &format!("{ON_LIBRARY}\nlibrary.features = {features}"));
        assert_eq!(crates.reported(), ["mine"]);
        assert_eq!(crates.sources(), ["mine", "theirs"]);
        crates.sandbox.gdn("sbom").ok().lacks("left out");
    }
    crates.add("app", &format!("{ON_LIBRARY}\n[features]\nfull = ['library/bundled']"));
    assert_eq!(crates.reported(), ["mine", "theirs"]);

    let helper = "[dependencies]\ngdn-fetch = { path = '../gdn-fetch', optional = true }";
    crates.add("app", ON_LIBRARY).add("library", ON_HELPER).add("helper", helper);
    assert_eq!([crates.reported(), crates.sources()], [["mine"], ["mine"]]);
    crates.add("library", &format!("{ON_HELPER}\nhelper.features = ['gdn-fetch']"));
    assert_eq!([crates.reported(), crates.sources()], [["mine", "theirs"], ["mine", "theirs"]]);
}

#[test]
fn a_dependencys_package_behind_a_feature_is_reported_only_if_that_is_on() {
    let crates = Crates::new();
    let options = "[features]\nui = []\n[package.metadata.gdn.packages]\ntheirs.feature = 'ui'";
    crates.add("library", &format!("{ON_HELPER}\n{options}"));
    assert_eq!(crates.reported(), ["mine"]);
    crates.add("app", &format!("{ON_LIBRARY}\nlibrary.features = ['ui']"));
    assert_eq!(crates.reported(), ["mine", "theirs"]);
}

#[test]
fn a_crate_whose_manifest_is_not_found_is_named() {
    let crates = Crates::new();
    std::fs::rename(
        crates.sandbox.path("../library/package.yaml"),
        crates.sandbox.path("../library/other.yaml"),
    )
    .unwrap();
    let report = crates.sandbox.gdn("licenses --workspace --json").ok().has("its manifest was not found");
    assert_eq!(column(&report.json()["leftOut"], "crate"), ["library"]);
}

#[test]
fn without_the_crates_of_another_platform_the_rest_is_still_found() {
    let crates = Crates::new();
    let sandbox = &crates.sandbox;
    // The index has a crate for that platform, but its archive cannot be had.
    let entry =
        format!(r#"{{"name":"gone","vers":"1.0.0","deps":[],"features":{{}},"cksum":"{}"}}"#, "0".repeat(64));
    let source = "[source.crates-io]\nreplace-with = 'local'\n[source.local]\nlocal-registry = '../crates'";
    sandbox.write("../crates/index/go/ne/gone", entry).write(".cargo/config.toml", source);
    crates.add("web", ON_HELPER).pin("web", "page");
    crates.add(
        "app",
        &format!("{ON_LIBRARY}\n[target.wasm32-wasip1.dependencies]\ngone = '1'\nweb.path = '../web'"),
    );
    crates.lock();
    let left_out = |arguments| sandbox.gdn(arguments).ok().json()["leftOut"].clone();
    assert_eq!(column(&left_out("fetch --json"), "crate"), ["library", "web"]);
    assert_eq!(column(&left_out("fetch --json --workspace"), "crate"), ["web"]);
    assert_eq!(crates.sources(), ["mine", "theirs"]);
}

#[test]
fn vendor_keeps_the_archives_of_the_crates_that_it_does_not_cover() {
    let crates = Crates::new();
    let sandbox = &crates.sandbox;
    sandbox.gdn("vendor --workspace").ok();
    // A new clone has nothing in its home.
    std::fs::remove_dir_all(sandbox.home().join(".goondan")).unwrap();
    crates.pin("app", "newer");
    sandbox.gdn("vendor").ok().has("Removed mine-1.0.0").has("Kept theirs-1.0.0");
    assert_eq!(crates.vendored(), ["newer", "theirs"]);

    std::fs::remove_file(sandbox.path("Cargo.lock")).unwrap();
    sandbox.gdn("vendor").ok().has("which another crate may need");
    assert_eq!(crates.vendored(), ["newer", "theirs"]);

    crates.add("app", "").lock();
    sandbox.gdn("vendor").ok().has("Removed theirs-1.0.0");
    assert_eq!(crates.vendored(), ["newer"]);
}

#[test]
fn a_crate_that_reaches_only_gdn_fetch_embeds_nothing() {
    let crates = Crates::new();
    crates.add("app", ON_HELPER).lock();
    crates.sandbox.gdn("validate").ok().has("1 not embedded");
}

#[test]
fn the_notices_in_the_dist_of_a_project_are_listed() {
    let crates = Crates::new();
    let sandbox = &crates.sandbox;
    sandbox.write("../library/package.yaml", manifest("library@1.0.0", &["theirs"], "dist: [web]"));
    sandbox.gdn("licenses --workspace").ok().has("files of library@1.0.0 may be left out");

    sandbox.write("../library/web/LICENSE", "Terms of the page").write("dist/app.js.LEGAL.txt", "Bundled");
    let outcome = sandbox.gdn("licenses --workspace").ok().lacks("left out");
    outcome.has("==== library@1.0.0\n").has("Terms of the page").has("==== app@1.0.0\n").has("Bundled");

    sandbox.write("dist/app.js.LEGAL.txt", "").write("dist/CREDITS", "Thanks");
    let report = sandbox.gdn("licenses --json").ok().has("Thanks").lacks("app@1.0.0 has no").json();
    assert!(!report["withoutNotice"].to_string().contains("app"));
}

#[test]
fn a_dependencys_feature_is_matched_as_its_build_matches_it() {
    let crates = Crates::new();
    let features = "[features]\ndefault = ['web-ui']\nweb-ui = []";
    let options = "[package.metadata.gdn.packages]\ntheirs.feature = 'web_ui'";
    crates.add("library", &format!("{ON_HELPER}\n{features}\n{options}"));
    assert_eq!(crates.reported(), ["mine", "theirs"]);
}

#[test]
fn two_crates_of_one_name_are_both_covered() {
    let crates = Crates::new();
    crates.add("fork", "").pin("fork", "forked");
    crates
        .sandbox
        .write("../fork/Cargo.toml", format!("[package]\nname = 'library'\nversion = '2.0.0'\n{ON_HELPER}"));
    let fork = "the-fork = { package = 'library', path = '../fork' }";
    for first in ["library.path = '../library'", "first = { package = 'library', path = '../library' }"] {
        crates.add("app", &format!("[dependencies]\n{first}\n{fork}"));
        assert_eq!(crates.reported(), ["forked", "mine", "theirs"]);
    }
}
