//! Downloads, verifies and unpacks a pinned file from a build script.

mod error;

// gdn-build and the command use these. They have no stability promise.
#[doc(hidden)]
pub mod cargo;
#[doc(hidden)]
pub mod checksum;
#[doc(hidden)]
pub mod key;
#[cfg(feature = "__tls")]
#[doc(hidden)]
pub mod tls;
#[doc(hidden)]
pub mod transport;
#[doc(hidden)]
pub mod written;

pub use error::Error;
