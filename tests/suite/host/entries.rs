//! What a build embeds for the entries of a lockfile, and how the embed options bear on that.

use gdn_tests::{Outcome, Pin, Run, Sandbox, tgz};

use super::{lock_entries, set_options};
use crate::build::support::Setup;
use crate::programs::Programs;

const ENTRIES: &str = "
  kit:
    kind: module
    file: kit/index.js
    packages: { kit: { files: [index.js], lazyFiles: [old.ttf] }, dom: { files: [dom.js] } }
  own/app.js: { kind: module, file: own/app.js, packages: { own: { files: [app.js, part.js] } } }
";

/// A project with `kit`, which needs `dom` and also lists a `cli` that no entry reaches, and with the folder `own`.
fn project() -> Sandbox {
    let sandbox = Sandbox::new();
    let json = r#"{"name": "kit", "version": "1.0.0", "dependencies": {"dom": "1", "cli": "1"}}"#;
    let kit = tgz(&[
        ("package.json", json),
        ("index.js", "i"),
        ("old.ttf", "f"),
        ("more.js", ""),
        ("LICENSE", "Free"),
    ]);
    let dom = tgz(&[
        ("package.json", r#"{"name": "dom", "version": "1.0.0"}"#),
        ("dom.js", "d"),
        ("LICENSE", "Open"),
    ]);
    let pins = [
        Pin::new("kit@1.0.0", "file:kit.tgz", &kit).needing("dom@1.0.0"),
        Pin::new("dom@1.0.0", "file:dom.tgz", &dom),
    ];
    sandbox
        .write("kit.tgz", kit)
        .write("dom.tgz", dom)
        .write("packages.lock.yaml", gdn_tests::lockfile(&pins));
    sandbox.write("own/app.js", "").write("own/part.js", "").write("own/logo.svg", "");
    lock_entries(sandbox.project(&["kit@1", "own@file:own"], ""), ENTRIES);
    set_options(&sandbox, "");
    sandbox
}

/// Builds with `options`, and with what earlier builds have cached.
fn build(sandbox: &Sandbox, options: &str) -> Outcome {
    set_options(sandbox, options);
    sandbox.warm_script_command().run()
}

fn built_count(sandbox: &Sandbox, name: &str) -> u64 {
    let packages = sandbox.generated()["packages"].take();
    packages.as_array().unwrap().iter().find(|it| it["name"] == name).unwrap()["files"].as_u64().unwrap()
}

/// The files that `gdn files` calls embedded, of which the last build must have as many.
#[track_caller]
fn embedded(sandbox: &Sandbox, name: &str) -> String {
    let files = sandbox.gdn(&format!("files {name} --json")).ok().json()["files"].take();
    let files = files.as_array().unwrap().iter().filter(|it| it["embedded"] == true);
    let paths: Vec<_> = files.map(|it| it["path"].as_str().unwrap()).collect();
    assert_eq!(built_count(sandbox, name), paths.len() as u64);
    paths.join(" ")
}

#[test]
fn a_pinned_package_embeds_what_is_reached_and_included_and_an_own_folder_all() {
    let sandbox = project();
    build(&sandbox, "").ok().lacks("warning");
    let all = ["kit", "dom", "own"].map(|name| embedded(&sandbox, name));
    assert_eq!(all, ["index.js old.ttf", "dom.js", "app.js logo.svg part.js"]);
    sandbox.gdn("licenses").ok().has("Free").has("Open");

    build(&sandbox, "kit.include = ['more.js']\nown.include = ['*.svg']").ok().lacks("warning");
    assert_eq!(embedded(&sandbox, "kit"), "index.js more.js old.ttf");
    assert_eq!(embedded(&sandbox, "own"), "app.js logo.svg part.js");
}

#[test]
fn no_cached_blob_outlives_a_change_of_the_files_reached() {
    let sandbox = project();
    build(&sandbox, "").ok();
    sandbox.write("packages.lock.yaml", sandbox.read("packages.lock.yaml").replace("old.ttf", "more.js"));
    build(&sandbox, "").ok();
    assert!(sandbox.read("../out/gdn/strings.txt").contains("index.jsmore.js"));
}

#[test]
fn a_build_without_entries_has_no_table_of_them() {
    let sandbox = Sandbox::new();
    sandbox.project(&["own@file:own"], "").write("own/app.js", "").script().ok();
    assert!(!sandbox.read("../out/gdn/bundles.rs").contains("entries"));
    assert!(!sandbox.read("../out/gdn/strings.txt").contains("sha384-"));
}

#[test]
fn entries_that_differ_from_the_lockfile_fail_with_the_command() {
    let sandbox = project();
    let (manifest, lockfile) = (sandbox.read("package.yaml"), sandbox.read("packages.lock.yaml"));
    for (entries, message) in [
        ("[\"kit\", \"kit/more.js\", ", "the entry `kit/more.js` is not in the lockfile"),
        ("[", "the entry `kit` is locked, but `spec.entries` does not list it"),
    ] {
        sandbox.write("package.yaml", manifest.replace("[\"kit\", ", entries));
        build(&sandbox, "").fails("PKG_LOCK_OUTDATED").has(message).has("gdn install");
    }
    // This is what git makes of an update on one branch, and a new entry on another.
    let [old, new] = [std::fs::read(sandbox.path("dom.tgz")).unwrap(), tgz(&[("dom.js", "new")])];
    sandbox.write("package.yaml", manifest).write("dom.tgz", &new);
    sandbox.write("packages.lock.yaml", lockfile.replace(&gdn_tests::sri(&old), &gdn_tests::sri(&new)));
    build(&sandbox, "").fails("PKG_LOCK_OUTDATED").has("reaches `dom`, which has changed");

    sandbox.project(&["own@file:own"], "entries: [own/app.js]");
    std::fs::remove_file(sandbox.path("packages.lock.yaml")).unwrap();
    build(&sandbox, "").fails("PKG_LOCK_OUTDATED").has("gdn install");
}

#[test]
fn only_its_own_exclude_may_take_a_file_from_a_package_and_only_one_that_is_loaded_later() {
    let sandbox = project();
    build(&sandbox, "kit.exclude = ['*.ttf']").ok();
    assert_eq!(embedded(&sandbox, "kit"), "index.js");
    for (options, file) in [
        ("'*'.exclude = ['*.ttf']", "kit/old.ttf"),
        ("dom.exclude = ['*.js']", "dom/dom.js"),
        ("own.exclude = ['part.js']", "own/part.js"),
    ] {
        build(&sandbox, options)
            .fails("PKG_CONFIG_INVALID")
            .has(&format!("leaves out `{file}`, which the entry"));
    }
}

#[test]
fn a_condition_takes_an_entry_out_whole_or_is_refused() {
    let sandbox = project();
    for option in ["target = 'wasm32-unknown-unknown'", "feature = 'ui'", "embed = false"] {
        let features = "\n[features]\nui = []";
        build(&sandbox, &format!("kit.{option}{features}")).ok();
        assert_eq!(crate::build::support::column(&sandbox.generated()["packages"], "name"), "own host");
        build(&sandbox, &format!("dom.{option}{features}"))
            .fails("PKG_CONFIG_INVALID")
            .has("the entry `kit` reaches `dom`, which is not embedded");
    }
}

#[test]
fn an_own_folder_may_lose_any_file_but_the_entry() {
    let sandbox = project();
    std::fs::remove_file(sandbox.path("own/part.js")).unwrap();
    build(&sandbox, "").ok();
    std::fs::remove_file(sandbox.path("own/app.js")).unwrap();
    build(&sandbox, "")
        .fails("PKG_NOT_FOUND")
        .has("`own` has no file `app.js`, which the entry `own/app.js` needs");
    std::fs::remove_dir_all(sandbox.path("own")).unwrap();
    build(&sandbox, "own.optional = true").ok();
}

#[test]
fn an_overlay_and_an_override_are_embedded_whole_with_their_own_digests() {
    let sandbox = project();
    let has_digest =
        |bytes: &[u8]| sandbox.read("../out/gdn/strings.txt").contains(&super::templates::sri(bytes));
    sandbox.write("patch/index.js", "patched").write("patch/new.js", "");
    build(&sandbox, "kit.overlay = 'patch'").ok().lacks("warning");
    assert_eq!(embedded(&sandbox, "kit"), "index.js new.js old.ttf");
    assert!(has_digest(b"patched") && !has_digest(b"i"));

    set_options(&sandbox, "dom.override-env = 'DOM_DIR'");
    let overridden = || sandbox.warm_script_command().env("DOM_DIR", sandbox.path("copy")).run();
    sandbox.write("copy/helper.js", "");
    overridden()
        .fails("PKG_NOT_FOUND")
        .snapshot("override-layout")
        .has("`dom` has no file `dom.js`")
        .has("`DOM_DIR`");
    sandbox.write("copy/dom.js", "theirs");
    overridden().ok().snapshot("override");
    assert!(built_count(&sandbox, "dom") == 2 && has_digest(b"theirs") && !has_digest(b"d"));
}
