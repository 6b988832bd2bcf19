//! A real host crate in a sandbox, built by the real Cargo into one shared `target/`.

use std::env::consts::EXE_SUFFIX;
use std::fs;
use std::ops::Deref;
use std::path::PathBuf;
use std::process::Command;

use crate::{Flavour, Outcome, Run, Sandbox, manifest, repository};

/// A crate in a sandbox's `project/` whose `build.rs` calls gdn-build.
pub struct Host {
    sandbox: Sandbox,
    name: String,
}

impl Host {
    /// The default `main.rs`. It lists what is embedded; given a folder, it extracts there.
    pub const MAIN: &str = include_str!("host_main.rs.txt");

    /// A host with no dependencies yet. `name` must be unique among the tests, which share a `target/`.
    pub fn new(name: &str) -> Self {
        let host = Self { sandbox: Sandbox::new(), name: name.to_owned() };
        host.cargo_toml("", "")
            .write("Cargo.lock", fs::read(repository().join("Cargo.lock")).unwrap())
            .write("build.rs", "fn main() {\n    gdn_build::embed();\n}\n")
            .write("src/main.rs", Self::MAIN)
            .write("package.yaml", manifest("host@1.0.0", &[], ""));
        host
    }

    /// Writes Cargo.toml, with the `features` of gdn-embed (separated by spaces) and `more` at its end.
    /// Lines of `more` that come before any table are dependencies.
    pub fn cargo_toml(&self, features: &str, more: &str) -> &Self {
        let (name, root, features) =
            (&self.name, repository().display(), features.split_whitespace().collect::<Vec<_>>());
        let text = format!(
            "[package]\nname = \"{name}\"\nversion = \"1.0.0\"\nedition = \"2024\"\n\n[workspace]\n\n\
             [build-dependencies]\ngdn-build = {{ path = '{root}/gdn-build' }}\n\n\
             [dependencies]\ngdn-embed = {{ path = '{root}/gdn-embed', features = {features:?} }}\n{more}\n"
        );
        self.write("Cargo.toml", text);
        self
    }

    /// The `target/` of all hosts.
    pub fn target_dir() -> PathBuf {
        Flavour::current().target_dir()
    }

    /// Cargo, kept off the network in a way that gdn-build does not see. `arguments` are separated by spaces.
    pub fn cargo(&self, arguments: &str) -> Command {
        let mut command = Flavour::current().command(self);
        command.arg("--offline").args(arguments.split_whitespace());
        command
    }

    /// `cargo build`.
    pub fn build(&self) -> Outcome {
        self.cargo("build").run()
    }

    /// The binary of a `profile`: `debug` or `release`.
    pub fn binary(&self, profile: &str) -> PathBuf {
        Self::target_dir().join(profile).join(format!("{}{EXE_SUFFIX}", self.name))
    }

    /// Builds, then runs the binary.
    #[track_caller]
    pub fn build_and_run(&self) -> Outcome {
        self.build().ok();
        self.command(self.binary("debug")).run().ok()
    }

    /// The folders that Cargo keeps for this host's build script.
    pub fn build_dirs(&self) -> Vec<PathBuf> {
        // The new layout has one folder for a package, with those of its units inside.
        let units = |folder: PathBuf| match folder.ends_with(&self.name) {
            true => fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect(),
            false => vec![folder],
        };
        self.own_files(&["build"]).into_iter().flat_map(units).collect()
    }

    fn own_files(&self, folders: &[&str]) -> Vec<PathBuf> {
        let stems =
            [self.name.clone(), self.name.replace('-', "_"), format!("lib{}", self.name.replace('-', "_"))];
        let folders = ["debug", "release"].iter().flat_map(|profile| {
            folders.iter().map(move |folder| Self::target_dir().join(profile).join(folder))
        });
        let is_own = |name: &str| {
            stems.iter().any(|stem| {
                stem == name
                    || name.rsplit_once('-').is_some_and(|(start, hash)| start == stem && hash.len() > 12)
            })
        };
        let entries = folders.flat_map(fs::read_dir).flatten().flatten();
        entries
            .filter(|entry| is_own(&entry.file_name().to_string_lossy()))
            .map(|entry| entry.path())
            .collect()
    }
}

impl Deref for Host {
    type Target = Sandbox;

    fn deref(&self) -> &Sandbox {
        &self.sandbox
    }
}

/// Each sandbox has a new path, so Cargo would never use these files again.
impl Drop for Host {
    fn drop(&mut self) {
        for path in self.own_files(&["", "build", "deps", ".fingerprint", "incremental"]) {
            _ = fs::remove_dir_all(&path).or_else(|_| fs::remove_file(&path));
        }
    }
}
