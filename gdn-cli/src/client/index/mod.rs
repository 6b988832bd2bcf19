//! Reads indexes. An index is a static registry: one `index.json` on any file host, or in a folder.

pub(crate) mod entry;
pub(crate) mod json;
pub(crate) mod read;
pub(crate) mod signature;
mod trust;

use gdn_core::Result;
use gdn_core::project::config::Registry;
pub(crate) use read::{Index, registry_at};

use super::{Fetcher, Freshness};

/// Loads the index of `registry`. With a `publicKey`, the index must be signed with that key and be no older than
/// one seen before.
pub(crate) fn load(registry: &Registry, fetcher: &Fetcher<'_>) -> Result<Index> {
    if let Some(key) = &registry.public_key {
        return trust::load(registry, key, fetcher);
    }
    let bytes = read::fetch(&registry.location, registry, fetcher, Freshness::Cached)?;
    Index::parse(
        &read::require_within_limit(bytes, &registry.location, fetcher.config.limits)?,
        registry.location.clone(),
    )
}
