//! Names, versions, ranges, refs, hashes, safe paths and URLs. Nothing here touches a disk or a network.

pub mod dialect;
pub mod glob;
pub mod graph;
pub mod integrity;
pub mod name;
pub mod overrides;
pub mod path;
pub mod range;
pub mod requirement;
pub mod source;
pub mod stamp;
pub mod unpack;
pub mod url;
