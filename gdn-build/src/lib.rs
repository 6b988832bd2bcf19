//! Embeds pinned third-party packages and a crate's own folders in its binary, from its build script.
//! [`gdn-embed`](https://docs.rs/gdn-embed) reads and serves them.
//!
//! # Getting started
//!
//! Run this in your crate:
//!
//! ```sh
//! cargo install --locked gdn-cli
//! gdn init
//! gdn add htmx.org         # an npm package
//! gdn add ui@file:static   # a folder of your own, which must exist
//! ```
//!
//! `gdn init` takes the registry from npm, pnpm, Yarn or bun; without those, pass `--registry URL`. It adds both crates
//! to Cargo.toml, and writes build.rs:
//!
//! ```toml
//! [dependencies]
//! gdn-embed = "0.1"
//!
//! [build-dependencies]
//! gdn-build = "0.1"
//! ```
//!
//! ```no_run
//! # extern crate gdn_build;
//! // build.rs
//! fn main() {
//!     gdn_build::embed();
//! }
//! ```
//!
//! `gdn add` lists each package in `package.yaml`, and pins what it downloads in `packages.lock.yaml`. If you edit the
//! list yourself, run `gdn install`. Commit both files and `.goondanrc`, which names the registry. A build needs
//! Cargo and a C compiler, but not the `gdn` command.
//!
//! The program gets the files from `gdn_embed::include_bundles!()`. [`gdn-embed`](https://docs.rs/gdn-embed) opens with
//! an example.
//!
//! The build fetches exactly what the lockfile pins, and verifies each archive's hash. It runs no code from a package,
//! and writes only to `OUT_DIR` and to the store of downloads, by default in `~/.goondan`.
//!
//! | To | Call |
//! |---|---|
//! | Embed what `package.yaml` lists | [`embed()`] |
//! | Embed a folder that the script writes, or set options in code | [`Builder`] |
//! | Use a package's files in the script itself | [`unpack()`] |
//! | Choose a download's variant, or build in its folder | [`Request`] |
//!
//! A crate that only downloads needs [`gdn-fetch`](https://docs.rs/gdn-fetch) alone, which compiles less.
//!
//! # Options
//!
//! Options belong in your crate's Cargo.toml, where the `gdn` command sees them too. They go under the package's name,
//! and `packages."*"` holds the defaults of all.
//!
//! ```toml
//! [package.metadata.gdn.packages.ui]
//! exclude = ["**/*.map"]
//! live = true
//! ```
//!
//! In this table, each option links to the method of [`Builder`] that describes it.
//!
//! | Option | Effect |
//! |---|---|
//! | [`include = […]`](Builder::include) | Embeds only the files that match. |
//! | [`exclude = […]`](Builder::exclude) | Leaves out the files that match. |
//! | [`compress = true`](Builder::compress) or [`"br"`](Builder::brotli) | Stores the files as gzip or Brotli. |
//! | [`hash = true`](Builder::hash) | Embeds each file's digest. |
//! | [`live = true`](Builder::live) | Makes a debug build read the folder from disk. |
//! | [`optional = true`](Builder::optional) | Lets the folder be missing. |
//! | [`follow-links = true`](Builder::follow_links) | Lets links leave the folder. |
//! | [`override-env = "VARIABLE"`](Builder::override_env) | Lets that variable name a copy to use in place of the pin. |
//! | [`overlay = "folder"`](Builder::overlay) | Adds or replaces files. |
//! | [`target = "cfg(…)"`](Builder::target) | Uses the package only for those targets. |
//! | [`feature = "NAME"`](Builder::feature) | Uses the package only with that Cargo feature. |
//! | [`as = "NAME"`](Builder::rename) | Renames the package in the binary. |
//! | [`embed = false`](Builder::embedded) | Keeps the package out of the binary. |
//!
//! Two more are for the whole crate, under `[package.metadata.gdn]`: [`manifest`](Builder::manifest) and
//! [`offline`](Builder::offline). `allow = ["NAME"]` silences the warning of that name, there or under one package.
//!
//! A package that `target` or `feature` leaves out is not fetched, nor are the packages that only it requires.
//!
//! # Offline builds
//!
//! `gdn vendor` copies every pinned archive into a folder that you can commit. `cargo build --offline` does not reach a
//! build script, so to forbid downloads, set `GDN_OFFLINE=1`, or `net.offline` in Cargo's configuration.
//!
//! # Features
//!
//! | Feature | Adds |
//! |---|---|
//! | `fetch` (default) | Downloads with the built-in client. |
//! | `curl` | Downloads with the system's curl, for which no crate is compiled. With `fetch` too, that is used. |
//! | `brotli` | `compress = "br"`. |
//! | `xz`, `zstd`, `bzip2` | Reading of a tar or a single file in that compression. `xz` also reads LZMA. |
//!
//! With neither `fetch` nor `curl`, archives come only from a vendor folder, the store or a `file:` path.

