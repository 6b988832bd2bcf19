//! `gdn cache`.

use std::fs::{File, FileTimes};
use std::time::{Duration, SystemTime};

use gdn_tests::{Run, Sandbox, Server, files_in};

use super::{asked, diamond, project};
use crate::programs::Programs;

#[test]
fn clean_removes_one_package_or_all_and_nothing_else() {
    let registry = diamond();
    let sandbox = project(&registry, &["left", "@acme/right"]);
    sandbox.gdn("package cache clean").ok();
    sandbox.write("../home/.goondan/instances/state", "another program's").gdn("package install").ok();
    let info = || sandbox.gdn("package cache info --json").ok().json();
    assert_eq!(
        (&info()["store"]["archives"], &info()["bundles"]["packages"][0]),
        (&3.into(), &"@acme/right@1.0.0".into())
    );
    sandbox.gdn("package cache clean @acme/right").ok().has("1 archive and 1 unpacked package");
    asked(&registry);
    sandbox.gdn("package install --frozen-lockfile").ok();
    assert_eq!(asked(&registry), ["/@acme/right", "/@acme/right/-/right-1.0.0.tgz"]);
    sandbox.gdn("package cache clean").ok().has("3 archives and 3 unpacked packages");
    let left: Vec<String> = files_in(&sandbox.home().join(".goondan"))
        .into_keys()
        .filter(|path| !path.ends_with("lock"))
        .collect();
    assert_eq!(left, ["instances/state"]);
}

#[test]
fn verify_removes_what_is_damaged_and_install_restores_it() {
    let registry = diamond();
    let sandbox = project(&registry, &["left"]);
    sandbox.gdn("package install").ok();
    sandbox.gdn("package cache verify").ok().has("2 archives and 2 unpacked packages");
    sandbox.write("../home/.goondan/bundles/left/1.0.0/dist/id.txt", "left@6.6.6");
    sandbox.gdn("package cache verify").fails("the unpacked left@1.0.0").exits(4);
    sandbox.gdn("package install").ok();
    assert_eq!(sandbox.read("../home/.goondan/bundles/left/1.0.0/dist/id.txt"), "left@1.0.0");

    let store = "../home/.goondan/store/v1";
    let whole = files_in(&sandbox.path(store));
    let entry = format!("{store}/{}", whole.keys().next().unwrap());
    sandbox.write(&entry, "damaged").gdn("package cache verify").fails("the archive ");
    sandbox.write(&entry, "damaged").gdn("package install").ok();
    assert!(files_in(&sandbox.path(store)) == whole);
}

#[test]
fn the_home_comes_from_the_flag_then_the_variable() {
    let registry = diamond();
    let sandbox = project(&registry, &["base"]);
    sandbox
        .gdn_command("package install --state-root ../flag")
        .env("GDN_STATE_ROOT", sandbox.path("../variable"))
        .run()
        .ok();
    assert!(sandbox.path("../flag/bundles/base/2.0.0").exists() && !sandbox.path("../variable").exists());
    sandbox
        .gdn_command("package install")
        .env("GDN_STATE_ROOT", sandbox.path("../variable"))
        .env_remove("HOME")
        .run()
        .ok();
    assert!(sandbox.path("../variable/bundles/base/2.0.0").exists() && files_in(&sandbox.home()).is_empty());
    sandbox.gdn_command("package install").env_remove("HOME").run().fails("--state-root");
}

#[test]
fn clean_spares_what_gdn_did_not_unpack() {
    let registry = diamond();
    let sandbox = project(&registry, &["@acme/right"]);
    sandbox.write("bundles/package.yaml", "mine").write("bundles/base/dist/app.js", "mine");
    sandbox.gdn("package install --state-root .").ok();
    sandbox.gdn("package cache clean --state-root .").ok().has("2 unpacked packages");
    let left = gdn_tests::files_in(&sandbox.path("bundles")).into_keys().collect::<Vec<_>>();
    assert_eq!(left, ["base/dist/app.js", "package.yaml"]);
    assert!(!sandbox.path("bundles/@acme").exists());
}

#[test]
fn a_foreign_folder_that_looks_like_a_package_is_spared() {
    let sandbox = project(&diamond(), &[]);
    sandbox.write("../home/.goondan/bundles/x/1.2.3/a.txt", "mine");
    for command in ["clean", "clean x", "verify"] {
        sandbox.gdn(&format!("package cache {command}")).ok().has("0 unpacked packages").lacks("warning");
        assert_eq!(sandbox.read("../home/.goondan/bundles/x/1.2.3/a.txt"), "mine");
    }
}

const STORE: &str = "../home/.goondan/store/v1";

/// A project whose `model` has moved from `/1` to `/2`, beside `other`. Each archive holds its path.
fn moved_model() -> Sandbox {
    let server = Server::files(["/1", "/2", "/other"].map(|path| (path, path.as_bytes().to_vec())));
    let sandbox = project(&diamond(), &[]);
    for (name, path) in [("model", "/1"), ("model", "/2"), ("other", "/other")] {
        sandbox.gdn(&format!("add {name}@{}", server.url(path))).ok();
    }
    sandbox
}

fn stored(sandbox: &Sandbox) -> Vec<String> {
    let mut contents: Vec<_> =
        files_in(&sandbox.path(STORE)).into_values().flat_map(String::from_utf8).collect();
    contents.sort();
    contents
}

#[test]
fn clean_removes_the_archives_that_a_package_had_before() {
    let sandbox = moved_model();
    sandbox.gdn("package cache clean model").ok().has("2 archives");
    assert_eq!(stored(&sandbox), ["/other"]);
}

#[test]
fn clean_by_age_spares_what_is_recent_or_locked() {
    let sandbox = moved_model();
    sandbox.gdn("package cache clean --older-than 30d").ok().has("0 archives");
    let then = SystemTime::now() - Duration::from_secs(40 * 86_400);
    for path in files_in(&sandbox.path(STORE)).into_keys() {
        let file = File::options().write(true).open(sandbox.path(STORE).join(path)).unwrap();
        file.set_times(FileTimes::new().set_accessed(then).set_modified(then)).unwrap();
    }
    sandbox.gdn("package cache clean other --older-than 30d").ok().has("0 archives");
    sandbox.gdn("package cache clean --older-than 30d").ok().has("1 archive ");
    assert_eq!(stored(&sandbox), ["/2", "/other"]);
    sandbox.gdn("package cache clean --older-than soon").fails("as in 30d");
}
