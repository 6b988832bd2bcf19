//! What commands change, or leave behind, beyond their arguments.

use gdn_tests::{MockRegistry, Pin, Server, files_in, lockfile, manifest, tgz};

use super::{LOCKFILE, diamond, locked, project};
use crate::goondan::package;
use crate::programs::Programs;

#[test]
fn a_fitting_lockfile_of_goondans_is_left_alone() {
    let (registry, archive) = (MockRegistry::new(), tgz(&[("goondan.yaml", package("@t/base@1.0.0", &[]))]));
    registry.archive("@t/base@1.0.0", &[], archive.clone());
    let sandbox = project(&registry, &[]);
    std::fs::remove_file(sandbox.path("package.yaml")).unwrap();
    let theirs = lockfile(&[Pin::new("@t/base@1.0.0", &registry.url("/@t/base/-/base-1.0.0.tgz"), &archive)]);
    sandbox
        .write("goondan.yaml", package("@t/app@1.0.0", &["@t/base@^1.0.0"]))
        .write("goondan.lock.yaml", &theirs);
    for command in ["install", "update", "add @t/base"] {
        sandbox.gdn(command).ok();
        assert_eq!(sandbox.read("goondan.lock.yaml"), theirs, "{command}");
    }
}

#[test]
fn a_goondan_yaml_never_gets_a_list_in_brackets() {
    let registry = diamond();
    let sandbox = project(&registry, &[]);
    std::fs::remove_file(sandbox.path("package.yaml")).unwrap();
    sandbox.write("goondan.yaml", package("@t/app@1.0.0", &["base@^1.0.0"])).write("own/a.txt", "");
    for command in ["add base@file:own", "add base@^1.0.0"] {
        sandbox.gdn(command).ok();
        assert!(!sandbox.read("goondan.yaml").contains('['), "{command}");
    }
    sandbox.gdn("remove base").ok();
    assert_eq!(sandbox.read("goondan.yaml"), package("@t/app@1.0.0", &[]));
}

#[test]
fn remove_keeps_no_deps_for_a_package_that_others_still_need() {
    let registry = diamond();
    registry.bundle("top@1.0.0", &["left@^1"]);
    let sandbox = project(&registry, &["top"]);
    ["add left --no-deps", "remove left"].into_iter().for_each(|command| _ = sandbox.gdn(command).ok());
    assert_eq!(locked(&sandbox), "left@1.0.0 top@1.0.0");
}

#[test]
fn a_range_that_is_raised_alone_is_reported() {
    let registry = diamond();
    let sandbox = project(&registry, &["base@>=1"]);
    sandbox.gdn("install").ok();
    sandbox.gdn("update --latest").ok().has("Updated package.yaml");
}

#[test]
fn no_unpack_by_hand_is_explained() {
    let registry = diamond();
    let sandbox = project(&registry, &["t@file:t.tgz", "base"]);
    sandbox.write("t.tgz", tgz(&[("a.txt", "")])).gdn("install").ok();
    let with = |list: &str| manifest("app@1.0.0", &["t@file:t.tgz", "base"], &format!("noUnpack: [{list}]"));
    sandbox
        .write("package.yaml", with("t"))
        .gdn("install --frozen-lockfile")
        .fails("the manifest has `t` kept as a single file");
    sandbox.gdn("install").ok().has("kept as a single file").lacks("warning");
    sandbox
        .write("package.yaml", with("t, base"))
        .gdn("install")
        .ok()
        .snapshot("ignored-setting")
        .has("no effect on `base`");
    sandbox.write("package.yaml", with("")).gdn("install").ok().has("`t` stays a single file");
    sandbox.gdn("add t --unpack").ok().has("unpacked").lacks("warning");
}

#[test]
fn embed_options_that_lose_their_package_are_a_warning() {
    let registry = diamond();
    let sandbox = project(&registry, &["left"]);
    let options = "[package.metadata.gdn.packages.base]\ninclude = [\"dist/**\"]\n";
    sandbox.write("Cargo.toml", format!("[package]\nname = \"app\"\n{options}")).gdn("install").ok();
    registry.bundle("left@2.0.0", &[]);
    sandbox.gdn("update").ok().snapshot("stray-options").has("`base` is no longer a dependency");
    assert!(!sandbox.script().is_ok());
}

#[test]
fn an_archive_is_read_anew_when_it_moves_between_a_registry_and_an_address() {
    let registry = diamond();
    let package_json = r#"{"name": "p", "version": "1.0.0", "dependencies": {"base": "^1"}}"#;
    registry.archive("p@1.0.0", &["base@^1"], tgz(&[("package.json", package_json)]));
    let (sandbox, url) = (project(&registry, &[]), registry.url("/p/-/p-1.0.0.tgz"));
    for (spec, expected) in [(&*url, "p@1.0.0"), ("^1", "base@1.1.0 p@1.0.0"), (&*url, "p@1.0.0")] {
        sandbox.gdn(&format!("add p@{spec}")).ok().lacks("warning");
        assert_eq!(locked(&sandbox), expected);
        sandbox.script().ok();
    }
}

#[test]
fn a_shared_vendor_folder_keeps_what_other_projects_need() {
    let registry = diamond();
    let sandbox = project(&registry, &[]);
    for (name, dependency) in [("a", "base@1.0.0"), ("b", "base@2.0.0"), ("a", "base@1.1.0")] {
        sandbox.write(&format!("{name}/package.yaml"), manifest("app@1.0.0", &[dependency], ""));
        for command in ["install", "package vendor shared"] {
            sandbox.gdn(&format!("{command} --manifest-path {name}")).ok();
        }
    }
    let files = files_in(&sandbox.path("shared"));
    let archives: Vec<_> = files.keys().filter_map(|name| name.strip_prefix("base-")?.get(..5)).collect();
    assert_eq!(archives, ["1.1.0", "2.0.0"]);

    // On another machine, nothing says whose the first archive of a new folder is.
    sandbox.gdn("package vendor other --manifest-path a").ok();
    sandbox.gdn("package vendor other --manifest-path b --state-root ../new").ok().has("Kept base-1.1.0");
}

#[test]
fn a_new_address_for_the_same_bytes_is_reported() {
    let server = Server::files(["/old/a.bin", "/new/a.bin"].map(|path| (path, b"same".to_vec())));
    let sandbox = project(&diamond(), &[]);
    sandbox.gdn(&format!("add a@{}", server.url("/old/a.bin"))).ok();
    sandbox.gdn(&format!("add a@{}", server.url("/new/a.bin"))).ok().has("Updated a@0.0.0 from");
    assert!(sandbox.read(LOCKFILE).contains("/new/a.bin"));
}
