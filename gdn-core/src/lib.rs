//! This internal crate holds the code that `gdn-build` and the `gdn` command share.
//!
//! **Do not depend on it:** its API may change in any release. Use [`gdn-build`](https://docs.rs/gdn-build) and
//! [`gdn-embed`](https://docs.rs/gdn-embed).
//!
//! The modules are listed from the ground up, and each uses only those before it:
//!
//! 1. [`support`]: errors, limits, the environment, files, threads
//! 2. [`syntax`]: encodings, YAML, JSON
//! 3. [`model`]: names, versions, ranges, refs, hashes, safe paths
//! 4. [`project`]: the files that users write, local packages, and the plan
//! 5. [`supply`]: vendor folders, the store, and the download policy
//! 6. [`archive`]: one bounded pass from an archive to files
//! 7. [`folder`]: the files of a package on disk
//! 8. [`goondan`]: the resources and values of agent packages
//! 9. [`package`]: a reader for each dialect, and the one description that they give
//! 10. [`load`]: check a project as a whole, and select what is embedded

pub mod goondan;
pub mod load;
pub mod model;
pub mod package;
pub mod project;

pub use gdn_base::{Code, Error, Result, Version, archive, folder, supply, support, syntax};

#[cfg(test)]
mod properties;
