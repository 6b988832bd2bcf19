//! Other targets than the machine's own. `cargo xtask cross` runs those that need their toolchains.

mod linkers;
mod objects;
