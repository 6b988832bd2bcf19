//! Other targets than the machine's own. `cargo xtask cross` runs those that need their toolchains.

#[cfg(unix)]
mod downloads;
mod hosts;
mod linkers;
mod objects;
mod oldest_rust;
mod support;
mod windows;
mod workspace;
