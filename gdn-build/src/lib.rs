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
#[cfg(feature = "fetch")]
mod transport;

pub use builder::Builder;
pub use error::Error;

/// Embeds the locked bundles with the options in Cargo.toml. On failure it reports to Cargo and ends the script.
pub fn embed() {
    Builder::new().embed();
}
