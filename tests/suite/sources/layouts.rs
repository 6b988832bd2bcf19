//! Which files a download's bytes become: `strip`, `unpack`, and an override that is laid out otherwise.

use gdn_tests::bad::{ZipEntry, gzip, zip};
use gdn_tests::{Host, Run, Sandbox};

use super::site::{Site, edit, empty_home, line_of, refused, tar};
use super::{CARGO_TOML, files, unpacked};
use crate::cli::asked;
use crate::programs::Programs;

const TWO_VARIANTS: &str =
    "version: 1\nurl: SITE/{variant}\nvariants:\n  a: cfg(feature = \"a\")\n  b: cfg(not(feature = \"a\"))";

/// The paths that a build unpacks, with the `OUT_DIR` of the last one. The `feature` chooses the variant.
#[track_caller]
fn paths(sandbox: &Sandbox, feature: &str) -> String {
    let mut script = sandbox.warm_script_command();
    script.env(format!("CARGO_FEATURE_{feature}"), "1");
    unpacked(&mut script, "it").into_keys().collect::<Vec<_>>().join(" ")
}

fn user_of_two(site: &Site, more: &str) -> Sandbox {
    let sandbox = site.user(&format!("{TWO_VARIANTS}\n{more}"));
    sandbox.write("Cargo.toml", format!("{CARGO_TOML}[features]\na = []\n"));
    sandbox
}

#[test]
fn strip_removes_that_many_folders_of_a_tar_or_a_zip() {
    let site = Site::new();
    site.serve("/a", tar(&[("top/sdk/bin/tool", ""), ("top/sdk/LICENSE", "")]));
    site.serve("/b", zip(&[ZipEntry::new("top/sdk/bin/tool", ""), ZipEntry::new("top/sdk/LICENSE", "")]));
    let sandbox = user_of_two(&site, "");
    sandbox.gdn("install").ok();
    assert_eq!(paths(&sandbox, "B"), "sdk/LICENSE sdk/bin/tool");
    asked(&site);
    for (strip, expected) in [(0, "top/sdk/LICENSE top/sdk/bin/tool"), (2, "LICENSE bin/tool")] {
        sandbox.write("package.yaml", site.manifest(&format!("{TWO_VARIANTS}\nstrip: {strip}")));
        sandbox.script().fails("PKG_LOCK_OUTDATED").has("`strip`");
        sandbox.gdn("install").ok().lacks("warning");
        assert_eq!([paths(&sandbox, "B"), paths(&sandbox, "A"), files(&sandbox, "it")], [expected; 3]);
    }
    assert!(asked(&site).is_empty());
    edit(&sandbox, "strip: 2", "strip: 3");
    refused(&sandbox, "install", "at most 2").has(&line_of(&sandbox, "strip"));
}

#[test]
fn variants_that_lose_different_folders_are_a_warning_that_names_strip() {
    let site = Site::new();
    site.serve("/a", tar(&[("bin/tool", "a")])).serve("/b", tar(&[("bin/tool", "b"), ("LICENSE", "")]));
    user_of_two(&site, "").gdn("install").ok().snapshot("variant-layout").has("warning").has("`strip: 0`");
    let sandbox = user_of_two(&site, "strip: 0");
    sandbox.gdn("install").ok().lacks("warning");
    assert_eq!([paths(&sandbox, "A"), paths(&sandbox, "B")], ["bin/tool", "LICENSE bin/tool"]);

    site.serve("/a", tar(&[("tool-a/bin/tool", "a")])).serve("/b", tar(&[("tool-b/bin/tool", "b")]));
    user_of_two(&site, "").gdn("install").ok().lacks("warning");
}

#[test]
fn an_update_that_moves_the_files_is_a_warning_that_names_strip() {
    let site = Site::new();
    site.serve("/1.tgz", tar(&[("bin/tool", "1")]))
        .serve("/2.tgz", tar(&[("bin/tool", "2"), ("LICENSE", "")]));
    let sandbox = site.user("version: 1\nurl: SITE/{version}.tgz");
    sandbox.gdn("install").ok().lacks("warning");
    sandbox.gdn("update it --to 2").ok().has("`strip: 0`");
    sandbox.gdn("update it --to 1").ok().has("`strip: 0`");
}

