//! Runs a test against each transport: a build sends with the built-in client or with curl, and the command with
//! reqwest.

use std::env::consts::EXE_SUFFIX;
use std::path::PathBuf;
use std::process::Command;
use std::sync::LazyLock;

use gdn_tests::{Flavour, Outcome, Run, Sandbox, repository, target_dir};

use crate::programs::Programs;

/// A build script that embeds, compiled with the `curl` feature alone. In this workspace Cargo would add `fetch`.
static CURL_SCRIPT: LazyLock<PathBuf> = LazyLock::new(|| {
    let (root, folder) = (repository().display(), target_dir().join("interop/curl-script"));
    let manifest = format!(
        "[package]\nname = 'curl-script'\nedition = '2024'\n[workspace]\n[profile.dev]\ndebug = false\n\
         [[bin]]\nname = 'curl-script'\npath = 'main.rs'\n\
         [dependencies]\ngdn-build = {{ path = '{root}/gdn-build', default-features = false, features = ['curl'] }}\n"
    );
    std::fs::create_dir_all(&folder).unwrap();
    std::fs::write(folder.join("Cargo.toml"), manifest).unwrap();
    std::fs::write(folder.join("main.rs"), "fn main() { gdn_build::embed() }").unwrap();
    std::fs::copy(repository().join("Cargo.lock"), folder.join("Cargo.lock")).unwrap();
    Flavour::Usual.command(&Sandbox::new()).current_dir(folder).args(["build", "--offline"]).run().ok();
    Flavour::Usual.target_dir().join(format!("debug/curl-script{EXE_SUFFIX}"))
});

/// A program that downloads what a project has locked, and loads it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sender {
    Build,
    Curl,
    Gdn,
}

impl Sender {
    pub(crate) fn command(self, sandbox: &Sandbox) -> Command {
        match self {
            Self::Build => sandbox.script_command(),
            Self::Curl => {
                let (usual, mut command) = (sandbox.script_command(), sandbox.command(&*CURL_SCRIPT));
                command.envs(usual.get_envs().filter_map(|(name, value)| Some((name, value?))));
                command
            }
            Self::Gdn => sandbox.gdn_command("validate"),
        }
    }

    #[track_caller]
    pub(crate) fn run(self, sandbox: &Sandbox) -> Outcome {
        self.command(sandbox).run()
    }
}

/// Makes three tests of each function that takes a [`Sender`].
macro_rules! on_each_transport {
    ($($(#[ignore = $reason:literal])? $name:ident,)*) => {$(
        mod $name {
            use $crate::build::sender::Sender;

            #[test]
            $(#[ignore = $reason])?
            fn in_a_build() {
                super::$name(Sender::Build);
            }

            #[test]
            #[ignore = "needs curl, and compiles gdn-build a second time"]
            fn with_curl() {
                super::$name(Sender::Curl);
            }

            #[test]
            $(#[ignore = $reason])?
            fn in_the_command() {
                super::$name(Sender::Gdn);
            }
        }
    )*};
}
pub(crate) use on_each_transport;
