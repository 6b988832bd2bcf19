//! Builds and runs programs for other targets, with Debian's packages. `.ci/run` lists those.

mod linker;
mod packed;
mod sysroot;
mod target;
mod toolchain;
mod wine;

pub use linker::{ld64, macos_libraries, mold};
pub use packed::Packed;
pub use target::Target;
pub use toolchain::{cross_dir, old_cargo, old_rust, rust_lld, script};
pub use wine::Wine;
