//! The xtask, run as people run it.

use gdn_tests::{Outcome, Run, Sandbox, repository};

fn xtask(arguments: &str) -> Outcome {
    Sandbox::new()
        .command(env!("CARGO_BIN_EXE_xtask"))
        .args(arguments.split(' '))
        .current_dir(repository())
        .run()
}

#[test]
fn the_fixtures_are_what_gdn_makes_of_their_sources() {
    xtask("fixtures --check").ok();
}

#[test]
fn the_command_reference_is_the_current_help() {
    xtask("docs --check").ok();
}

#[test]
fn other_commands_go_to_gdn() {
    xtask("list -p hello").ok().has("@demo/common@1.2.0");
}
