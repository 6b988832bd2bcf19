//! Errors, limits, the environment, files and threads. Nothing here knows what a package is.

pub mod cargo_internals;
pub mod env;
pub mod error;
pub mod fs;
pub mod limits;
pub mod map;
mod overflow;
pub mod parallel;
pub mod platform;
pub mod printable;
pub mod secret;
pub mod stream;
pub mod suggest;
pub mod temporary;
pub mod time;
pub mod unfinished;
pub mod warning;
