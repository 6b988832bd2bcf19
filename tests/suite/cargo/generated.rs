//! A build script that writes files, and then embeds them.

use std::fs;

use gdn_tests::{Host, Run};

use super::assert_fresh;
use crate::build::support::Setup;
use crate::programs::Programs;

/// Statements that make `static/style.css` from `source.css`. They wait first, since file times are coarse.
const GENERATE: &str = r#"println!("cargo:rerun-if-changed=source.css");
    std::thread::sleep(std::time::Duration::from_millis(30));
    std::fs::write("static/style.css", std::fs::read("source.css").unwrap()).unwrap();"#;

fn host(name: &str, statements: &str) -> Host {
    let host = Host::new(name);
    host.project(&[], "dist: []").write("source.css", "one").write("static/index.html", "page");
    host.write("build.rs", format!("fn main() {{\n    {statements}\n}}\n"));
    host
}

#[test]
fn after_init_every_build_has_the_current_file_and_one_warning_gives_the_way_to_a_fresh_one() {
    let host = host("generates-first", GENERATE);
    host.gdn("init --registry http://127.0.0.1:1").ok();
    host.gdn("add static@file:static").ok();
    for content in ["one", "two"] {
        host.write("source.css", content);
        let outcome = host.cargo("run").run().ok();
        assert_eq!(outcome.stderr.matches("warning").count(), 1, "{}", outcome.stderr);
        outcome
            .has(&format!("style.css 3 \"{content}\""))
            .has("style.css` changed while build.rs ran")
            .has("`OUT_DIR`");
    }
}

#[test]
fn a_file_that_is_written_after_the_call_is_named() {
    let host = host("generates-last", &format!("gdn_build::embed();\n    {GENERATE}"));
    host.project(&["static@file:static"], "dist: []");
    host.build().ok().snapshot("build-script").has("style.css` changed after gdn read its folder");
}

#[test]
fn a_folder_that_the_script_names_and_does_not_write_is_watched() {
    let host = host("named-folder", r#"gdn_build::Builder::new().folder("static", "static").embed();"#);
    host.build_and_run().has("index.html 4");
    assert_fresh(&host);
    host.write("static/index.html", "edited").write("static/new.txt", "");
    host.build_and_run().has("index.html 6").has("new.txt");
    assert_fresh(&host);
}

#[test]
fn a_named_folder_is_watched_as_long_as_it_has_a_file_that_the_script_does_not_write() {
    let embed = r#"gdn_build::Builder::new().folder("static", "static").embed();"#;
    let host = host("mixed-folder", &format!("{GENERATE}\n    {embed}"));
    host.build().ok().has("changed while build.rs ran");
    host.write("static/new.txt", "");
    host.build_and_run().has("new.txt");
    ["static/new.txt", "static/index.html"].iter().for_each(|path| fs::remove_file(host.path(path)).unwrap());
    host.build().ok().lacks("warning");
    assert_fresh(&host);
}
