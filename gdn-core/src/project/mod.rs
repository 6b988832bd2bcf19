//! The files that users write, the local packages, and the check that the lockfile satisfies them.

pub mod conditions;
pub mod config;
mod crate_version;
pub mod download;
mod folders;
mod local;
pub mod lockfile;
pub mod manifest;
pub mod options;
pub mod package_json;
pub mod plan;
pub mod platform;
mod root;
pub mod usage;

pub use folders::no_manifest;
pub use local::{DeclaredRequirement, Local};
pub use root::Project;
