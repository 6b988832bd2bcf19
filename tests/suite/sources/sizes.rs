//! The `size` and the `unpackedSize` of a pin, which take the place of the default limits.

use gdn_tests::bad::{Tar, ZipEntry, gzip, zip};
use gdn_tests::{Response, Run, Sandbox, noise};

use super::site::{Site, empty_home, tar};
use super::{CARGO_TOML, cold_build};
use crate::cli::LOCKFILE;
use crate::programs::Programs;

fn pinned(bytes: &[u8], more: &str) -> (Site, Sandbox) {
    let site = Site::new();
    let sandbox = site.serve("/it", bytes).user(&format!("version: 1\nurl: SITE/it\n{more}"));
    sandbox.gdn("install").ok();
    (site, sandbox)
}

fn edit_lockfile(sandbox: &Sandbox, old: &str, new: &str) {
    assert!(sandbox.read(LOCKFILE).contains(old), "{}", sandbox.read(LOCKFILE));
    sandbox.write(LOCKFILE, sandbox.read(LOCKFILE).replace(old, new));
}

#[test]
fn each_kind_of_file_has_its_sizes_and_builds_within_them() {
    let link = ZipEntry { mode: 0o120_777, ..ZipEntry::new("link", "a") };
    for (bytes, more, unpacked_size) in [
        (tar(&[("a", "123"), ("b", "45")]), "", Some(5)),
        (Tar::default().file("a", "123").symlink("link", "a").gz(), "", Some(3)),
        (zip(&[ZipEntry::new("a", "123"), ZipEntry::new("empty", ""), link]), "", Some(3)),
        (zip(&[ZipEntry::new("empty", "")]), "", Some(0)),
        (gzip(b"1234"), "unpack: decompress", Some(4)),
        (b"123".to_vec(), "", None),
    ] {
        let (_site, sandbox) = pinned(&bytes, more);
        let lockfile: serde_yaml::Value = serde_yaml::from_str(&sandbox.read(LOCKFILE)).unwrap();
        let pin = &lockfile["downloads"]["it"]["variants"]["default"];
        assert_eq!(
            [pin["size"].as_u64(), pin["unpackedSize"].as_u64()],
            [Some(bytes.len() as u64), unpacked_size]
        );
        cold_build(&sandbox).ok();
        sandbox.script_command().arg("it").run().ok();
    }
}

#[test]
fn an_unpacking_stops_at_the_pinned_size_and_update_mends_a_wrong_one() {
    let content = "x".repeat(100);
    for (bytes, more) in [
        (tar(&[("a", &content)]), ""),
        (zip(&[ZipEntry::new("a", &content)]), ""),
        (gzip(content.as_bytes()), "unpack: decompress"),
    ] {
        let (_site, sandbox) = pinned(&bytes, more);
        let lockfile = sandbox.read(LOCKFILE);
        edit_lockfile(&sandbox, "unpackedSize: 100", "unpackedSize: 99");
        sandbox.script().fails("PKG_LIMIT_EXCEEDED").has("`unpackedSize` in the lockfile").has("gdn update");
        sandbox.gdn("update it").ok();
        assert_eq!(sandbox.read(LOCKFILE), lockfile);
    }
}

#[test]
fn a_download_stops_soon_after_the_pinned_size() {
    let (site, sandbox) = pinned(b"123", "");
    site.answer("/it", Response::new(200, noise(3 << 20)));
    cold_build(&sandbox).fails("PKG_INTEGRITY_FAIL").has("`size` in the lockfile");
    sandbox.gdn("update it").ok();
    cold_build(&sandbox).ok();
}

#[test]
fn a_limit_that_a_user_has_set_still_holds() {
    let (_site, sandbox) = pinned(&tar(&[("a", &"x".repeat(5000))]), "");
    for key in ["packedSize", "unpackedSize"] {
        sandbox.write(".goondanrc", format!("limits: {{{key}: 20}}"));
        cold_build(&sandbox).fails("PKG_LIMIT_EXCEEDED").has(&format!("`limits.{key}` is 20"));
    }
}

#[test]
fn an_override_is_not_held_to_the_sizes_of_the_pin() {
    let (site, sandbox) = pinned(&tar(&[("a", "")]), "");
    sandbox
        .write("Cargo.toml", format!("{CARGO_TOML}[package.metadata.gdn.packages.it]\noverride-env = 'IT'"));
    site.serve("/own", gdn_tests::tgz(&[("a", noise(2 << 20))]));
    sandbox.script_command().env("IT", site.url("/own")).run().ok();
}

#[test]
fn a_size_that_is_no_number_is_refused_at_its_line() {
    let (_site, sandbox) = pinned(b"123", "");
    let lockfile = sandbox.read(LOCKFILE);
    let line = lockfile.lines().position(|line| line.contains("size: 3")).unwrap() + 1;
    for value in ["-1", "1.5", "many", "[3]", "99999999999999999999"] {
        sandbox.write(LOCKFILE, lockfile.replace("size: 3", &format!("size: {value}")));
        sandbox.script().fails("whole number").has(&format!("{LOCKFILE}:{line}"));
    }
    sandbox.write(LOCKFILE, lockfile.replace("size: 3", &format!("size: {}", u64::MAX)));
    cold_build(&sandbox).ok();
}

#[test]
#[ignore = "unpacks 2 GiB several times"]
fn what_an_author_has_pinned_past_the_default_limit_needs_no_setting_of_a_user() {
    let size = (2 << 30) + 1;
    let site = Site::new();
    site.serve("/it", Tar::default().file("labels.json", "{}").sparse("weights", size, "0\n", b"").gz());
    let sandbox = site.user("version: 1\nurl: SITE/it");
    sandbox.write(".goondanrc", "limits: {unpackedSize: 3221225472}").gdn("install").ok();
    sandbox.write(".goondanrc", "");
    sandbox.write(
        "Cargo.toml",
        format!("{CARGO_TOML}[package.metadata.gdn.packages.it]\ninclude = ['labels.json']"),
    );
    empty_home(&sandbox);
    sandbox.script().ok();
}
