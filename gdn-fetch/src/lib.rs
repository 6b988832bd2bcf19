//! Downloads, verifies and unpacks a pinned file from a build script.

mod error;
mod packaging;
mod written;

// gdn-build and the command use these. They have no stability promise.
#[doc(hidden)]
pub mod advice;
#[doc(hidden)]
pub mod cargo;
#[doc(hidden)]
pub mod checksum;
#[doc(hidden)]
pub mod key;
#[doc(hidden)]
pub mod lookup;
#[doc(hidden)]
pub mod overrides;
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
