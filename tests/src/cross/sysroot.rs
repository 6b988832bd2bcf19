//! Standard libraries for other targets. They are built from source, since not all can be installed.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::Target;
use super::toolchain::Toolchain;
use crate::Run;
use crate::tools::cached;

/// A folder for `--sysroot`, with an unoptimised standard library for `target`.
pub(super) fn of(toolchain: Toolchain, target: Target) -> PathBuf {
    cached(&format!("sysroot-{toolchain:?}-{}", target.name()), |sysroot| {
        let libraries = sysroot.join("lib/rustlib").join(target.name()).join("lib");
        fs::create_dir_all(&libraries).unwrap();
        build_std(toolchain, target, &libraries);
        if target == Target::Windows {
            build_startup_objects(toolchain, target, &libraries);
        }
    })
}

/// Has Cargo build the library for an empty crate, and keeps the result.
fn build_std(toolchain: Toolchain, target: Target, libraries: &Path) {
    let empty = tempfile::tempdir().unwrap();
    let manifest = "[package]\nname = \"empty\"\nedition = \"2024\"\n[lib]\npath = \"lib.rs\"\n[workspace]\n";
    fs::write(empty.path().join("Cargo.toml"), manifest).unwrap();
    fs::write(empty.path().join("lib.rs"), "").unwrap();
    // The test suite is compiled with the command.
    let harness = if matches!(toolchain, Toolchain::Command) { ",test" } else { "" };

    let mut cargo = Command::new(toolchain.program("cargo"));
    cargo.args(["build", "--target-dir=target", &format!("-Zbuild-std=std,panic_abort{harness}")]);
    // The library knows only by a target's name that there is no C library to copy memory.
    cargo.args((target == Target::Custom).then_some("-Zbuild-std-features=compiler-builtins-mem"));
    cargo.arg("--target").arg(target.argument()).current_dir(&empty);
    cargo
        .env("RUSTC", toolchain.program("rustc"))
        .env("RUSTC_BOOTSTRAP", "1")
        .env("CARGO_PROFILE_DEV_DEBUG", "false");
    // Link-time optimisation reads the bitcode.
    cargo.env("CARGO_ENCODED_RUSTFLAGS", "-Cembed-bitcode=yes\x1F-Cdebug-assertions=no").run().ok();

    for entry in fs::read_dir(empty.path().join("target").join(target.name()).join("debug/deps")).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|extension| extension == "rlib") {
            fs::copy(&path, libraries.join(path.file_name().unwrap())).unwrap();
        }
    }
}

/// The two objects between which rustc puts a program for MinGW.
fn build_startup_objects(toolchain: Toolchain, target: Target, libraries: &Path) {
    let sysroot = Command::new(toolchain.program("rustc")).arg("--print=sysroot").run().ok().stdout;
    let sources = Path::new(sysroot.trim()).join("lib/rustlib/src/rust/library/rtstartup");
    for name in ["rsbegin.rs", "rsend.rs"] {
        let mut rustc = Command::new(toolchain.program("rustc"));
        rustc.args(["--emit=obj", "--target", target.name()]).arg(sources.join(name));
        rustc.env("RUSTC_BOOTSTRAP", "1").current_dir(libraries).run().ok();
    }
}
