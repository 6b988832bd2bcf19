//! Version ranges, refs and dialects, beside the names and addresses of gdn-base. Nothing here touches a disk or a
//! network.

pub mod dialect;
pub mod graph;
pub mod overrides;
pub mod range;
pub mod requirement;
pub mod scoda;
pub mod stamp;

pub use gdn_base::model::{glob, integrity, name, path, source, unpack, url};
