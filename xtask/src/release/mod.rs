//! `cargo xtask release-check [BASELINE]`: tries the crates as crates.io would serve them. It publishes nothing.

mod registry;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use gdn_tests::tools::cached;
use gdn_tests::{Run, Sandbox, repository, target_dir};

use crate::readme::Example;

/// The published crates, each after those that it needs.
const CRATES: [&str; 4] = ["gdn-embed", "gdn-core", "gdn-build", "gdn-cli"];

/// The last release, whose API must still be there.
const BASELINE: &str = "b465abd";

const SEMVER_CHECKS: &str = "cargo-semver-checks@0.51.0";

pub(crate) fn run(arguments: &[String]) -> ExitCode {
    let work = target_dir().join("release-check");
    step("Packaging");
    let mut package = Command::new("cargo");
    package.args(["package", "--locked", "--no-verify", "--allow-dirty", "--target-dir"]).arg(&work);
    package.args(CRATES.iter().flat_map(|name| ["--package", name])).current_dir(repository()).run().ok();
    let registry = registry::serve(&work.join("package"));

    // Cargo's home is new, so that it has only this registry, and no earlier package of the same version.
    let sandbox = Sandbox::new();
    let source = format!(
        "[source]\ncrates-io.replace-with = 'local'\nlocal.registry = 'sparse+{}'\n",
        registry.url("/")
    );
    sandbox.write("../cargo/config.toml", source);
    let shell = |script: &str| {
        let path = format!("{}:{}", sandbox.path("../cargo/bin").display(), std::env::var("PATH").unwrap());
        let mut command = sandbox.command("bash");
        command.args(["-ec", script]).env("PATH", path).env("CARGO_HOME", sandbox.path("../cargo"));
        command.env("CARGO_TARGET_DIR", sandbox.path("../target")).env("CARGO_PROFILE_DEV_DEBUG", "false");
        command
    };

    let from_git = format!("--git file://{}", repository().display());
    for (source, requirement) in
        [("", format!("\"{}\"", env!("CARGO_PKG_VERSION"))), (&from_git, "{ git = ".to_owned())]
    {
        step(&format!("Running the README's example after `cargo install {source} gdn-cli`"));
        shell(&format!(
            "cargo install --debug --locked --force {source} gdn-cli && cargo gdn --version && rm -rf app"
        ))
        .run()
        .ok();
        let example = Example::new(&sandbox);
        shell(&example.script())
            .run()
            .ok()
            .has("htmx.min.js has")
            .has("hello.txt has 6 bytes")
            .lacks("warning");
        let cargo_toml = sandbox.read("app/Cargo.toml");
        assert!(
            cargo_toml.contains(&format!("gdn-build = {requirement}")) && !cargo_toml.contains("patch"),
            "{cargo_toml}"
        );
    }

    for name in CRATES {
        step(&format!("Building the docs of {name} as docs.rs does"));
        let stem = format!("{name}-{}", env!("CARGO_PKG_VERSION"));
        let script = format!(
            "tar -xf {:?} && cd {stem} && cargo doc --lib --no-deps --all-features",
            work.join(format!("package/{stem}.crate"))
        );
        shell(&script).env("DOCS_RS", "1").env("RUSTDOCFLAGS", "-D warnings").run().ok();
    }

    let baseline = arguments.first().map_or(BASELINE, String::as_str);
    step(&format!("Comparing the public API with {baseline}"));
    let mut compare = Command::new(semver_checks());
    compare.args(["semver-checks", "--release-type", "minor", "--baseline-rev", baseline]);
    // gdn-core is internal, and promises nothing.
    compare.args(CRATES.iter().filter(|name| **name != "gdn-core").flat_map(|name| ["--package", name]));
    if !compare.current_dir(repository()).status().expect("cargo-semver-checks runs").success() {
        return ExitCode::FAILURE;
    }
    if !fs::read_to_string(repository().join("gdn-cli/Cargo.toml")).unwrap().contains("\nrepository") {
        eprintln!("note: cargo-binstall finds the release only once the crates have a `repository`");
    }
    ExitCode::SUCCESS
}

fn step(title: &str) {
    eprintln!("== {title}");
}

/// Returns the program, which is compiled the first time.
fn semver_checks() -> PathBuf {
    let install = |folder: &Path| {
        Command::new("cargo")
            .args(["install", "--debug", "--locked", SEMVER_CHECKS, "--root"])
            .arg(folder)
            .run()
            .ok();
    };
    cached(SEMVER_CHECKS, install).join("bin/cargo-semver-checks")
}