mod blob;
mod builder;
mod codegen;
mod inputs;
mod object;
mod pipeline;
mod tables;
mod unpack;

use std::path::{Path, PathBuf};

pub use builder::Builder;
pub use gdn_fetch::{Error, Request, Unpacked};

/// Embeds the packages that `package.yaml` lists, with the options in Cargo.toml.
///
/// It fetches and verifies each pinned archive, writes what `gdn_embed::include_bundles!()` includes to `OUT_DIR`, and
/// tells Cargo when to run the script again. Call it once. On failure it prints the error and exits the script;
/// [`Builder::try_embed`] returns the error instead.
///
/// ```no_run
/// gdn_build::embed();
/// ```
pub fn embed() {
    Builder::new().embed();
}

/// Unpacks the verified files of `package` into `OUT_DIR`, and returns their folder. On failure it prints the error
/// and exits the script.
///
/// It is for files that the build needs and the binary does not, so the package usually has `embed = false`.
/// `package` may also be the name that `as` gives it. Its `include`, `exclude`, `overlay` and `override-env` options
/// apply. On docs.rs the folder may be empty; see [`is_placeholder`].
///
/// The path stays the same between runs. When the content changes, the files are dated at the start of the script, so
/// that make and cmake build from them again.
///
/// ```no_run
/// let sdk = gdn_build::unpack("sensor-sdk");
/// println!("cargo::rustc-link-search={}", sdk.join("lib").display());
/// ```
pub fn unpack(package: &str) -> PathBuf {
    Builder::new().unpack(package)
}

/// Unpacks `package` as [`unpack()`] does, but returns the error and does not exit.
///
/// ```no_run
/// match gdn_build::try_unpack("sensor-sdk") {
///     Ok(sdk) => println!("cargo::rustc-link-search={}", sdk.join("lib").display()),
///     Err(error) if error.code() == "PKG_NO_VARIANT" => { /* Build it from source. */ }
///     Err(error) => panic!("{error}"),
/// }
/// ```
///
/// # Errors
///
/// Fails if this build does not use such a package, or its archive cannot be fetched or has the wrong hash.
pub fn try_unpack(package: &str) -> Result<PathBuf, Error> {
    Builder::new().try_unpack(package)
}

/// Returns whether `folder` is the empty one that [`unpack()`] gives when `DOCS_RS` is set and the package is not
/// available offline. docs.rs has no network, and links nothing.
///
/// ```no_run
/// let sdk = gdn_build::unpack("sensor-sdk");
/// if !gdn_build::is_placeholder(&sdk) {
///     println!("cargo::rustc-link-search={}", sdk.join("lib").display());
/// }
/// ```
pub fn is_placeholder(folder: impl AsRef<Path>) -> bool {
    gdn_fetch::unpack::is_placeholder(folder.as_ref())
}
