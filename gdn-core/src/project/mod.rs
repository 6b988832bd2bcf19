//! The files that users write, the local packages, and the check that the lockfile satisfies them.

pub mod conditions;
mod crate_version;
mod folders;
mod local;
pub mod manifest;
pub mod package_json;
pub mod plan;
mod root;
pub mod usage;

pub use folders::no_manifest;
pub use gdn_base::project::{config, download, lockfile, options, platform};
pub use local::{DeclaredRequirement, Local};
pub use root::Project;
