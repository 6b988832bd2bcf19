//! This workspace itself, compiled for other systems by the oldest Rust that compiles the command.

use gdn_tests::cross::Target;

#[test]
#[ignore = "needs micromamba and MinGW"]
fn every_crate_and_test_compiles_for_windows() {
    Target::Windows.run_cargo_in_workspace("check --workspace --all-targets");
}

#[test]
#[ignore = "needs micromamba and pip"]
fn every_crate_and_test_compiles_for_macos() {
    Target::MacOs.run_cargo_in_workspace("check --workspace --all-targets");
}
