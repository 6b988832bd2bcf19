//! The compiler and the linker that build for other targets.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use crate::tools::conda_install;
use crate::{Run, Sandbox, target_dir};

/// The oldest Rust that gdn supports.
const VERSION: &str = "1.85";

/// The oldest Rust that compiles the command, as its `rust-version` says.
const COMMAND_VERSION: &str = "1.92.0";

/// A Rust that has its library's source.
#[derive(Clone, Copy, Debug)]
pub(super) enum Toolchain {
    /// The oldest that compiles a host.
    Host,
    /// The oldest that compiles the command.
    Command,
}

impl Toolchain {
    /// The path of its `rustc` or `cargo`.
    pub(super) fn program(self, name: &str) -> PathBuf {
        match self {
            Self::Host => old_rust(name),
            Self::Command => conda_install("rust rust-src", COMMAND_VERSION).join("bin").join(name),
        }
    }

    /// The `target/` of all that it builds.
    pub(super) fn target_dir(self) -> PathBuf {
        match self {
            Self::Host => cross_dir(),
            Self::Command => target_dir().join("cross-command"),
        }
    }

    /// Its Cargo, offline, with no debug information. `arguments` are separated by spaces.
    pub(super) fn cargo(self, sandbox: &Sandbox, arguments: &str) -> Command {
        let mut command = sandbox.command(self.program("cargo"));
        command.arg("--offline").args(arguments.split_whitespace());
        command.env("RUSTC", self.program("rustc")).env("CARGO_TARGET_DIR", self.target_dir());
        command.env("CARGO_INCREMENTAL", "0").env("CARGO_PROFILE_DEV_DEBUG", "false");
        command
    }
}

/// The path of `rustc` or `cargo` of the oldest supported Rust, which must have its library's source.
///
/// It is installed in the folder that `GDN_OLD_RUST` names, or else in `/usr`.
pub fn old_rust(program: &str) -> PathBuf {
    static PROGRAMS: LazyLock<PathBuf> = LazyLock::new(|| {
        let programs = Path::new(&std::env::var_os("GDN_OLD_RUST").unwrap_or("/usr".into())).join("bin");
        let version = Command::new(programs.join("rustc")).arg("--version").run().ok().stdout;
        assert!(
            version.starts_with(&format!("rustc {VERSION}.")),
            "{} has {version}; set GDN_OLD_RUST to the sysroot of a Rust {VERSION}",
            programs.display()
        );
        programs
    });
    PROGRAMS.join(program)
}

/// The linker of the usual toolchain, which links every format.
pub fn rust_lld() -> PathBuf {
    let libraries = Command::new("rustc").args(["--print", "target-libdir"]).run().ok().stdout;
    Path::new(libraries.trim()).with_file_name("bin").join("rust-lld")
}

/// The `target/` of all that the oldest Rust builds. They share it, so that gdn-build is compiled once.
pub fn cross_dir() -> PathBuf {
    target_dir().join("cross")
}

/// The oldest Cargo, offline, with no debug information. `arguments` are separated by spaces.
pub fn old_cargo(sandbox: &Sandbox, arguments: &str) -> Command {
    Toolchain::Host.cargo(sandbox, arguments)
}

/// Writes a shell script that can be run.
pub fn script(path: &Path, text: &str) {
    // A file that this process has open for writing cannot be run, and its other threads' children inherit those.
    let source = path.with_extension("source");
    fs::write(&source, text).unwrap();
    Command::new("install").arg(source).arg(path).run().ok();
}
