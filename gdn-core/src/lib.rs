//! The parts that `gdn-build` and the `gdn` command share.
//!
//! **This crate is internal.** Its API may change in any release; depend on `gdn-build` and `gdn-embed`.
//!
//! The modules are listed from the ground up, and each uses only those before it:
//!
//! 1. [`support`]: errors, limits, the environment, files, threads
//! 2. [`syntax`]: encodings, YAML, JSON
//! 3. [`model`]: names, versions, ranges, refs, hashes, safe paths
//! 4. [`project`]: the files that users write, local packages, and the plan
//! 5. [`supply`]: vendor folders, the store, and the download policy
//! 6. [`archive`]: one bounded pass from an archive to files
//! 7. [`load`]: validate, order, link, select

pub mod archive;
pub mod load;
pub mod model;
pub mod project;
pub mod supply;
pub mod support;
pub mod syntax;

pub use semver::Version;
pub use support::error::{Code, Error, Result};

#[cfg(test)]
mod properties;
