//! Toolchains for other targets.
