//! Downloads, verifies and unpacks a pinned file from a build script.

#[cfg(feature = "__tls")]
#[doc(hidden)]
pub mod tls;
#[doc(hidden)]
pub mod transport;
