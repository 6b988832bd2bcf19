//! The parts that `gdn-build` and the `gdn` command share.
//!
//! **This crate is internal.** Its API may change in any release; depend on `gdn-build` and `gdn-embed`.
//!
//! Data flows one way: [`project`] and [`lockfile`] give a [`plan`], [`supply`] finds and verifies its
//! archives, [`archive`] unpacks them, and [`load`] validates, orders and links the packages.

pub mod archive;
pub mod config;
pub mod env;
pub mod error;
pub mod fs;
pub mod glob;
pub mod graph;
pub mod integrity;
pub mod json;
pub mod limits;
pub mod load;
pub mod lockfile;
pub mod manifest;
pub mod name;
#[cfg(feature = "fetch")]
pub mod net;
pub mod options;
pub mod parallel;
pub mod path;
pub mod plan;
pub mod project;
pub mod range;
pub mod requirement;
pub mod select;
pub mod stamp;
pub mod store;
pub mod suggest;
pub mod supply;
pub mod text;
pub mod time;
pub mod tree;
pub mod vendor;
pub mod yaml;

pub use error::{Code, Error, Result};
pub use semver::Version;

#[cfg(test)]
mod properties;
