//! Reads static registries: one `index.json` on any file host, or in a folder.

pub(crate) mod entry;
pub(crate) mod json;
pub(crate) mod read;
pub(crate) mod signature;
mod trust;

pub(crate) use read::{Index, registry_at};
