//! The compiler and the linker that build for other targets.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use crate::Run;

/// The oldest Rust that gdn supports.
const VERSION: &str = "1.85";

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
