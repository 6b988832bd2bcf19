//! Reads and serves the files that [`gdn-build`](https://docs.rs/gdn-build) has embedded in this binary: pinned
//! packages from a registry or a URL, and the crate's own folders.
//!
//! After `gdn init`, `gdn add htmx.org` and `gdn add ui@file:../frontend/dist`:
//!
#![cfg_attr(not(doctest), doc = include_str!("../doc/crate.md"))]
//!
//! [`include_bundles!`] gives the [`Bundles`], which holds each [`Package`], which holds each [`File`]. A package
//! of agent tools also holds each [`Resource`]. All four are `Copy`. Lookups allocate nothing, and nothing is
//! parsed at start-up.
//!
//! # Serving
//!
//! With one of the features `axum`, `actix-web` and `tower`, `Package::serve` makes an HTTP service with ETags,
//! ranges, compression and versioned addresses.
//!
//! ```
//! fn app(ui: gdn_embed::Package, htmx: gdn_embed::Package) -> axum::Router {
//!     axum::Router::new()
//!         .nest_service("/htmx", htmx.serve().folder("dist"))
//!         .fallback_service(ui.serve().fallback(ui.file("index.html").unwrap()))
//! }
//! ```
//!
//! # Features
//!
//! | Feature | Adds |
//! |---|---|
//! | `std` (default) | `Package::read` and `Bundles::extract_to`. Without it the crate is `no_std` and needs no allocator. |
//! | `compress` | Reading of packages that are embedded with `compress = true`. |
//! | `brotli` | Reading of packages that are embedded with `compress = "br"`. |
//! | `tower` | `Package::serve`, as a tower service for hyper and others. |
//! | `axum` | The same for axum 0.8. |
//! | `actix-web` | The same for actix-web 4. |
//! | `serde` | `Resource::spec` and `Package::values`. |

#![no_std]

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
pub mod live;
mod macros;
mod package;
mod resource;
#[doc(hidden)]
pub mod rules;
#[cfg(feature = "tower")]
mod serve;
#[cfg(feature = "std")]
#[doc(hidden)]
pub mod windows;

pub use bundles::Bundles;
pub use file::File;
pub use package::Package;
pub use resource::{Resource, ResourceError};
#[cfg(feature = "tower")]
pub use serve::{Body, Serve};
