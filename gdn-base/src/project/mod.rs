//! The parts of a project that a download needs: settings, options, downloads and the lockfile.

pub mod config;
pub mod download;
pub mod lockfile;
pub mod options;
pub mod platform;

/// The usual name of a project's manifest.
pub const MANIFEST_NAME: &str = "package.yaml";

/// The name of the lockfile beside such a manifest.
pub const LOCKFILE_NAME: &str = "packages.lock.yaml";
