//! What happens during `cargo build`.

mod archives;
#[cfg(target_os = "linux")]
mod bad_input;
mod corpus;
mod embedding;
mod hermetic;
mod loader;
mod locking;
mod messy_files;
mod network;
mod options;
pub(crate) mod proxies;
mod real_packages;
mod rebuilds;
mod references;
pub(crate) mod sender;
mod store;
pub(crate) mod support;
mod tokens;
mod usage;
