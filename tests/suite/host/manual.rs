//! The examples in gdn-embed's `doc/`, which compile only in a crate that embeds something.

use gdn_tests::{Host, Run, files_in, manifest, repository};

use super::{bundle, depend_on, plain};

#[test]
fn the_examples_of_the_api_documentation_run_in_a_host() {
    let host = Host::new("api-examples");
    let htmx = plain("htmx.org@2.0.4", &[("dist/htmx.min.js", b"htmx")]);
    depend_on(&host, &[htmx, bundle("@goondan/base@1.0.0", &["fileRead", "bash"])]);
    host.write("package.yaml", manifest("host@1.0.0", &["htmx.org", "@goondan/base", "ui@file:ui"], ""));
    host.write("ui/index.html", "<p>").write("ui/icons/a.svg", "<svg/>");
    let pages = files_in(&repository().join("gdn-embed/doc"));
    assert!(!pages.is_empty());
    let module = |(index, page): (usize, &Vec<u8>)| {
        format!("#[doc = {:?}]\npub mod page_{index} {{}}\n", String::from_utf8_lossy(page))
    };
    host.write("src/lib.rs", pages.values().enumerate().map(module).collect::<String>());
    host.cargo("test --doc").run().ok().has(&format!("{} passed; 0 failed; 0 ignored", pages.len()));
}
