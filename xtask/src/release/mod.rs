//! `cargo xtask release-check [BASELINE]`: tries the crates as crates.io would serve them. It publishes nothing.

mod api;
mod registry;

use std::fs;
use std::process::{Command, ExitCode};

use gdn_tests::{Flavour, Run, Sandbox, Server, repository, target_dir, tgz};

use crate::readme::Example;

/// The published crates, each after those that it needs.
const CRATES: [&str; 6] = ["gdn-embed", "gdn-base", "gdn-core", "gdn-fetch", "gdn-build", "gdn-cli"];

/// The last release, whose API must still be there.
const BASELINE: &str = "be7d3b7";

/// Makes a crate that only downloads, from `$URL`.
const DOWNLOADING_CRATE: &str = r#"rm -rf sys && cargo new --lib sys && cd sys && gdn init --no-embed && gdn add "sdk@$URL"
cat > build.rs <<'END'
fn main() {
    let sdk = gdn_fetch::Request::new("sdk").unpack().unwrap();
    println!("cargo:warning={}", std::fs::read_to_string(sdk.path().join("note.txt")).unwrap());
}
END"#;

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

        step("Building a crate that only downloads, also with the oldest Rust");
        let server = Server::files([("/sdk.tgz", tgz(&[("note.txt", "the download is here")]))]);
        shell(DOWNLOADING_CRATE).env("URL", server.url("/sdk.tgz")).run().ok();
        assert!(sandbox.read("sys/Cargo.toml").contains(&format!("gdn-fetch = {requirement}")));
        for flavour in [Flavour::Usual, Flavour::Oldest] {
            let mut build = shell("rm -rf ~/.goondan sys/Cargo.lock && cd sys && \"$CARGO\" build");
            flavour
                .apply(&mut build)
                .env("CARGO", flavour.program())
                .env("CARGO_TARGET_DIR", sandbox.path("../target"));
            server.take_requests();
            build.run().ok().has("the download is here");
            assert_eq!(server.take_requests().len(), 1, "the build downloads the archive");
        }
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
    if !api::is_compatible_with(baseline) {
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
