//! The targets for which whole programs are built.

use std::path::{Path, PathBuf};
use std::process::Command;

use super::toolchain::Toolchain;
use super::{Wine, cross_dir, linker, old_cargo, old_rust, sysroot};
use crate::tools::cached;
use crate::{Run, Sandbox, repository};

/// A target whose standard library is built from source, and whose programs are linked by a real linker.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// Linux on aarch64, run under qemu.
    Aarch64Linux,
    /// Linux on x86-64 with musl, linked statically.
    Musl,
    /// Windows on x86-64 with MinGW, run under Wine.
    Windows,
    /// macOS on arm64, which cannot be run.
    MacOs,
    /// WebAssembly, which Node loads.
    Wasm,
    /// A copy of [`Target::Wasm`] in a JSON file, under a name that gdn cannot know.
    Custom,
}

impl Target {
    /// What build scripts get as `TARGET`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Aarch64Linux => "aarch64-unknown-linux-gnu",
            Self::Musl => "x86_64-unknown-linux-musl",
            Self::Windows => "x86_64-pc-windows-gnu",
            Self::MacOs => "aarch64-apple-darwin",
            Self::Wasm => "wasm32-unknown-unknown",
            Self::Custom => "my-board",
        }
    }

    /// What `--target` takes.
    pub(super) fn argument(self) -> PathBuf {
        if self != Self::Custom {
            return self.name().into();
        }
        let file_name = format!("{}.json", self.name());
        let write = |folder: &Path| {
            let mut rustc = Command::new(old_rust("rustc"));
            rustc.args(["-Zunstable-options", "--print=target-spec-json", "--target", Self::Wasm.name()]);
            let mut description = rustc.env("RUSTC_BOOTSTRAP", "1").run().ok().json();
            description.as_object_mut().unwrap().remove("is-builtin");
            std::fs::write(folder.join(&file_name), description.to_string()).unwrap();
        };
        cached("custom-target", write).join(file_name)
    }

    /// The oldest Cargo, set up for this target. `arguments` are separated by spaces.
    pub fn cargo(self, sandbox: &Sandbox, arguments: &str) -> Command {
        let mut command = old_cargo(sandbox, arguments);
        self.set_up(&mut command);
        command
    }

    /// Runs Cargo in this repository for this target, with the oldest Rust that compiles the command. Returns the folder
    /// that it builds into.
    #[track_caller]
    pub fn run_cargo_in_workspace(self, arguments: &str) -> PathBuf {
        let sandbox = Sandbox::new();
        let mut cargo = Toolchain::Command.cargo(&sandbox, arguments);
        self.set_up_toolchain(Toolchain::Command, &mut cargo, &[]);
        cargo.arg("--locked").current_dir(repository()).run().ok();
        Toolchain::Command.target_dir().join(self.name()).join("debug")
    }

    /// Makes a command of the oldest Cargo build for this target, as if rustup had installed it.
    pub fn set_up(self, cargo: &mut Command) {
        self.set_up_with(cargo, &[]);
    }

    /// Like [`Target::set_up`], with `more_flags` for rustc, which override the usual ones.
    pub fn set_up_with(self, cargo: &mut Command, more_flags: &[String]) {
        self.set_up_toolchain(Toolchain::Host, cargo, more_flags);
    }

    fn set_up_toolchain(self, toolchain: Toolchain, cargo: &mut Command, more_flags: &[String]) {
        let mut flags = vec![
            format!("--sysroot={}", sysroot::of(toolchain, self).display()),
            format!("-Clinker={}", self.linker().display()),
            // With this, one more flag on the last crate gives link-time optimisation.
            "-Cembed-bitcode=yes".to_owned(),
        ];
        flags.extend(linker::flags(self).iter().map(ToString::to_string).chain(self.library_folders()));
        flags.extend_from_slice(more_flags);
        cargo.env("CARGO_BUILD_TARGET", self.argument()).env("CARGO_ENCODED_RUSTFLAGS", flags.join("\x1F"));
        cargo.env(format!("CC_{}", self.name()), self.linker());
        cargo.envs(linker::archiver(self).map(|archiver| (format!("AR_{}", self.name()), archiver)));
    }

    /// What links its programs. For all but WebAssembly, that is a C compiler.
    pub fn linker(self) -> PathBuf {
        linker::of(self)
    }

    /// The `-L` flags with which its linker finds what the standard library needs.
    pub fn library_folders(self) -> Vec<String> {
        Vec::from_iter((self == Self::Musl).then(|| format!("-L{}", linker::musl_unwinder().display())))
    }

    /// Where [`Target::cargo`] leaves what it builds in the default profile.
    pub fn output_dir(self) -> PathBuf {
        cross_dir().join(self.name()).join("debug")
    }

    /// The file name of the program `name`.
    pub fn program(self, name: &str) -> String {
        match self {
            Self::Windows => format!("{name}.exe"),
            Self::Wasm | Self::Custom => format!("{name}.wasm"),
            Self::Aarch64Linux | Self::Musl | Self::MacOs => name.to_owned(),
        }
    }

    /// A command that runs a `program` for Linux or Windows.
    pub fn command(self, sandbox: &Sandbox, program: &Path) -> Command {
        match self {
            Self::Aarch64Linux => {
                let mut command = sandbox.command("qemu-aarch64");
                command.args(["-L", "/usr/aarch64-linux-gnu"]).arg(program);
                command
            }
            Self::Musl => sandbox.command(program),
            Self::Windows => Wine::start().command(sandbox, program),
            Self::MacOs | Self::Wasm | Self::Custom => panic!("a program for {self:?} cannot be started"),
        }
    }
}
