//! A live folder follows the links that a build follows, and no others.

use std::fs;
use std::os::unix::fs::symlink;

use gdn_tests::{Host, Run};

use crate::build::support::Setup;

const MAIN: &str = r#"static BUNDLES: gdn_embed::Bundles = gdn_embed::include_bundles!();
fn main() {
    for path in std::env::args().skip(1) {
        let bytes = BUNDLES.package("ui").unwrap().read(&path);
        print!("{} ", bytes.map_or("-".into(), |bytes| String::from_utf8(bytes.into()).unwrap()));
    }
}"#;

#[test]
fn two_layers_of_links_are_followed_and_a_loop_is_not() {
    let host = Host::new("live-layers");
    host.project(&["ui@file:ui"], "dist: []").write("src/main.rs", MAIN);
    host.cargo_toml("", "[package.metadata.gdn.packages.ui]\nlive = true");
    host.write("../real/package.yaml", host.read("package.yaml")).write("../real/ui/css/a", "first");
    host.write("ui/b", "b").write("../secret", "secret");
    fs::remove_file(host.path("package.yaml")).unwrap();
    fs::create_dir_all(host.path("../links/css")).unwrap();
    let link = |target: &str, path: &str| symlink(host.path(target), host.path(path)).unwrap();
    link("../real/package.yaml", "package.yaml");
    // As Buck2 lays it out: a link to a folder of links.
    link("../real/ui/css/a", "../links/css/a");
    link("../links/css", "ui/css");
    host.build().ok();

    host.write("../real/ui/css/a", "second");
    link("ui", "ui/loop");
    link("../secret", "../links/css/out");
    let read = host.command(host.binary("debug")).args(["css/a", "b", "loop/b", "css/out"]).run().ok();
    assert_eq!(read.stdout, "second b - - ");
}
