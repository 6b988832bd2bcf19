//! gdn with the Cargo that people have: its layouts, its versions and its settings.

mod generated;
mod settings;
mod versions;

use gdn_tests::{Host, Run};

/// Asserts that a further build has nothing to do.
#[track_caller]
fn assert_fresh(host: &Host) {
    host.cargo("build -v").run().ok().lacks("Running").lacks("Compiling");
}
