//! A download whose `url` is a list.

use gdn_tests::{Response, Sandbox, sri};
use serde_json::json;

use super::site::{Site, edit, empty_home, refused, tar};
use super::{cold_build, unpacked};
use crate::cli::{LOCKFILE, asked};
use crate::programs::Programs;

const FIELDS: &str = "version: 1\nurl:\n  - SITE/a/{version}.tgz\n  - SITE/b/{version}.tgz";

fn release(version: &str) -> Vec<u8> {
    tar(&[("version.txt", version)])
}

fn pinned() -> (Site, Sandbox) {
    let site = Site::new();
    site.serve("/a/1.tgz", release("1")).serve("/b/1.tgz", release("1"));
    let sandbox = site.user(FIELDS);
    sandbox.gdn("install").ok().lacks("warning");
    assert_eq!(asked(&site), ["/a/1.tgz", "/b/1.tgz"]);
    (site, sandbox)
}

#[test]
fn a_build_asks_the_next_address_only_when_one_fails() {
    let (site, sandbox) = pinned();
    cold_build(&sandbox).ok();
    assert_eq!(asked(&site), ["/a/1.tgz"]);
    let page = Response::new(200, "<!doctype html><title>Log in</title>").header("content-type", "text/html");
    let large = Response::new(200, vec![0; 2 << 20]);
    for failure in
        [Response::new(404, ""), Response::new(500, ""), Response::new(200, release("x")), page, large]
    {
        site.answer("/a/1.tgz", failure);
        empty_home(&sandbox);
        assert_eq!(unpacked(&mut sandbox.script_command(), "it")["version.txt"], "1");
        empty_home(&sandbox);
        asked(&site);
        sandbox.gdn("fetch").ok();
        assert_eq!(asked(&site), ["/a/1.tgz", "/b/1.tgz"]);
    }
}

#[test]
fn a_server_that_is_gone_is_passed_over() {
    let (first, second) = (Site::new(), Site::new());
    first.serve("/it.tgz", release("1"));
    second.serve("/it.tgz", release("1"));
    let sandbox = first.user(&format!("version: 1\nurl: [SITE/it.tgz, {}]", second.url("/it.tgz")));
    sandbox.gdn("install").ok();
    drop(first);
    cold_build(&sandbox).ok();
    empty_home(&sandbox);
    sandbox.gdn("vendor").ok().has("1 archive");
}

#[test]
fn where_all_fail_each_is_named_and_wrong_bytes_come_first() {
    let (site, sandbox) = pinned();
    site.answer("/a/1.tgz", Response::new(404, "")).serve("/b/1.tgz", release("x"));
    cold_build(&sandbox).fails("PKG_INTEGRITY_FAIL").has("/a/1.tgz` answered 404").has("/b/1.tgz");
}

#[test]
fn addresses_that_disagree_are_not_pinned_and_one_that_is_down_is_a_warning() {
    let (site, sandbox) = pinned();
    site.serve("/a/2.tgz", release("2")).serve("/b/2.tgz", release("x"));
    refused(&sandbox, "update it --to 2", "PKG_INTEGRITY_FAIL").has("must give the same bytes");
    refused(&sandbox, "update it --to 3", "PKG_NOT_FOUND").has("/a/3.tgz").has("/b/3.tgz");
    site.serve("/b/4.tgz", release("4"));
    sandbox.gdn("update it --to 4").ok().has("/a/4.tgz` is pinned unchecked");
    assert_eq!(unpacked(&mut sandbox.script_command(), "it")["version.txt"], "4");
}

#[test]
fn a_new_address_must_give_the_pinned_bytes_and_a_new_order_asks_nobody() {
    let (site, sandbox) = pinned();
    edit(&sandbox, "/a/", "/c/");
    sandbox.script().fails("PKG_LOCK_OUTDATED");
    site.serve("/c/1.tgz", release("x"));
    refused(&sandbox, "install", "PKG_INTEGRITY_FAIL");
    site.serve("/c/1.tgz", release("1")).take_requests();
    sandbox.gdn("install").ok();
    assert_eq!(asked(&site), ["/c/1.tgz"]);

    sandbox.write("package.yaml", site.manifest("version: 1\nurl: [SITE/b/1.tgz, SITE/c/1.tgz]"));
    refused(&sandbox, "install --frozen-lockfile", "PKG_LOCK_OUTDATED");
    sandbox.gdn("install").ok();
    assert!(asked(&site).is_empty() && sandbox.read(LOCKFILE).contains(&sri(&release("1"))));
    refused(&sandbox, "update it --to 2", "would stay the same");
}

#[test]
fn every_report_gives_all_addresses() {
    let (site, sandbox) = pinned();
    let [first, second] = ["/a/1.tgz", "/b/1.tgz"].map(|path| site.url(path));
    sandbox.gdn("list").ok().has(&format!("{first} or {second}"));
    assert_eq!(sandbox.gdn("list --json").ok().json()["dependencies"][0]["urls"], json!([first, second]));
    let source = &sandbox.gdn("sources").ok().json()[0];
    assert_eq!((&source["urls"], source.get("url")), (&json!([first, second]), None));
    let source = &sandbox.gdn("sources --format flatpak").ok().json()[0];
    assert_eq!([&source["url"], &source["mirror-urls"]], [&json!(first), &json!([second])]);
    let references = &sandbox.gdn("sbom").ok().json()["components"][0]["externalReferences"];
    assert_eq!([&references[0]["url"], &references[1]["url"]], [&json!(first), &json!(second)]);
}

#[test]
fn a_secret_in_a_further_address_is_treated_as_one_in_the_first() {
    let (site, sandbox) = pinned();
    edit(&sandbox, "/b/{version}.tgz", "/b/{version}.tgz?key=${KEY}");
    refused(&sandbox, "install", "GDN_SECRET");
    edit(&sandbox, "key=${KEY}", "token=hunter2hunter2");
    sandbox.gdn("install").ok().has("warning").lacks("hunter2");
    for command in ["list", "list --json", "sbom"] {
        sandbox.gdn(command).ok().has(&site.url("/b/1.tgz")).lacks("hunter2");
    }
}
