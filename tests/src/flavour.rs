//! Which Cargo builds the hosts: the usual one, unless `GDN_CARGO` names another.

use std::path::PathBuf;
use std::process::Command;

use crate::cross::old_rust;
use crate::{Sandbox, target_dir};

/// A Cargo, and the layout of its build directory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flavour {
    /// The one on `PATH`, as it is.
    Usual,
    /// The same, with the layout that is the default from Cargo 1.100.
    NewLayout,
    /// That of the oldest supported Rust.
    Oldest,
}

impl Flavour {
    /// Each but the usual one, with its name in `GDN_CARGO`.
    pub const OTHERS: [(&str, Self); 2] = [("new-layout", Self::NewLayout), ("oldest", Self::Oldest)];

    /// The one that `GDN_CARGO` names.
    pub fn current() -> Self {
        let Ok(name) = std::env::var("GDN_CARGO") else { return Self::Usual };
        Self::OTHERS
            .iter()
            .find(|(known, _)| *known == name)
            .expect("`GDN_CARGO` is `new-layout` or `oldest`")
            .1
    }

    /// The `target/` of all hosts that it builds.
    pub fn target_dir(self) -> PathBuf {
        target_dir().join(match self {
            Self::Usual => "hosts",
            Self::NewLayout => "hosts-new-layout",
            Self::Oldest => "hosts-oldest",
        })
    }

    /// Makes the `cargo` that `command` starts, directly or through a shell, this one.
    pub fn apply(self, command: &mut Command) -> &mut Command {
        match self {
            Self::Usual => command,
            Self::NewLayout => {
                command.env("RUSTC_BOOTSTRAP", "1").env("CARGO_UNSTABLE_BUILD_DIR_NEW_LAYOUT", "true")
            }
            Self::Oldest => command.env("RUSTC", old_rust("rustc")).env("RUSTDOC", old_rust("rustdoc")),
        }
        .env("CARGO_TARGET_DIR", self.target_dir())
    }

    /// The path or the name of its program.
    pub fn program(self) -> PathBuf {
        if self == Self::Oldest { old_rust("cargo") } else { "cargo".into() }
    }

    /// Its command in `sandbox`.
    pub fn command(self, sandbox: &Sandbox) -> Command {
        let mut command = sandbox.command(self.program());
        self.apply(&mut command);
        command
    }
}
