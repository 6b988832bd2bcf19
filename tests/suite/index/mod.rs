//! Static registries.
