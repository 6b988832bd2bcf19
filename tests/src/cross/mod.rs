//! Toolchains for other targets, from Debian's packages. `.ci/run` lists those.

mod toolchain;

pub use toolchain::{old_rust, rust_lld};
