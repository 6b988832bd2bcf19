//! The files that users write, the local packages, and the plan that holds them against the lockfile.

pub mod config;
mod crate_version;
mod folders;
mod local;
pub mod lockfile;
pub mod manifest;
pub mod options;
pub mod package_json;
pub mod plan;
pub mod platform;
pub mod usage;

pub use folders::no_manifest;
pub use local::{Local, Need, Project};
