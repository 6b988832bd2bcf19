//! The ways in which a build sends a request.

#[cfg(feature = "tls")]
mod built_in;
#[cfg(feature = "tls")]
mod message;

use gdn_base::supply::transport::Transport;

/// Whether this crate has a feature with which it can download.
pub const CAN_DOWNLOAD: bool = cfg!(feature = "tls");

/// Returns the transport that this crate's features choose, if any.
pub fn for_build() -> Option<Box<dyn Transport>> {
    #[cfg(feature = "tls")]
    return Some(Box::new(built_in::Client::default()));
    #[cfg(not(feature = "tls"))]
    return None;
}
