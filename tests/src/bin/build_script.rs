//! A host's `build.rs`, compiled once, for tests that need no compiled host.

fn main() {
    gdn_build::embed();
}
