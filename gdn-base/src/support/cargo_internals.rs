//! Everything that gdn assumes of Cargo and that Cargo does not document.
//!
//! Each item gives the reason for its assumption, and what happens if it does not hold: extra work
//! or a missing hint, but never different bytes in a binary. The assumptions were checked against
//! the source of Cargo 1.100.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, SystemTime};

use crate::support::env::Env;
use crate::support::error::{IoContext, Result};
use crate::support::fs;

/// Returns the time at which Cargo started the script that has `out_dir`. Cargo runs the script again if a watched
/// path is newer than that.
///
/// Cargo records it as the modification time of a private file, whose path depends on the layout of
/// the build directory. Without it, gdn does not backdate new files and watches all that it reads,
/// so the script runs more often than necessary.
pub fn script_start_time(out_dir: &Path) -> Option<SystemTime> {
    let mut places = ["run/invoked.timestamp", "invoked.timestamp"].into_iter();
    places.find_map(|place| out_dir.parent()?.join(place).metadata().ok()?.modified().ok())
}

/// Creates `folder` with a dangling link to `missing` in it. Watching that folder reruns the script once `missing`
/// exists, whereas watching `missing` itself reruns it in every build until then.
///
/// It assumes that Cargo follows the links in a watched folder, and passes over a dangling one. A Cargo that did
/// otherwise would find the link newer than the start of the script, and rerun it in every build.
///
/// Returns `false` if no link was created: on Windows, and under other build systems, since Bazel
/// and Nix refuse a dangling link in an output. Cargo is recognised by `CARGO_MAKEFLAGS`, which
/// only it sets.
pub fn link_to_missing_path(folder: &Path, missing: &Path, env: &Env) -> Result<bool> {
    if !cfg!(unix) || env.unwatched("CARGO_MAKEFLAGS").is_none() {
        return Ok(false);
    }
    fs::remove(folder)?;
    std::fs::create_dir_all(folder).io_context("create", folder)?;
    let is_linked = crate::support::platform::symlink(missing, &folder.join("link")).is_ok();
    // The folder itself must be older than the start of the script.
    let long_ago = SystemTime::UNIX_EPOCH + Duration::from_secs(946_684_800);
    _ = File::open(folder).and_then(|folder| folder.set_modified(long_ago));
    Ok(is_linked)
}

/// Returns `path`, which may be relative to `crate_dir`, in the form that Cargo is to watch.
///
/// Cargo treats two checkouts that share a target folder as one crate. It compares a relative path
/// only by modification time, but reruns the script when an absolute path lies in the other
/// checkout. If that changed, the checkouts could get each other's embedded files, as they already
/// get each other's compiled code.
pub fn path_to_watch(crate_dir: &Path, path: &Path) -> PathBuf {
    crate_dir.join(path)
}

/// Returns the folders that may lie in the project which Cargo was asked to build, the likelier first.
///
/// Cargo does not tell a build script where it was started. A shell leaves that in `PWD`, and `OUT_DIR` is inside the
/// workspace unless the target folder was moved. If neither leads there, a dependency's build misses the
/// application's settings for the network. Variables and the user's own files still reach it, and every download is
/// verified wherever it comes from.
pub fn application_folders(env: &Env) -> Vec<PathBuf> {
    ["PWD", "OUT_DIR"]
        .into_iter()
        .filter_map(|name| Some(fs::absolute(env.unwatched(name)?.as_ref())))
        .collect()
}

/// Returns whether `crate_dir` is a copy of someone else's crate that `cargo vendor` has made.
///
/// Cargo puts a file of checksums into each. A copy without it counts as the user's own crate.
pub fn is_vendored_crate(crate_dir: &Path) -> bool {
    crate_dir.join(".cargo-checksum.json").is_file()
}

/// Returns whether `cargo package` is building the crate in `crate_dir` to verify it.
///
/// Cargo unpacks the new archive in a folder called `package`, and keeps the author's manifest as `Cargo.toml.orig`.
/// If that changes, the author misses the warnings about what the archive lacks.
pub fn is_verifying_package(crate_dir: &Path) -> bool {
    fs::parent(crate_dir).ends_with("package") && crate_dir.join("Cargo.toml.orig").is_file()
}

/// Returns the source folder of the crate in `crate_dir`, while `cargo package` verifies that
/// crate.
///
/// Cargo does not report it. It is the folder whose `Cargo.toml` equals `Cargo.toml.orig`. The
/// search covers the [`application_folders`] and their ancestors, each also joined with Cargo's
/// `path_in_vcs`. If it is not found, the author misses the warnings about what the archive lacks.
pub fn packaged_from(crate_dir: &Path, env: &Env) -> Option<PathBuf> {
    if !is_verifying_package(crate_dir) {
        return None;
    }
    let manifest = std::fs::read(crate_dir.join("Cargo.toml.orig")).ok()?;
    let vcs_info = std::fs::read_to_string(crate_dir.join(".cargo_vcs_info.json")).unwrap_or_default();
    let in_repository =
        vcs_info.split('"').skip_while(|word| *word != "path_in_vcs").nth(2).unwrap_or_default();
    for start in application_folders(env) {
        for folder in start.ancestors().flat_map(|above| [above.to_owned(), above.join(in_repository)]) {
            if std::fs::read(folder.join("Cargo.toml")).is_ok_and(|bytes| bytes == manifest) {
                return Some(folder);
            }
        }
    }
    None
}

/// Returns whether the host has debug assertions, if its Cargo is older than 1.93 and so does not say.
///
/// Build scripts are compiled with the host's `debug-assertions`, unless the profile overrides that for them or for
/// their dependencies. The caller warns where the answer is not the usual one for `PROFILE`.
pub fn unreported_debug_assertions(env: &Env) -> Option<bool> {
    let output = Command::new(env.unwatched("CARGO")?).arg("--version").output().ok()?;
    let version = String::from_utf8(output.stdout).ok()?;
    let minor: u32 = version.strip_prefix("cargo 1.")?.split('.').next()?.parse().ok()?;
    (minor < 93).then_some(cfg!(debug_assertions))
}
