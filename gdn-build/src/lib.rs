//! Embeds pinned third-party packages and a crate's own folders in its binary, from its build script.
//! [`gdn-embed`](https://docs.rs/gdn-embed) reads and serves them.
//!
//! ```no_run
//! // In the `main` of build.rs
//! gdn_build::embed();
//! ```
//!
//! This reads `package.yaml`, follows `packages.lock.yaml` without ever resolving, fetches and verifies each
//! archive, and generates what `gdn_embed::include_bundles!()` includes. It writes only to `OUT_DIR` and the
//! store, and runs no code from a package. `gdn init` and `gdn add` write both files.
//!
//! | To | Call |
//! |---|---|
//! | Embed what the manifest lists | [`embed()`] |
//! | Embed a folder that the script writes, or set options in code | [`Builder`] |
//! | Use a package's files in the script itself | [`unpack()`] |
//!
//! # Options
//!
//! Options belong in the host's Cargo.toml, where the `gdn` command sees them too. Each has a twin on [`Builder`],
//! which describes it.
//!
//! ```toml
//! [package.metadata.gdn.packages.monaco-editor]
//! include = ["min/**"]
//! exclude = ["**/*.map"]
//! compress = true
//!
//! [package.metadata.gdn.packages.ui]
//! live = true
//! hash = true
//! ```
//!
//! # Features
//!
//! | Feature | Adds |
//! |---|---|
//! | `fetch` (default) | Downloads. Without it, archives come from a vendor folder, the store or a `file:` path. |
//! | `brotli` | `compress = "br"`. |
//! | `xz`, `zstd` | Reading of a `.tar.xz` or a `.tar.zst`. |

mod blob;
mod builder;
mod cargo;
mod codegen;
mod error;
mod index;
mod object;
mod pipeline;
mod sources;
#[cfg(feature = "fetch")]
mod transport;
mod unpack;

use std::path::PathBuf;

pub use builder::Builder;
pub use error::Error;

/// Embeds the manifest's packages with the options in Cargo.toml. On failure it reports to Cargo and ends the script.
///
/// ```no_run
/// gdn_build::embed();
/// ```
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
