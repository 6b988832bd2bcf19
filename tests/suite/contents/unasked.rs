//! What the project itself ships.

use gdn_tests::{Run, Sandbox, Server, manifest, repository, tool};

use super::{is_generated, set_options, warnings};
use crate::build::support::{Setup, column};
use crate::programs::Programs;

fn files(sandbox: &Sandbox) -> String {
    column(&sandbox.generated()["packages"], "files")
}

#[test]
fn a_dist_folder_that_is_a_dependency_ships_once_and_filtered() {
    let sandbox = Sandbox::new();
    sandbox.project(&[], "").write("dist/app.js", "SCRIPT").write("dist/app.js.map", "SOURCE-MAP");
    set_options(&sandbox, "ui.exclude = ['**/*.map']");
    sandbox.gdn("add ui@file:dist").ok().has("Embedding 2 packages, 2 files").lacks("warning");
    assert_eq!(warnings(&sandbox.script().ok()), [""; 0]);
    assert_eq!(files(&sandbox), "1 1");
    assert!(is_generated(&sandbox, "SCRIPT") && !is_generated(&sandbox, "SOURCE-MAP"));
}

#[test]
fn only_the_part_of_dist_that_no_dependency_covers_ships_as_the_project() {
    let sandbox = Sandbox::new();
    sandbox.write("dist/web/a.js", "a").write("dist/model.bin", "MODEL").write("dist/notes.txt", "NOTES");
    set_options(&sandbox, "model.embed = false");
    sandbox.project(&["ui@file:dist/web", "model@file:dist/model.bin"], "").gdn("install").ok();
    sandbox.script().ok().has("`dist: [dist]`");
    assert_eq!(files(&sandbox), "1 2");
    assert!(is_generated(&sandbox, "NOTES") && !is_generated(&sandbox, "MODEL"));
}

#[cfg(unix)]
#[test]
fn a_dist_that_links_to_a_dependency_elsewhere_is_no_fault() {
    let sandbox = Sandbox::new();
    sandbox.project(&["ui@file:dist"], "").write("../web/a.js", "a");
    std::os::unix::fs::symlink("../web", sandbox.path("dist")).unwrap();
    sandbox.script().ok();
    assert_eq!(files(&sandbox), "1 1");
}

#[test]
fn an_implicit_dist_still_ships_with_one_warning_and_is_counted() {
    let sandbox = Sandbox::new();
    sandbox.project(&[], "").write("dist/a", "A").write("dist/b", "B").write("static/c", "C");
    set_options(&sandbox, "");
    sandbox.gdn("add static@file:static").ok().has("Embedding 2 packages, 4 files").has("`dist: []`");
    sandbox.gdn("validate").ok().has("2 packages, 0 resources, 4 files");
    assert_eq!(sandbox.gdn("package list --json").ok().has("itself ships 3 files").json()["files"], 3);
    let outcome = sandbox.script().ok();
    assert!(
        matches!(warnings(&outcome)[..], [only] if only.contains("`dist: [dist]`") && only.contains("`dist: []`"))
    );
    assert_eq!(files(&sandbox), "1 3");

    assert_eq!(warnings(&sandbox.project(&[], "dist: [dist]").script().ok()), [""; 0]);
    assert_eq!(files(&sandbox), "3");
}

#[test]
fn an_empty_dist_list_ships_only_required_and_what_they_name() {
    let sandbox = Sandbox::new();
    sandbox
        .write("dist/t.yaml", tool("t", "run.js"))
        .write("dist/run.js", "ENTRY")
        .write("dist/x", "UNASKED");
    sandbox
        .write("package.yaml", manifest("host@1.0.0", &[], "dist: []\nresources: [t.yaml]") + "# COMMENT\n");
    assert_eq!(warnings(&sandbox.script().ok()), [""; 0]);
    assert_eq!(files(&sandbox), "2");
    assert!(
        is_generated(&sandbox, "ENTRY")
            && !is_generated(&sandbox, "UNASKED")
            && !is_generated(&sandbox, "COMMENT")
    );
    sandbox.gdn("package files host").ok().has("package.yaml  (not embedded)");
    let packed = sandbox.gdn("package pack --json").ok().json();
    assert_eq!(column(&packed["files"], "path"), "dist/run.js dist/t.yaml package.json package.yaml");
}

#[test]
fn a_new_crate_ships_nothing_of_its_own() {
    let sandbox = Sandbox::new();
    sandbox.write("Cargo.toml", "[package]\nname = 'host'\nversion = '1.0.0'\n").write("dist/a", "UNASKED");
    sandbox.gdn_command("init --path").arg(repository()).run().ok();
    sandbox.write("static/a", "a").gdn("add static@file:static").ok().has("Embedding 1 package, 1 file");
    assert_eq!(warnings(&sandbox.script().ok()), [""; 0]);
    assert_eq!(files(&sandbox), "1 0");
}

