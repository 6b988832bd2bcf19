//! Runs the esbuild that was embedded for this target, with this program's arguments.

use std::process::{Command, ExitCode};

static BUNDLES: gdn_embed::Bundles = gdn_embed::include_bundles!();

#[cfg(not(windows))]
const ESBUILD: gdn_embed::File = gdn_embed::file!(BUNDLES, "esbuild", "bin/esbuild");
#[cfg(windows)]
const ESBUILD: gdn_embed::File = gdn_embed::file!(BUNDLES, "esbuild", "esbuild.exe");

fn main() -> std::io::Result<ExitCode> {
    // A folder that other users cannot write to, so that nobody can swap the program.
    let home = std::env::var_os("HOME").or(std::env::var_os("USERPROFILE")).ok_or(std::io::ErrorKind::NotFound)?;
    let folder = std::path::Path::new(&home).join(".cache/esbuild-tool").join(ESBUILD.package().version());
    BUNDLES.extract_to(&folder)?;
    let status = Command::new(ESBUILD.path_in(&folder)).args(std::env::args_os().skip(1)).status()?;
    Ok(if status.success() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
