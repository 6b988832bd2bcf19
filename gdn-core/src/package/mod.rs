//! One package by itself. Each dialect's reader turns its files into a [`Package`], which is all that later code sees.

mod archive;
pub mod cache;
mod description;
pub mod frames;
mod local;
mod metadata;
mod npm;
mod overriding;
mod scoda;

pub use description::{Format, Package};
pub use gdn_base::select::{Origin, PackageFiles};
pub use local::{FolderOptions, layout};
