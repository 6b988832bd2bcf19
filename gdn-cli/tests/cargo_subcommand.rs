//! Cargo finds the command as `cargo gdn`.

use std::path::Path;
use std::process::Command;

#[test]
fn cargo_runs_it_as_a_subcommand() {
    let folder = Path::new(env!("CARGO_BIN_EXE_cargo-gdn")).parent().unwrap();
    let output =
        Command::new(env!("CARGO")).args(["gdn", "add", "--help"]).env("PATH", folder).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("Usage: gdn add"), "{output:?}");
}
