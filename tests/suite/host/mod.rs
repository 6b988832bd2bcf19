//! What a host program does with its bundles.
