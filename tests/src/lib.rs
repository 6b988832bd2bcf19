//! What the tests and the benchmarks share. Everything here panics on failure, and reaches loopback only;
//! [`tools`] alone runs npm, to install outside programs and packages.

mod archive;
pub mod bad;
pub mod cross;
mod flavour;
mod host;
mod outcome;
mod registry;
mod sandbox;
mod server;
mod snapshot;
pub mod tools;

use std::fmt::Debug;
use std::path::{Path, PathBuf};
use std::str::FromStr;

pub use archive::{
    Pin, lockfile, manifest, noise, publish_body, scoda, scoda_manifest, sha256_hex, sri, tgz, tool,
};
pub use flavour::Flavour;
pub use host::Host;
pub use outcome::{Outcome, Run};
pub use registry::MockRegistry;
pub use sandbox::{Sandbox, files_in, files_in_optional};
pub use server::{Request, Response, Server, free_port, http};

/// The root of this repository.
pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// The workspace's `target` folder, where tests keep what is worth keeping between runs.
pub fn target_dir() -> PathBuf {
    repository().join(std::env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into()))
}

/// The number in the environment variable `name`, or `default` if that is not set.
pub fn setting<T: FromStr<Err: Debug>>(name: &str, default: T) -> T {
    std::env::var(name).map_or(default, |text| text.parse().unwrap())
}
