//! This internal crate turns a pinned download into files. `gdn-fetch`, `gdn-build` and the `gdn`
//! command share it.
//!
//! **Do not depend on it:** its API may change in any release. Use [`gdn-fetch`](https://docs.rs/gdn-fetch) or
//! [`gdn-build`](https://docs.rs/gdn-build).
//!
//! The modules are listed from the ground up, and each uses only those before it:
//!
//! 1. [`support`]: errors, limits, the environment, files, threads
//! 2. [`syntax`]: encodings, YAML, JSON
//! 3. [`model`]: names, hashes, safe paths, URLs
//! 4. [`project`]: settings, options, downloads and the lockfile
//! 5. [`supply`]: vendor folders, the store, and the download policy
//! 6. [`archive`]: one bounded pass from an archive to files
//! 7. [`folder`]: the files of a package on disk
//! 8. [`select`]: the overlay, `include` and `exclude`

pub mod archive;
pub mod folder;
pub mod model;
pub mod project;
pub mod select;
pub mod supply;
pub mod support;
pub mod syntax;

pub use semver::Version;
pub use support::error::{Code, Error, Result};
