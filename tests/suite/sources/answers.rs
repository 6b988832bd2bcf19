//! Answers of object stores, and pins that another fetcher could get wrong.

use gdn_tests::bad::gzip;
use gdn_tests::{Pin, Response, Run, lockfile, sri};

use super::site::{Site, empty_home, refused, tar};
use super::{cold_build, empty_crate};
use crate::cli::LOCKFILE;
use crate::programs::Programs;

#[test]
fn an_intact_file_that_is_labelled_aws_chunked_is_pinned_as_it_came() {
    let (site, archive) = (Site::new(), tar(&[("a", "")]));
    for label in ["aws-chunked", "gzip,aws-chunked"] {
        site.answer("/it.tgz", Response::new(200, archive.clone()).header("content-encoding", label));
        let sandbox = site.user("version: 1\nurl: SITE/it.tgz");
        sandbox.gdn("install").ok();
        assert!(sandbox.read(LOCKFILE).contains(&sri(&archive)));
        cold_build(&sandbox).ok();
    }
}

#[test]
fn the_first_advice_for_a_missing_file_is_to_check_the_version_and_the_variant() {
    let site = Site::new();
    for (status, code) in [(403, "PKG_AUTH_REQUIRED"), (404, "PKG_NOT_FOUND")] {
        let sandbox = site.answer("/it.tgz", Response::new(status, "")).user("version: 1\nurl: SITE/it.tgz");
        refused(&sandbox, "install", code)
            .has("hint: check the address, with its version and its variant")
            .lacks("gdn login");
    }
}

/// A .tgz and a script that are both labelled gzip: the path, the answer, and what a fetcher must do.
fn labelled_files() -> [(&'static str, Response, &'static str); 2] {
    let labelled = |body| Response::new(200, body).header("content-encoding", "gzip");
    [
        ("/it.tgz", labelled(tar(&[("a", "")])), "ignores its"),
        ("/app.js", labelled(gzip(b"run()")), "decodes its"),
    ]
}

#[test]
fn add_and_sources_warn_of_a_file_that_is_labelled_gzip() {
    for (path, response, says) in labelled_files() {
        let (site, sandbox) = (Site::new(), empty_crate());
        sandbox.gdn(&format!("add it@{}", site.answer(path, response).url(path))).ok().has(says);
        sandbox.gdn("sources").ok().has(says);
        sandbox.gdn("add it --include *").ok();
        sandbox.gdn("sources").ok().has(says);
    }
}

#[test]
#[ignore = "needs curl"]
fn the_curl_command_of_an_offline_build_gets_the_pinned_bytes_of_a_file_that_is_labelled_gzip() {
    for (path, response, _) in labelled_files() {
        let site = Site::new();
        let sandbox = site.answer(path, response).user(&format!("version: 1\nurl: SITE{path}"));
        sandbox.gdn("install").ok();
        empty_home(&sandbox);
        let mut script = sandbox.script_command();
        let message = script.env("GDN_OFFLINE", "1").run().fails("PKG_OFFLINE").text();
        let step = message.split('`').find(|part| part.starts_with("curl ")).unwrap();
        sandbox.command("sh").args(["-c", step]).run().ok();
        script.env("GDN_VENDOR", sandbox.path("downloads")).run().ok();
    }
}

#[test]
fn the_header_that_an_asset_of_githubs_api_needs_is_named() {
    let (sandbox, url) = (empty_crate(), "https://api.github.com/repos/o/r/releases/assets/1");
    sandbox.write("package.yaml", gdn_tests::manifest("app@1.0.0", &[&format!("it@{url}")], "dist: []"));
    sandbox.write(LOCKFILE, lockfile(&[Pin::new("it@0.0.0", url, b"a")]) + "    type: file\n");
    sandbox
        .gdn("sources --offline")
        .ok()
        .snapshot("hard-to-fetch")
        .has("sends the header `accept: application/octet-stream`");
    let build = sandbox.script_command().env("GDN_OFFLINE", "1").run();
    build.fails("PKG_OFFLINE").has("-H 'accept: application/octet-stream'");
}
