//! Generated host crates: one program, with each way of embedding.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use gdn_tests::{Pin, Run, Sandbox, lockfile, manifest, repository};

use super::workload::Workload;
use crate::bench::measure::Cost;

pub(crate) const RUST_EMBED: &str = "8.14.0";
pub(super) const INCLUDE_DIR: &str = "0.7.4";
pub(super) const REQWEST: &str = "0.12.28";

/// A way of embedding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Embedder {
    Gdn,
    GdnWithoutFetch,
    GdnWithCurl,
    GdnCompressed,
    /// With `include_bytes!`, as on targets that have no linked object.
    GdnPortable,
    /// With a folder of its own beside the package.
    GdnWithFolder,
    /// With the package's files as a `live` folder.
    GdnLive,
    RustEmbed,
    /// In its default mode, where a debug build reads from disk.
    RustEmbedFromDisk,
    /// With a build.rs that downloads the archive by reqwest, and unpacks it.
    RustEmbedDownloading,
    /// With the name of its algorithm.
    RustEmbedCompressed(&'static str),
    IncludeDir,
    /// The same program with no files and no dependency.
    Empty,
}

/// The columns of the table.
pub(super) const COLUMNS: [Embedder; 4] =
    [Embedder::Gdn, Embedder::RustEmbed, Embedder::IncludeDir, Embedder::Empty];

/// A crate that embeds a workload. Its program prints the file that its argument names.
pub(super) struct Host<'a> {
    pub(super) embedder: Embedder,
    pub(super) workload: &'a Workload,
    /// The version that it embeds now.
    pub(super) version: &'static str,
    name: String,
    edits: u32,
    sandbox: Sandbox,
}

impl<'a> Host<'a> {
    /// Writes the crate, and downloads the crates that it needs.
    pub(super) fn new(embedder: Embedder, workload: &'a Workload) -> Self {
        let kind = format!("{embedder:?}").replace(|c: char| !c.is_alphabetic(), "").to_lowercase();
        let name = format!("{kind}-{}", workload.name);
        let mut host = Self { embedder, workload, version: "", name, edits: 0, sandbox: Sandbox::new() };
        let package =
            format!("[package]\nname = \"{}\"\nversion = \"1.0.0\"\nedition = \"2024\"\n", host.name);
        host.write("Cargo.toml", &format!("{package}\n[workspace]\n\n{}", host.dependencies()));
        if host.is_gdn() {
            host.write("build.rs", "fn main() {\n    gdn_build::embed();\n}\n");
            let dependencies: &[&str] = match embedder {
                Embedder::GdnWithFolder => &[workload.package, "own@file:own"],
                Embedder::GdnLive => &["assets@file:assets"],
                _ => &[workload.package],
            };
            host.write("package.yaml", &manifest("host@1.0.0", dependencies, "dist: []"));
            fs::copy(repository().join("Cargo.lock"), host.folder().join("Cargo.lock")).unwrap();
        }
        host.switch_to(workload.version);
        host.edit();
        Command::new("cargo").arg("fetch").current_dir(host.folder()).run().ok();
        host
    }

    fn is_gdn(&self) -> bool {
        matches!(
            self.embedder,
            Embedder::Gdn
                | Embedder::GdnWithoutFetch
                | Embedder::GdnWithCurl
                | Embedder::GdnCompressed
                | Embedder::GdnPortable
                | Embedder::GdnWithFolder
                | Embedder::GdnLive
        )
    }

    /// Changes a number that the program prints.
    pub(super) fn edit(&mut self) {
        self.edits += 1;
        self.write_main(&include_str!("print.rs.txt").replace("EDIT", &self.edits.to_string()));
    }

