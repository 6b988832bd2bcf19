//! The library in `nix/`, run by the real Nix.

mod addresses;
mod dependencies;
mod differential;
mod fetching;
mod flake;
mod lockfiles;
mod sandboxed;
mod source;
pub(crate) mod support;
