//! Downloads, verifies and unpacks a pinned file from a build script: a prebuilt library, a tool, a source archive or
//! a data set. To put files into the binary, use [`gdn-build`](https://docs.rs/gdn-build).
//!
//! # Getting started
//!
//! Run this in your crate:
//!
//! ```sh
//! cargo install --locked gdn-cli
//! gdn init --no-embed
//! gdn add sdk@https://example.com/sdk-1.2.0.tar.gz
//! ```
//!
//! That adds gdn-fetch to `[build-dependencies]`, lists the URL in `package.yaml`, and pins its hash in
//! `packages.lock.yaml`. Commit and publish both files. For a file for each target, write `spec.downloads` in
//! `package.yaml`, and run `gdn install`. Then ask for it in build.rs:
//!
//! ```no_run
//! # extern crate gdn_fetch;
//! fn main() -> Result<(), gdn_fetch::Error> {
//!     let sdk = gdn_fetch::Request::new("sdk").unpack()?;
//!     println!("cargo:rustc-link-search=native={}", sdk.path().join("lib").display());
//!     Ok(())
//! }
//! ```
//!
//! The build fetches exactly what the lockfile pins, and unpacks no byte before its hash has matched. Your users need
//! Cargo and a C compiler, but not the `gdn` command. They can build offline or under Nix with a folder in
//! `GDN_VENDOR`, and their proxy, mirrors and Cargo's `net.offline` are followed.
//!
//! This crate reads only downloads and URLs. For a registry's package, call `gdn_build::unpack`.
//!
//! # Features
//!
//! | Feature | Adds |
//! |---|---|
//! | `tls` (default) | Downloads with the built-in client. |
//! | `curl` | Downloads with the system's curl, for which no crate is compiled. With `tls` too, that is used. |
//! | `xz`, `zstd`, `bzip2` | Reading of a tar or a single file in that compression. `xz` also reads LZMA. |
//!
//! With neither `tls` nor `curl`, files come only from a vendor folder, the store or a `file:` path.

mod error;
mod plain;
mod project;
mod request;
mod unpacked;
mod written;

// gdn-build and the command use these. They have no stability promise.
#[doc(hidden)]
pub mod advice;
#[doc(hidden)]
pub mod cargo;
#[doc(hidden)]
pub mod checksum;
#[doc(hidden)]
pub mod journal;
#[doc(hidden)]
pub mod key;
#[doc(hidden)]
pub mod lookup;
#[doc(hidden)]
pub mod overrides;
#[doc(hidden)]
pub mod packaging;
#[doc(hidden)]
pub mod session;
#[cfg(feature = "__tls")]
#[doc(hidden)]
pub mod tls;
#[doc(hidden)]
pub mod transport;
#[doc(hidden)]
pub mod unpack;

pub use error::Error;
pub use request::Request;
pub use unpacked::Unpacked;
