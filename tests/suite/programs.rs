//! The programs under test, as commands in a sandbox.

use std::process::Command;

use gdn_tests::{Outcome, Run, Sandbox};

/// The path of the `gdn` binary.
pub(crate) const GDN: &str = env!("CARGO_BIN_EXE_gdn-under-test");

pub(crate) trait Programs {
    /// `gdn`, with `arguments` separated by spaces.
    fn gdn_command(&self, arguments: &str) -> Command;

    /// The build script alone, as Cargo would start it, with `../out` as its `OUT_DIR`.
    fn warm_script_command(&self) -> Command;

    /// The same, with no package kept from an earlier run, so that every archive is looked for.
    fn script_command(&self) -> Command;

    #[track_caller]
    fn gdn(&self, arguments: &str) -> Outcome {
        self.gdn_command(arguments).run()
    }

    #[track_caller]
    fn script(&self) -> Outcome {
        self.script_command().run()
    }

    /// The manifest that [`Programs::script`] generated.
    fn generated(&self) -> serde_json::Value;
}

impl Programs for Sandbox {
    fn gdn_command(&self, arguments: &str) -> Command {
        let mut command = self.command(GDN);
        command.args(arguments.split_whitespace());
        command
    }

    fn script_command(&self) -> Command {
        _ = std::fs::remove_dir_all(self.path("../out/gdn-cache"));
        self.warm_script_command()
    }

    fn warm_script_command(&self) -> Command {
        if !self.path("Cargo.toml").exists() {
            self.write("Cargo.toml", "[package]\nname = \"host\"\nversion = \"1.0.0\"\n");
        }
        std::fs::create_dir_all(self.path("../out")).unwrap();
        let mut command = self.command(env!("CARGO_BIN_EXE_build-script"));
        command.env("CARGO_MANIFEST_DIR", self.path("")).env("OUT_DIR", self.path("../out"));
        command
    }

    fn generated(&self) -> serde_json::Value {
        serde_json::from_str(&self.read("../out/gdn/manifest.json")).unwrap()
    }
}
