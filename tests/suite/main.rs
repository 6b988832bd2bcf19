//! Every integration test, in one binary.
//!
//! A test that needs an outside tool or takes long is `#[ignore]`d with the reason, and `cargo xtask interop`
//! runs it. One that reads the corpus has `corpus` in its name or its module's, and no other has.

// Some tests are for Linux or Unix alone, and with them what they import.
#![cfg_attr(not(target_os = "linux"), allow(unused))]

mod access;
mod build;
mod cargo;
mod cli;
mod contents;
mod cross;
#[cfg(unix)]
mod docs;
mod entries;
mod fetch;
mod goondan;
mod host;
mod index;
mod layout;
mod neighbours;
mod network;
#[cfg(unix)]
mod nix;
#[cfg(target_os = "linux")]
mod packagers;
mod publish;
mod safety;
#[cfg(target_os = "linux")]
mod sizes;
mod snapshots;
mod sources;
mod stored;

mod programs;
