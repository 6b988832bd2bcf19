//! What `NAME@URL` and `spec.downloads` must both do. The parity test shows only that they do the same.

use gdn_tests::bad::Tar;
use gdn_tests::{Response, Sandbox, manifest};

use super::site::{Site, empty_home, refused, tar};
use super::{empty_crate, files};
use crate::cli::{LOCKFILE, asked};
use crate::programs::Programs;

/// A crate for each spelling of the address `path`.
fn both(site: &Site, path: &str) -> [Sandbox; 2] {
    let short = empty_crate();
    short.write("package.yaml", manifest("app@1.0.0", &[&format!("it@{}", site.url(path))], "dist: []"));
    [short, site.user(&format!("version: 1\nurl: SITE{path}"))]
}

#[test]
fn a_pin_with_a_dead_address_outlasts_a_conflict_elsewhere() {
    let site = Site::new();
    for sandbox in both(&site, "/it.tgz") {
        site.serve("/it.tgz", tar(&[("a", "")]));
        sandbox.gdn("install").ok();
        let whole = sandbox.read(LOCKFILE);
        site.answer("/it.tgz", Response::new(404, ""));
        sandbox.write(LOCKFILE, format!("<<<<<<< ours\n# a\n=======\n# b\n>>>>>>> theirs\n{whole}"));
        sandbox.gdn("install").ok();
        assert_eq!(sandbox.read(LOCKFILE), whole);
    }
}

#[test]
fn a_link_that_leaves_the_archive_is_a_warning() {
    let site = Site::new();
    site.serve("/it.tgz", Tar::default().file("top/a", "").symlink("top/out", "../../etc").gz());
    for sandbox in both(&site, "/it.tgz") {
        sandbox.gdn("install").ok().has("warning: in `it`").has("out`");
        assert_eq!(files(&sandbox, "it"), "a");
    }
}

#[test]
fn install_fetches_into_an_empty_home() {
    let site = Site::new();
    for sandbox in both(site.serve("/it.tgz", tar(&[("a", "")])), "/it.tgz") {
        sandbox.gdn("install").ok();
        empty_home(&sandbox);
        asked(&site);
        sandbox.gdn("install").ok().has("Installed 1 package");
        assert_eq!(asked(&site), ["/it.tgz"]);
    }
}

#[test]
fn a_variable_in_the_address_names_the_mark_of_a_secret() {
    for sandbox in both(&Site::new(), "/it.tgz?key=${KEY}") {
        refused(&sandbox, "install", "GDN_SECRET");
    }
}

#[test]
fn the_package_yaml_of_another_tool_is_a_plain_file() {
    let (site, foreign) = (
        Site::new(),
        "apiVersion: data.packaging.carvel.dev/v1alpha1\nkind: Package\nmetadata:\n  name: a.b.1.0\n",
    );
    site.serve("/it.tgz", tar(&[("top/package.yaml", foreign), ("top/config/a.yaml", "")]));
    for sandbox in both(&site, "/it.tgz") {
        sandbox.gdn("install").ok();
        assert_eq!(files(&sandbox, "it"), "config/a.yaml package.yaml");
    }
    let own = empty_crate();
    own.write("charts/package.yaml", foreign)
        .write("charts/config/a.yaml", "")
        .gdn("add it@file:charts")
        .ok();
    assert_eq!(files(&own, "it"), "config/a.yaml package.yaml");
}
