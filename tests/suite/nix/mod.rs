//! The library in `nix/`, run by the real Nix.

mod addresses;
mod dependencies;
mod differential;
mod downloads;
mod fetching;
mod flake;
mod lockfiles;
pub(crate) mod sandboxed;
mod source;
pub(crate) mod support;