#[test]
fn no_url_that_may_hold_a_secret_gets_into_the_binary() {
    let (server, sandbox) = (Server::new(|_| gdn_tests::Response::new(200, "GEO")), Sandbox::new());
    let geo = format!("geo@{}", server.url("/geo.db?k=s3cr3t"));
    for (others, spec) in [(None, ""), (None, "dist: [.]"), (Some("all@file:."), "dist: []")] {
        let refs: Vec<&str> = [&*geo].into_iter().chain(others).collect();
        sandbox.project(&refs, spec).gdn("install").ok();
        sandbox.script().ok().has("`package.yaml` is left out").has("GDN_SECRET").lacks("s3cr3t");
        assert!(is_generated(&sandbox, "GEO") && !is_generated(&sandbox, "s3cr3t"), "{spec}");
    }
}

#[test]
fn every_command_marks_what_is_not_embedded() {
    let sandbox = Sandbox::new();
    sandbox.project(&["a@file:a", "sdk@file:sdk"], "dist: []").write("a/1", "1").write("sdk/2", "2");
    set_options(&sandbox, "sdk.embed = false");
    let listed = sandbox.gdn("package list --json").ok().json();
    assert_eq!(column(&listed["dependencies"], "embedded"), "true false");
    sandbox.gdn("package list").ok().has("sdk) (not embedded)").lacks("itself ships");
    sandbox.gdn("validate").ok().has("1 package, 0 resources, 1 file");
    sandbox.gdn("package files sdk").ok().has("2  (not embedded)");
}

#[test]
fn files_of_passwords_are_left_out_of_a_folder_and_named() {
    let sandbox = Sandbox::new();
    sandbox.project(&[], "dist: []").write("s/a", "");
    [".netrc", "_netrc", ".git-credentials"]
        .iter()
        .for_each(|name| _ = sandbox.write(&format!("s/{name}"), "hunter2"));
    sandbox.gdn("add s@file:s").ok().has("s leaves out `.git-credentials`, `.netrc`, `_netrc`");
    sandbox.script().ok();
    assert!(!is_generated(&sandbox, "hunter2"));
}

#[test]
fn add_and_remove_say_what_the_build_then_ships() {
    let sandbox = Sandbox::new();
    sandbox.project(&[], "").write("dist/a.js", "a").write("dist/a.css", "b").write("dist/a.map", "c");
    set_options(&sandbox, "'*'.include = ['*.js']\nhost.include = ['**']");
    let added = sandbox.gdn("add ui@file:dist --include *.css").ok();
    sandbox.script().ok();
    assert_eq!(files(&sandbox), "2 1");
    added.has(&format!("3 files, {} B", sandbox.read("package.yaml").len() + 2));

    sandbox.gdn("remove ui").ok().has("the files of `dist/` go into the binary");
    sandbox
        .project(&[], "dist: [dist]")
        .gdn("add ui@file:dist")
        .ok()
        .snapshot("shipped-twice")
        .has("also ships unfiltered");
}

#[test]
fn a_folder_inside_another_packages_folder_is_a_warning_until_that_excludes_it() {
    let sandbox = Sandbox::new();
    sandbox
        .project(&["site@file:web", "ui@file:web/ui"], "dist: []")
        .write("web/a", "")
        .write("web/ui/a.map", "MAP");
    set_options(sandbox.write("web/ui/a.js", ""), "ui.exclude = ['*.map']");
    sandbox.script().ok().has("`ui/a.js` belongs to a `file:` dependency").has("as the package `site`");
    set_options(&sandbox, "ui.exclude = ['*.map']\nsite.exclude = ['ui']");
    assert_eq!(warnings(&sandbox.script().ok()), [""; 0]);
    assert!(!is_generated(&sandbox, "MAP"));
}

#[test]
fn a_fragment_may_hold_a_secret_and_a_version_does_not() {
    let (server, sandbox) = (Server::new(|_| gdn_tests::Response::new(200, "GEO")), Sandbox::new());
    for (end, is_secret) in
        [("#access_token=s3cr3t", true), ("#arrow-left", false), ("?ref=v1.2.3#gdn-file=places.db", false)]
    {
        sandbox.project(&[&format!("geo@{}{end}", server.url("/geo.db"))], "").gdn("install").ok();
        let outcome = sandbox.script().ok();
        assert_eq!(
            (warnings(&outcome).len(), is_generated(&sandbox, end)),
            (is_secret.into(), !is_secret),
            "{end}"
        );
    }
}
