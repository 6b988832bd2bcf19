//! The C compilers and linkers of other targets, and what rustc must be told about them.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::{Target, rust_lld, script};
use crate::Run;
use crate::tools::{cached, conda_install, pip_install};

/// It comes with the headers and the list of symbols of Apple's C library.
const ZIG: &str = "ziglang==0.13.0";

/// Installs Apple's linker, as built for Linux, and returns its path. It links for every processor of Apple's.
pub fn ld64() -> PathBuf {
    conda_install("ld64_osx-arm64", "956.6").join("bin/arm64-apple-darwin20.0.0-ld")
}

/// Installs mold, and returns its path.
pub fn mold() -> PathBuf {
    conda_install("mold", "2.40.4").join("bin/ld.mold")
}

/// Returns a folder with the system libraries that Rust links on macOS. Each is Zig's list of libSystem's symbols.
pub fn macos_libraries() -> PathBuf {
    cached("macos-libraries", |folder| {
        let mut python = Command::new(pip_install(ZIG).join("python"));
        let zig = python.args(["-c", "import ziglang; print(ziglang.__path__[0])"]).run().ok().stdout;
        for name in ["System", "c", "m", "iconv"] {
            let symbols = Path::new(zig.trim()).join("lib/libc/darwin/libSystem.tbd");
            fs::copy(symbols, folder.join(format!("lib{name}.tbd"))).unwrap();
        }
    })
}

pub(super) fn of(target: Target) -> PathBuf {
    match target {
        Target::Aarch64Linux => "aarch64-linux-gnu-gcc".into(),
        Target::Musl => "musl-gcc".into(),
        Target::Windows => "x86_64-w64-mingw32-gcc".into(),
        Target::MacOs => zig_scripts().join("cc"),
        Target::Wasm | Target::Custom => rust_lld(),
    }
}

/// The program that makes static libraries, where the `cc` crate would not find it.
pub(super) fn archiver(target: Target) -> Option<PathBuf> {
    (target == Target::MacOs).then(|| zig_scripts().join("ar"))
}

/// Further flags for rustc.
pub(super) fn flags(target: Target) -> &'static [&'static str] {
    match target {
        // musl-gcc cannot link a static program that is position-independent.
        Target::Musl => &["-Clink-self-contained=no", "-Crelocation-model=static"],
        // Stripping would need Apple's tools.
        Target::MacOs => &["-Cstrip=none"],
        Target::Aarch64Linux | Target::Windows | Target::Wasm | Target::Custom => &[],
    }
}

/// A folder with GCC's unwinder as `libunwind.a`, and the one function that it wants from glibc.
pub(super) fn musl_unwinder() -> PathBuf {
    cached("musl-unwinder", |folder| {
        let unwinder = Command::new("gcc").arg("-print-file-name=libgcc_eh.a").run().ok().stdout;
        fs::copy(unwinder.trim(), folder.join("libunwind.a")).unwrap();
        // With no object found, a panic aborts.
        fs::write(folder.join("find.c"), "int _dl_find_object(void *address, void *result) { return -1; }\n")
            .unwrap();
        Command::new("musl-gcc").args(["-c", "find.c"]).current_dir(folder).run().ok();
        Command::new("ar").args(["rs", "libunwind.a", "find.o"]).current_dir(folder).run().ok();
    })
}

/// A folder with a `cc` and an `ar` for macOS.
fn zig_scripts() -> PathBuf {
    cached("zig-for-macos", |folder: &Path| {
        let zig = format!(
            "ZIG_GLOBAL_CACHE_DIR={:?} exec {:?} -m ziglang",
            folder.join("cache"),
            pip_install(ZIG).join("python")
        );
        script(&folder.join("cc"), &include_str!("zig_cc.sh").replace("ZIG", &zig));
        script(&folder.join("ar"), &format!("#!/bin/sh\n{zig} ar \"$@\"\n"));
    })
}
