//! A download's `sha256` and `checksums`, after the first pin too.

use gdn_tests::{Response, Sandbox, sha256_hex};

use super::site::{Site, edit, line_of, refused, tar};
use crate::cli::{LOCKFILE, asked};
use crate::programs::Programs;

fn file(name: &str) -> Vec<u8> {
    tar(&[("name.txt", name)])
}

fn hash(name: &str) -> String {
    sha256_hex(&file(name))
}

/// Serves the variants `a` and `b` of the versions 1 and 2. The manifest has a `sha256` for `a` alone.
fn two_variants() -> (Site, Sandbox) {
    let site = Site::new();
    for name in ["1a", "1b", "2a", "2b"] {
        site.serve(&format!("/{name}.tgz"), file(name));
    }
    let sandbox = site.user(&format!(
        "version: 1\nurl: SITE/{{version}}{{variant}}.tgz\nvariants:\n  a: cfg(all())\n  b: manual\n\
         sha256:\n  a: {} # From the release page.",
        hash("1a")
    ));
    (site, sandbox)
}

#[test]
fn a_wrong_hash_is_refused_at_its_line_when_pinning_and_afterwards() {
    let (_site, sandbox) = two_variants();
    let (right, wrong, line) = (hash("1a"), hash("other"), line_of(&sandbox, "From the release"));
    edit(&sandbox, &right, &wrong);
    refused(&sandbox, "install", "PKG_INTEGRITY_FAIL").has(&line).has(&right);
    edit(&sandbox, &wrong, &format!("sha256:{}", right.to_uppercase()));
    sandbox.gdn("install").ok().lacks("warning");
    assert!(sandbox.read(LOCKFILE).contains(&right));

    edit(&sandbox, &right.to_uppercase(), &wrong);
    sandbox.script().fails("PKG_LOCK_OUTDATED").has("`sha256`");
    for command in ["validate", "install --frozen-lockfile", "sbom"] {
        refused(&sandbox, command, "PKG_LOCK_OUTDATED");
    }
    refused(&sandbox, "install", "PKG_INTEGRITY_FAIL").has(&line);
}

#[test]
fn a_hash_that_is_added_later_is_checked_against_the_stored_file() {
    let (site, sandbox) = two_variants();
    sandbox.gdn("install").ok();
    asked(&site);
    sandbox.write("package.yaml", sandbox.read("package.yaml") + &format!("        b: {}\n", hash("1b")));
    sandbox.gdn("install").ok();
    assert!(asked(&site).is_empty() && sandbox.read(LOCKFILE).contains(&hash("1b")));
    sandbox.gdn("sbom").ok().has(&hash("1b"));
}

#[test]
fn update_to_replaces_the_hashes_and_says_so() {
    let (site, sandbox) = two_variants();
    sandbox.gdn("install").ok();
    let before = sandbox.read("package.yaml");
    refused(&sandbox, "update it --to 3", "PKG_NOT_FOUND");
    sandbox.gdn("update it --to 1").ok().lacks("Replaced");
    asked(&site);
    sandbox.gdn("update it --to 2").ok().has("Replaced the `sha256` of it");
    assert_eq!(asked(&site), ["/2a.tgz", "/2b.tgz"]);
    let expected = before.replace("version: 1\n", "version: \"2\"\n").replace(&hash("1a"), &hash("2a"));
    assert_eq!(sandbox.read("package.yaml"), expected);
    sandbox.gdn("install --frozen-lockfile").ok();

    let single = site.user(&format!("version: 1\nurl: SITE/{{version}}a.tgz\nsha256: '{}'", hash("1a")));
    single.gdn("install").ok();
    single.gdn("update it --to 2").ok().has("Replaced");
    assert!(single.read("package.yaml").contains(&hash("2a")));
    single.gdn("validate").ok();
}

#[test]
fn bytes_that_change_under_a_hash_are_not_pinned_again() {
    let (site, sandbox) = two_variants();
    sandbox.gdn("install").ok();
    site.serve("/1a.tgz", file("tampered"));
    refused(&sandbox, "update it", "PKG_INTEGRITY_FAIL");
}

#[test]
fn the_flag_of_add_is_for_a_download_with_one_file() {
    let (site, sandbox) = two_variants();
    refused(&sandbox, &format!("add it --sha256 {}", hash("1a")), "PKG_USAGE").has("VARIANT: HASH");
    let single = site.user("version: 1\nurl: SITE/1a.tgz");
    refused(&single, &format!("add it --sha256 {}", hash("1b")), "PKG_INTEGRITY_FAIL");
    single.gdn(&format!("add it --sha256 {}", hash("1a"))).ok();
    assert!(single.read(LOCKFILE).contains(&hash("1a")));
}

#[test]
fn a_checksum_file_that_is_named_later_is_checked() {
    let (site, sandbox) = two_variants();
    sandbox.gdn("install").ok();
    let sums = |a: &str, b: &str| format!("{}  1a.tgz\n{}  1b.tgz\n", hash(a), hash(b));
    edit(&sandbox, "variants:", &format!("checksums: {}\n      variants:", site.url("/SUMS")));
    sandbox.script().fails("PKG_LOCK_OUTDATED").has("has not been checked against");
    for command in ["validate", "install --frozen-lockfile"] {
        refused(&sandbox, command, "PKG_LOCK_OUTDATED");
    }
    site.serve("/SUMS", sums("1a", "other"));
    refused(&sandbox, "install", "PKG_INTEGRITY_FAIL").has("1b.tgz");
    site.serve("/SUMS", sums("other", "1b"));
    refused(&sandbox, "install", "make `sha256` and `checksums` agree");
    site.serve("/SUMS", sums("1a", "1b"));
    sandbox.gdn("install").ok();
    sandbox.gdn("validate").ok();
}

#[test]
fn an_odd_answer_is_pinned_if_it_has_the_publishers_hash() {
    let (site, page) = (Site::new(), "<!doctype html><title>Log in</title>");
    let hash = sha256_hex(page.as_bytes());
    site.answer("/page.bin", Response::new(200, page).header("content-type", "text/html"))
        .serve("/SUMS", &*hash);
    let user = |more: &str| site.user(&format!("version: 1\nurl: SITE/page.bin\n{more}"));
    user("").gdn("install").fails("an HTML page");
    for more in [&format!("sha256: {hash}"), "checksums: SITE/SUMS"] {
        let sandbox = user(more);
        sandbox.gdn("install").ok();
        super::cold_build(&sandbox).ok();
    }
}