    /// Makes `program` the crate's main.rs, with a function `with_file(path, read)` before it.
    pub(super) fn write_main(&self, program: &str) {
        let package = self.workload.package;
        let derive = "#[derive(rust_embed::Embed)]\n#[folder = \"assets\"]";
        let bundles = "static BUNDLES: gdn_embed::Bundles = gdn_embed::include_bundles!();";
        let (item, bytes) = match self.embedder {
            Embedder::GdnWithFolder => (
                bundles.to_owned(),
                "BUNDLES.packages().find_map(|package| package.file(path)).unwrap().bytes()".into(),
            ),
            Embedder::GdnLive => (bundles.to_owned(), "&BUNDLES.package(\"assets\").unwrap().read(path).unwrap()".into()),
            Embedder::Gdn | Embedder::GdnWithoutFetch | Embedder::GdnWithCurl | Embedder::GdnCompressed | Embedder::GdnPortable => (
                bundles.to_owned(),
                format!("BUNDLES.package({package:?}).unwrap().file(path).unwrap().bytes()"),
            ),
            Embedder::RustEmbed | Embedder::RustEmbedFromDisk | Embedder::RustEmbedDownloading => (format!("{derive}\nstruct Assets;"), "&Assets::get(path).unwrap().data".into()),
            Embedder::RustEmbedCompressed(algorithm) => (
                format!("{derive}\n#[compression = {algorithm:?}]\nstruct Assets;"),
                "&Assets::get(path).unwrap().data".into(),
            ),
            Embedder::IncludeDir => (
                "static ASSETS: include_dir::Dir = include_dir::include_dir!(\"$CARGO_MANIFEST_DIR/assets\");".into(),
                "ASSETS.get_file(path).unwrap().contents()".into(),
            ),
            Embedder::Empty => (String::new(), "path.as_bytes()".into()),
        };
        let with_file = format!("fn with_file(path: &str, read: fn(&[u8])) {{\n    read({bytes})\n}}");
        self.write("src/main.rs", &format!("{item}\n\n{with_file}\n\n{program}"));
    }

    /// Locks `version`. A peer has its folder replaced, as if someone had unpacked the archive by hand.
    pub(super) fn switch_to(&mut self, version: &'static str) {
        self.version = version;
        let archive = self.workload.archive(version);
        if self.is_gdn() && self.embedder != Embedder::GdnLive {
            let (id, resolved) = (format!("{}@{version}", self.workload.package), self.resolved(&archive));
            self.write(
                "packages.lock.yaml",
                &lockfile(&[Pin::new(&id, &resolved, &fs::read(archive).unwrap())]),
            );
        } else if self.embedder != Embedder::Empty {
            let assets = self.folder().join("assets");
            _ = fs::remove_dir_all(&assets);
            fs::create_dir_all(&assets).unwrap();
            Command::new("tar")
                .args(["--strip-components=1", "-xzmf"])
                .arg(archive)
                .current_dir(assets)
                .run()
                .ok();
        }
    }

    /// Makes the next build download the archive from `url`, by removing every local copy of its files.
    pub(super) fn download_from(&self, url: &str) {
        if self.is_gdn() {
            let id = format!("{}@{}", self.workload.package, self.version);
            let archive = fs::read(self.workload.archive(self.version)).unwrap();
            self.write("packages.lock.yaml", &lockfile(&[Pin::new(&id, url, &archive)]));
            _ = fs::remove_dir_all(super::folder().join("home"));
        } else {
            self.write("build.rs", &include_str!("download.rs.txt").replace("URL", url));
            fs::remove_dir_all(self.folder().join("assets")).unwrap();
        }
    }

    /// Builds, and checks that the program has the latest edit and version.
    pub(super) fn build(&self, profile: Profile) -> Cost {
        let cost = Cost::of(&self.cargo_build(profile));
        let printed = self.command(self.binary(profile)).arg("package.json").run().ok();
        assert_eq!(printed.stderr.trim(), self.edits.to_string());
        if self.embedder != Embedder::Empty {
            assert_eq!(printed.json()["version"], self.version);
        }
        cost
    }

    /// How many crates Cargo compiles for it, itself included.
    pub(super) fn crates(&self) -> usize {
        let arguments = ["tree", "--offline", "--edges=normal,build", "--prefix=none"];
        let tree = self.command("cargo").args(arguments).run().ok().stdout;
        tree.lines().map(|line| line.trim_end_matches(" (*)")).collect::<BTreeSet<_>>().len()
    }

    pub(super) fn cargo_build(&self, profile: Profile) -> Command {
        let mut command = self.command("cargo");
        command.args(["build", "--offline"]).args((profile == Profile::Release).then_some("--release"));
        command
    }

    /// A command in the crate's folder, with none of the caller's Cargo settings.
    pub(super) fn command(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = self.sandbox.command(program);
        command.current_dir(self.folder()).env("CARGO_TARGET_DIR", self.target_dir());
        command.env("GDN_STATE_ROOT", super::folder().join("home"));
        command.envs((self.embedder == Embedder::GdnPortable).then_some(("GDN_PORTABLE", "1")));
        command
    }

