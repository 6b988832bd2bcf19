//! The files that users write, as far as a download needs them: settings, options, downloads and the lockfile.

pub mod config;
pub mod download;
pub mod lockfile;
pub mod options;
pub mod platform;
