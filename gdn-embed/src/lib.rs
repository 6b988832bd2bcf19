//! Reads the bundles that [`gdn-build`](https://docs.rs/gdn-build) has embedded in this binary.
//!
//! ```ignore
//! static BUNDLES: gdn_embed::Bundles = gdn_embed::include_bundles!();
//!
//! let tool = BUNDLES.resource("Tool/fileRead")?;
//! let script: &'static [u8] = tool.entry().unwrap().bytes();
//! let htmx = gdn_embed::file!(BUNDLES, "htmx.org", "dist/htmx.min.js").bytes();
//! ```
//!
//! Lookups allocate nothing, and nothing is parsed at start-up.
//!
//! | Feature | Adds |
//! |---|---|
//! | `std` (default) | `Bundles::extract_to`. Without it the crate is `no_std` and needs no allocator. |
//! | `compress` | Reading of packages that are embedded with `compress = true`. |
//! | `axum` | `Package::serve`: a package, or a folder of it, as an HTTP service. |
//! | `serde` | `Resource::spec` and `Package::values`. |

#![no_std]

#[cfg(feature = "std")]
extern crate std;

mod bundles;
#[cfg(feature = "std")]
mod extract;
mod file;
#[doc(hidden)]
pub mod format;
#[cfg(feature = "compress")]
#[doc(hidden)]
pub mod inflate;
mod macros;
mod package;
mod resource;
#[cfg(feature = "axum")]
mod serve;

pub use bundles::Bundles;
pub use file::File;
pub use package::Package;
pub use resource::{Resource, ResourceError};
#[cfg(feature = "axum")]
pub use serve::Serve;
