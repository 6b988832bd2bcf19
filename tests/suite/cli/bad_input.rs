//! An install refuses malformed and oversized packages quickly, in little memory, and changes nothing.

use gdn_tests::bad::{Bad, malformed_archives, oversized_archives};
use gdn_tests::{MockRegistry, Run, files_in};

use super::project;
use crate::programs::GDN;

fn assert_refused(bad: Bad) {
    println!("{}", bad.name);
    let registry = MockRegistry::new();
    registry.archive("bad@1.0.0", &[], bad.bytes);
    let sandbox = project(&registry, &[]);
    let before = files_in(&sandbox.path(""));
    let script = format!("ulimit -d 500000; ulimit -t 20; exec {GDN} package add bad");
    let outcome = sandbox.command("sh").args(["-c", &script]).run().fails(bad.code).has("hint: ").exits(4);
    // An install writes as it reads, so the disk may notice a clash of names first.
    assert!([bad.says, "collides"].iter().any(|says| outcome.stderr.contains(says)), "{}", outcome.stderr);
    assert_eq!(files_in(&sandbox.path("")), before);
    let is_stray =
        |path: &&String| ["escaped", "/bundles/", ".gdn-tmp-"].iter().any(|part| path.contains(part));
    assert_eq!(files_in(sandbox.root()).keys().find(is_stray), None);
}

#[test]
fn malformed_archives_are_refused() {
    malformed_archives().into_iter().for_each(assert_refused);
}

#[test]
#[ignore = "takes half a minute"]
fn oversized_archives_are_refused() {
    oversized_archives().into_iter().for_each(assert_refused);
}