    pub(super) fn binary(&self, profile: Profile) -> PathBuf {
        self.target_dir().join(profile.name()).join(&self.name)
    }

    /// Hosts with the same dependencies share one.
    pub(super) fn target_dir(&self) -> PathBuf {
        super::folder().join("targets").join(match self.embedder {
            Embedder::Gdn
            | Embedder::GdnCompressed
            | Embedder::GdnPortable
            | Embedder::GdnWithFolder
            | Embedder::GdnLive => "gdn",
            Embedder::GdnWithoutFetch => "gdn-without-fetch",
            Embedder::GdnWithCurl => "gdn-with-curl",
            Embedder::RustEmbed | Embedder::RustEmbedFromDisk => "rust-embed",
            Embedder::RustEmbedDownloading => "rust-embed-downloading",
            Embedder::RustEmbedCompressed(_) => "rust-embed-compressed",
            Embedder::IncludeDir => "include-dir",
            Embedder::Empty => "empty",
        })
    }

    pub(super) fn folder(&self) -> PathBuf {
        super::folder().join(&self.name)
    }

    /// How a lockfile in a host's folder names `archive`, which is somewhere in `target/`.
    pub(super) fn resolved(&self, archive: &Path) -> String {
        format!("file:../../../{}", archive.strip_prefix(gdn_tests::target_dir()).unwrap().display())
    }

    pub(super) fn write(&self, path: &str, text: &str) {
        let path = self.folder().join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }

    fn dependencies(&self) -> String {
        let (root, is_live) = (repository().display(), self.embedder == Embedder::GdnLive);
        let package = if is_live { "assets" } else { self.workload.package };
        let gdn = |transport: &str, compress: bool| {
            let features = if compress { "\"compress\"" } else { "" };
            format!(
                "[build-dependencies]\ngdn-build = {{ path = \"{root}/gdn-build\", default-features = false, features = [{transport}] }}\n\n\
                 [dependencies]\ngdn-embed = {{ path = \"{root}/gdn-embed\", features = [{features}] }}\n\n\
                 [package.metadata.gdn.packages.{package:?}]\ncompress = {compress}\nlive = {is_live}\n"
            )
        };
        let rust_embed = |feature: &str| {
            format!(
                "[dependencies]\nrust-embed = {{ version = \"={RUST_EMBED}\", features = [{feature:?}] }}\n"
            )
        };
        match self.embedder {
            Embedder::Gdn | Embedder::GdnPortable | Embedder::GdnWithFolder | Embedder::GdnLive => {
                gdn("'fetch'", false)
            }
            Embedder::GdnWithoutFetch => gdn("", false),
            Embedder::GdnWithCurl => gdn("'curl'", false),
            Embedder::GdnCompressed => gdn("'fetch'", true),
            // Without this feature, a debug binary embeds nothing.
            Embedder::RustEmbed => rust_embed("debug-embed"),
            Embedder::RustEmbedFromDisk => format!("[dependencies]\nrust-embed = \"={RUST_EMBED}\"\n"),
            // Like gdn-build, it can speak HTTPS, with rustls and ring. reqwest's other features are left out.
            Embedder::RustEmbedDownloading => format!(
                "{}\n[build-dependencies]\nflate2 = \"=1.1.11\"\ntar = \"=0.4.47\"\n\
                 reqwest = {{ version = \"={REQWEST}\", default-features = false, \
                 features = [\"blocking\", \"rustls-tls\"] }}\n",
                rust_embed("debug-embed")
            ),
            // Only its size is measured, which this setting leaves alone. Unoptimised, its macro takes minutes.
            Embedder::RustEmbedCompressed(_) => {
                let fast =
                    ["adler32", "include-flate-compress", "libflate", "libflate_lz77", "sha2", "zstd-sys"];
                let fast = fast.map(|name| format!("{name}.opt-level = 3\n")).concat();
                format!("{}\n[profile.release.package]\n{fast}", rust_embed("compression"))
            }
            Embedder::IncludeDir => format!("[dependencies]\ninclude_dir = \"={INCLUDE_DIR}\"\n"),
            Embedder::Empty => String::new(),
        }
    }
}

/// One of Cargo's default profiles.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Profile {
    Debug,
    Release,
}

impl Profile {
    pub(super) fn name(self) -> &'static str {
        if self == Self::Debug { "debug" } else { "release" }
    }
}
