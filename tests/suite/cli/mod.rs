//! The package manager.
