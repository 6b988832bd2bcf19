//! A version that is spelt as a git tag.

use std::io::Read;

use gdn_tests::Sandbox;

use super::Team;
use crate::programs::Programs;

const PACKAGE_YAML: &str =
    "kind: Package\nmetadata:\n  name: a\n  version: v1.0.0 # as tagged\nspec:\n  resources: []\n";
const GOONDAN_YAML: &str =
    "apiVersion: goondan.ai/v1\nkind: Package\nmetadata:\n  name: a\nspec:\n  version: v1.0.0 # as tagged\n";

#[track_caller]
fn assert_is_plain(archive: &[u8]) {
    let mut tar = String::new();
    flate2::read::GzDecoder::new(archive).read_to_string(&mut tar).unwrap();
    assert!(tar.contains("# as tagged") && !tar.contains("v1.0.0"), "{tar}");
}

#[test]
fn it_is_a_warning_and_is_packed_without_the_v() {
    for (file, text, line) in [("package.yaml", PACKAGE_YAML, 4), ("goondan.yaml", GOONDAN_YAML, 6)] {
        let sandbox = Sandbox::new();
        sandbox.write(file, text).gdn("validate").ok().has(&format!("{file}:{line}: `v1.0.0` is not"));
        sandbox.gdn("package pack").ok().has("write `1.0.0`");
        assert_is_plain(&std::fs::read(sandbox.path("a-1.0.0.tgz")).unwrap());
        assert_eq!(sandbox.read(file), text);
        sandbox.write(file, text.replace("v1.0.0", "1.0.0")).gdn("validate").ok().lacks("semantic");
    }
}

#[test]
fn it_is_published_without_the_v() {
    let team = Team::new("");
    team.sandbox
        .write("package.yaml", PACKAGE_YAML)
        .gdn("package publish")
        .ok()
        .snapshot("loose-version")
        .has("write `1.0.0`");
    assert!(!team.get("/a").json().to_string().contains("v1.0.0"));
    assert_is_plain(&team.get("/a/-/a-1.0.0.tgz").body);
}