#[test]
fn the_pin_follows_a_change_of_unpack() {
    let site = Site::new();
    site.serve("/download", tar(&[("top/a.txt", "")])).serve("/notes", "text");
    for (change, expected) in [("unpack: true", "a.txt"), ("strip: 0", "top/a.txt")] {
        let sandbox = site.user("version: 1\nurl: SITE/download\nunpack: false");
        sandbox.gdn("install").ok();
        assert_eq!(files(&sandbox, "it"), "download");
        edit(&sandbox, "unpack: false", change);
        sandbox.script().fails("PKG_LOCK_OUTDATED");
        for command in ["validate", "install --frozen-lockfile"] {
            refused(&sandbox, command, "PKG_LOCK_OUTDATED");
        }
        sandbox.gdn("install").ok();
        assert_eq!(files(&sandbox, "it"), expected);
    }
    for field in ["unpack: true", "strip: 1"] {
        let sandbox = site.user(&format!("version: 1\nurl: SITE/notes\n{field}"));
        refused(&sandbox, "install", "archive").has(&line_of(&sandbox, field));
    }
}

#[test]
fn decompress_is_for_the_variants_that_are_a_lone_compressed_file() {
    let site = Site::new();
    site.serve("/a", gzip(b"program")).serve("/b", zip(&[ZipEntry::new("tool.exe", "program")]));
    let sandbox = user_of_two(&site, "unpack: decompress");
    sandbox.gdn("install").ok().lacks("warning");
    assert_eq!([paths(&sandbox, "A"), paths(&sandbox, "B")], ["a", "tool.exe"]);
    sandbox.gdn("install --frozen-lockfile").ok();

    site.serve("/a", tar(&[("tool", "program")]));
    let sandbox = user_of_two(&site, "unpack: decompress");
    refused(&sandbox, "install", "lone compressed file").has(&line_of(&sandbox, "unpack"));
}

#[test]
fn an_override_that_names_a_folder_inside_the_package_is_a_warning() {
    let site = Site::new();
    site.serve("/it.tgz", tar(&[("sdk/lib/libit.a", ""), ("sdk/include/it.h", "")]));
    let sandbox = site.user("version: 1\nurl: SITE/it.tgz");
    sandbox.write(
        "Cargo.toml",
        format!("{CARGO_TOML}[package.metadata.gdn.packages.it]\noverride-env = 'IT_DIR'"),
    );
    sandbox.write("../own/lib/libit.a", "own").gdn("install").ok();
    let build = |folder| sandbox.script_command().arg("it").env("IT_DIR", sandbox.path(folder)).run().ok();
    build("../own/lib").has("differs from the pin's, whose root has `include`, `lib`");
    build("../own").lacks("layout");
    empty_home(&sandbox);
    asked(&site);
    build("../own/lib").has("may differ from the pin's");
    build("../own").lacks("layout");
    assert!(asked(&site).is_empty());
}

#[test]
fn inspect_tells_a_binary_that_was_built_with_another_strip() {
    let (host, site) = (Host::new("strip-host"), Site::new());
    let archive = tar(&[("bin/tool", "program")]);
    site.serve("/a/any.tgz", archive.clone()).serve("/b/any.tgz", archive);
    let fields = "version: 1\nurl: ['SITE/a/{variant}.tgz', 'SITE/b/{variant}.tgz']\nstrip: 0\n\
                  variants: {any: [cfg(unix), cfg(windows)]}";
    host.write("package.yaml", site.manifest(fields)).gdn("install").ok();
    host.build_and_run().has("file it bin/tool 7");
    let check = format!("inspect {} --check packages.lock.yaml", host.binary("debug").display());
    host.gdn(&check).ok().has("it@1").lacks("warning");
    edit(&host, "strip: 0", "strip: 1");
    host.gdn("install").ok();
    host.gdn(&check).fails("strip");
    host.build_and_run().has("file it tool 7");
    host.gdn(&check).ok();
}
