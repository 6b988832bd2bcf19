//! Builds with real Nix.
