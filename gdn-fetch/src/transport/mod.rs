//! The HTTP transports of a build: the built-in client and curl.

#[cfg(feature = "tls")]
mod built_in;
#[cfg(all(feature = "curl", not(feature = "tls")))]
mod curl;
#[cfg(any(feature = "tls", feature = "curl"))]
mod message;

use gdn_base::supply::transport::Transport;

/// Whether this crate has a feature with which it can download.
pub const CAN_DOWNLOAD: bool = cfg!(any(feature = "tls", feature = "curl"));

/// Returns the transport that this crate's features choose, if any.
pub fn for_build() -> Option<Box<dyn Transport>> {
    #[cfg(feature = "tls")]
    return Some(Box::new(built_in::Client::default()));
    #[cfg(all(feature = "curl", not(feature = "tls")))]
    return Some(Box::new(curl::Curl::default()));
    #[cfg(not(any(feature = "tls", feature = "curl")))]
    return None;
}
