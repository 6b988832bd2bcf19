//! `cargo xtask bench cross`: the release rebuild after an edit, for other targets, beside rust-embed.
//!
//! The hosts are generated under `target/bench/cross`. They need what `cargo xtask cross` needs.

use std::fs;
use std::path::PathBuf;
use std::process::{Command, ExitCode};

use gdn_tests::cross::{Packed, Target, old_cargo, old_rust};
use gdn_tests::{Pin, Run, Sandbox, lockfile, manifest, repository, target_dir};

use super::embed::{EDITOR, RUST_EMBED};
use super::measure::{Cost, Table, hardware, megabytes, ratio, seconds};

const PACKAGE: &str = EDITOR.package;
const VERSION: &str = EDITOR.version;
const ROUNDS: usize = 3;

pub(super) fn run(arguments: &[String]) -> ExitCode {
    if !arguments.is_empty() {
        eprintln!("usage: cargo xtask bench cross");
        return ExitCode::from(2);
    }
    let mut hosts = [Embedder::Gdn, Embedder::RustEmbed].map(Host::new);
    let mut table = Table::new(&["Rebuild after an edit, release", "gdn", "rust-embed"]);
    for target in [Target::Aarch64Linux, Target::Windows] {
        eprintln!("measuring {}", target.name());
        let [gdn, peer] = compare(&mut hosts, target);
        let time = |cost: Cost| format!("{} ({} CPU)", seconds(cost.wall), seconds(cost.cpu));
        table.row(
            [format!("`{}`", target.name()), time(gdn), time(peer)],
            ratio(peer.wall / gdn.wall, "faster than rust-embed"),
        );
        table.row(
            ["Its peak memory".to_owned(), megabytes(gdn.peak), megabytes(peer.peak)],
            ratio(gdn.peak / peer.peak, "rust-embed"),
        );
    }
    let rustc = Command::new(old_rust("rustc")).arg("--version").run().ok().stdout;
    println!("{} Both are built by {}, with rust-embed {RUST_EMBED}.", hardware(), rustc.trim());
    print!("\n**editor** is `{PACKAGE}` {VERSION}.\n\n{table}");
    ExitCode::SUCCESS
}

/// The median cost of each host's rebuild. They take turns, so that a busy spell hits them alike.
fn compare(hosts: &mut [Host; 2], target: Target) -> [Cost; 2] {
    hosts.iter_mut().for_each(|host| _ = host.rebuild(target));
    let mut costs = [Vec::new(), Vec::new()];
    for _ in 0..ROUNDS {
        for (host, costs) in hosts.iter_mut().zip(&mut costs) {
            // Else this host would pay for writing out what the one before has built.
            Command::new("sync").run().ok();
            costs.push(host.rebuild(target));
        }
    }
    costs.map(Cost::median)
}

#[derive(Clone, Copy)]
enum Embedder {
    Gdn,
    RustEmbed,
}

/// A crate whose program prints the file that its argument names.
struct Host {
    embedder: Embedder,
    folder: PathBuf,
    edits: u32,
    sandbox: Sandbox,
}

impl Host {
    /// Writes all of the crate but its program, and downloads the crates that it needs.
    fn new(embedder: Embedder) -> Self {
        let name = match embedder {
            Embedder::Gdn => "gdn",
            Embedder::RustEmbed => "rust-embed",
        };
        let folder = target_dir().join("bench/cross").join(name);
        let host = Self { embedder, folder, edits: 0, sandbox: Sandbox::new() };
        let editor = Packed::fetch(&format!("{PACKAGE}@{VERSION}"));
        let dependencies = match embedder {
            Embedder::Gdn => host.set_up_gdn(&editor),
            Embedder::RustEmbed => host.set_up_rust_embed(&editor),
        };
        let package = "[package]\nname = \"host\"\nversion = \"1.0.0\"\nedition = \"2024\"\n\n[workspace]\n";
        host.write("Cargo.toml", format!("{package}\n{dependencies}"));
        host.write("src/main.rs", "");
        let mut fetch = Command::new(old_rust("cargo"));
        fetch.arg("fetch").env("RUSTC", old_rust("rustc")).current_dir(&host.folder).run().ok();
        host
    }

    /// Gives the dependencies for Cargo.toml.
    fn set_up_gdn(&self, editor: &Packed) -> String {
        let pin = Pin::new(&format!("{PACKAGE}@{VERSION}"), "file:editor.tgz", &editor.archive);
        self.write("editor.tgz", &editor.archive);
        self.write("packages.lock.yaml", lockfile(&[pin]));
        self.write("package.yaml", manifest("host@1.0.0", &[PACKAGE], ""));
        self.write("build.rs", "fn main() {\n    gdn_build::embed();\n}\n");
        self.write("Cargo.lock", fs::read(repository().join("Cargo.lock")).unwrap());
        let root = repository().display();
        format!(
            "[build-dependencies]\ngdn-build = {{ path = '{root}/gdn-build' }}\n\n\
             [dependencies]\ngdn-embed = {{ path = '{root}/gdn-embed' }}\n"
        )
    }

    /// Gives the dependencies for Cargo.toml.
    fn set_up_rust_embed(&self, editor: &Packed) -> String {
        fs::create_dir_all(&self.folder).unwrap();
        Command::new("cp").arg("-RT").arg(&editor.folder).arg(self.folder.join("assets")).run().ok();
        format!("[dependencies]\nrust-embed = \"={RUST_EMBED}\"\n")
    }

    /// Changes a number that the program prints, builds, and checks that the program has the number and the files.
    fn rebuild(&mut self, target: Target) -> Cost {
        self.edits += 1;
        let (item, bytes) = match self.embedder {
            Embedder::Gdn => (
                "static BUNDLES: gdn_embed::Bundles = gdn_embed::include_bundles!();",
                format!("BUNDLES.package({PACKAGE:?}).unwrap().file(path).unwrap().bytes()"),
            ),
            Embedder::RustEmbed => (
                "#[derive(rust_embed::Embed)]\n#[folder = \"assets\"]\nstruct Assets;",
                "&Assets::get(path).unwrap().data".to_owned(),
            ),
        };
        let with_file = format!("fn with_file(path: &str, read: fn(&[u8])) {{\n    read({bytes})\n}}");
        let main = include_str!("embed/print.rs.txt").replace("EDIT", &self.edits.to_string());
        self.write("src/main.rs", format!("{item}\n\n{with_file}\n\n{main}"));

        let mut cargo = old_cargo(&self.sandbox, "build --release");
        target.set_up(cargo.current_dir(&self.folder).env("CARGO_TARGET_DIR", "target"));
        let cost = Cost::of(&cargo);

        let program =
            self.folder.join("target").join(target.name()).join("release").join(target.program("host"));
        let printed = target.command(&self.sandbox, &program).arg("package.json").run().ok();
        assert_eq!(printed.stderr.trim(), self.edits.to_string());
        assert_eq!(printed.json()["version"], VERSION);
        cost
    }

    fn write(&self, path: &str, contents: impl AsRef<[u8]>) {
        let path = self.folder.join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }
}
