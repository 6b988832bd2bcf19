//! Embeds versioned bundles in a Rust binary, from its build script.
//!
//! ```no_run
//! // build.rs
//! gdn_build::embed();
//! ```
//!
//! This reads `package.yaml`, follows `packages.lock.yaml` without ever resolving, fetches and verifies each
//! archive, and generates what `gdn_embed::include_bundles!()` includes. It writes only to `OUT_DIR` and the
//! store, and runs no code from a package.
//!
//! Options belong in the host's Cargo.toml, where the `gdn` command sees them too. Each has a twin on [`Builder`].
//!
//! ```toml
//! [package.metadata.gdn]
//! manifest = "bundles/package.yaml"
//! offline = true
//!
//! [package.metadata.gdn.packages."monaco-editor"]
//! include = ["min/**"]
//! exclude = ["**/*.map"]
//! compress = true
//! ```

mod blob;
mod builder;
mod cargo;
mod codegen;
mod error;
mod object;
mod pipeline;
mod sources;
#[cfg(feature = "fetch")]
mod transport;
mod unpack;

use std::path::PathBuf;

pub use builder::Builder;
pub use error::Error;

/// Embeds the locked bundles with the options in Cargo.toml. On failure it reports to Cargo and ends the script.
pub fn embed() {
    Builder::new().embed();
}

/// The folder in `OUT_DIR` that holds the verified files of `package`. On failure it reports to Cargo and ends
/// the script.
///
/// It is for files that the build needs and the binary does not, so the package usually has `embed = false`.
/// `package` may also be the name that `as` gives it. Its `include` and `exclude` options apply.
///
/// ```no_run
/// let sdk = gdn_build::unpack("sensor-sdk");
/// println!("cargo::rustc-link-search={}", sdk.join("lib").display());
/// ```
pub fn unpack(package: &str) -> PathBuf {
    Builder::new().unpack(package)
}

/// [`unpack()`], which returns its error.
///
/// # Errors
///
/// When this build does not use such a package, or its archive cannot be had or has the wrong hash.
pub fn try_unpack(package: &str) -> Result<PathBuf, Error> {
    Builder::new().try_unpack(package)
}
