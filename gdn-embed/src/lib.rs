//! Reads and serves the files that [`gdn-build`](https://docs.rs/gdn-build) has embedded in this binary: pinned
//! packages from a registry or a URL, and the crate's own folders.
//!
//! # Getting started
//!
//! Run this in your crate:
//!
//! ```sh
//! cargo install --locked gdn-cli
//! gdn init
//! gdn add htmx.org         # an npm package
//! gdn add ui@file:static   # a folder of your own, which must exist
//! ```
//!
//! `gdn init` takes the registry from npm; without npm, pass `--registry URL`. It adds both crates to Cargo.toml, and
//! writes build.rs:
//!
//! ```toml
//! [dependencies]
//! gdn-embed = "0.1"
//!
//! [build-dependencies]
//! gdn-build = "0.1"
//! ```
//!
//! ```no_run
//! # mod gdn_build { pub fn embed() {} }
//! // build.rs
//! fn main() {
//!     gdn_build::embed();
//! }
//! ```
//!
//! `gdn add` lists each package in `package.yaml`, and pins what it downloads in `packages.lock.yaml`. If you edit the
//! list yourself, run `gdn install`. Commit both files and `.goondanrc`, which names the registry. A build needs
//! Cargo and a C compiler, but not the `gdn` command.
//!
//! The program reads the files:
//!
#![cfg_attr(not(doctest), doc = include_str!("../doc/crate.md"))]
//!
//! [`include_bundles!`] returns the [`Bundles`]: a list of [`Package`]s, each with its [`File`]s. A package
//! of agent tools also has [`Resource`]s. All four types are `Copy`. Lookups allocate nothing, and nothing is
//! parsed at start-up. The files are in the binary in every profile, and equal files of a package are stored once.
//!
//! # Options
//!
//! Options go in Cargo.toml, under the package's name. [`gdn-build`](https://docs.rs/gdn-build) lists them all.
//!
//! ```toml
//! [package.metadata.gdn.packages."htmx.org"]
//! include = ["dist/htmx.min.js"]   # Embed only this file.
//!
//! [package.metadata.gdn.packages.ui]
//! live = true                      # In a debug build, `read` and `serve` use the folder on disk.
//! ```
//!
//! # Serving
//!
//! After `cargo add gdn-embed --features axum`, or `actix-web` or `tower`, `Package::serve` makes an HTTP service
//! with ETags, range requests, compression and versioned URLs.
//!
//! ```
//! fn app(ui: gdn_embed::Package, htmx: gdn_embed::Package) -> axum::Router {
//!     axum::Router::new()
//!         .nest_service("/htmx", htmx.serve().folder("dist"))
//!         .fallback_service(ui.serve().fallback(ui.file("index.html").unwrap()))
//! }
//! ```
//!
//! For a page that imports npm packages, name them as entries, as in `gdn add lit --entry lit`. Only the files that the
//! page reaches are then embedded. `Bundles::assets` serves them all under one prefix, and writes the import map.
//!
//! ```
//! fn app(bundles: gdn_embed::Bundles) -> axum::Router {
//!     let assets = bundles.assets("/assets");
//!     let page = assets.head(&["lit"], None) + r#"<script type="module">import "lit"</script>"#;
//!     axum::Router::new()
//!         .route("/", axum::routing::get(axum::response::Html(page)))
//!         .nest_service("/assets", assets)
//! }
//! ```
//!
//! # Features
//!
//! | Feature | Adds |
//! |---|---|
//! | `std` (default) | `Package::read`, `extract_to` and `File::path_in`. |
//! | `compress` | Reading of packages that are embedded with `compress = true`. |
//! | `brotli` | Reading of packages that are embedded with `compress = "br"`. |
//! | `tower` | `Package::serve` and `Bundles::assets`, as tower services for hyper and others. |
//! | `axum` | The same for axum 0.8. |
//! | `actix-web` | The same for actix-web 4. |
//! | `serde` | `Resource::spec` and `Package::values`. |
//!
//! With no features, the crate is `no_std` and needs no allocator. Every feature but `serde` turns on `std`.
//!
//! A feature that a package needs and the crate lacks is a compile error, as is a gdn-embed that is too old for what
//! gdn-build wrote. `compress` and `brotli` only decompress, so they cannot change another crate's output. A framework's
//! feature always means that major version, and a later one gets a feature of its own.

#![no_std]
#![allow(clippy::needless_doctest_main, reason = "the front page shows whole files")]

#[cfg(feature = "std")]
extern crate std;

mod bundles;
mod content_type;
#[cfg(feature = "std")]
mod extract;
mod file;
#[doc(hidden)]
pub mod format;
#[cfg(any(feature = "compress", feature = "brotli"))]
#[doc(hidden)]
pub mod inflate;
#[cfg(feature = "std")]
#[doc(hidden)]
pub mod links;
#[cfg(feature = "std")]
#[doc(hidden)]
pub mod live;
mod macros;
mod package;
mod resource;
#[cfg(feature = "std")]
#[doc(hidden)]
pub mod rules;
#[cfg(feature = "std")]
#[doc(hidden)]
pub mod secrets;
#[cfg(feature = "tower")]
mod serve;
#[cfg(not(feature = "tower"))]
mod serve_disabled;
#[cfg(feature = "std")]
#[doc(hidden)]
pub mod windows;

pub use bundles::Bundles;
pub use file::File;
pub use package::Package;
pub use resource::{Resource, ResourceError};
#[cfg(feature = "tower")]
pub use serve::{Assets, Body, Serve};
