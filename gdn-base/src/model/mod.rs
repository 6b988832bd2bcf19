//! Names, hashes, safe paths and URLs. Nothing here touches a disk or a network.

pub mod glob;
pub mod integrity;
pub mod name;
#[cfg(feature = "command")]
pub mod notice;
pub mod path;
pub mod source;
pub mod unpack;
pub mod url;
