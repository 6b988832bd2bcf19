//! One program that holds every server, generated under `target/bench/serve`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use gdn_tests::{Run, manifest, repository, target_dir};

use crate::bench::embed::{EDITOR, RUST_EMBED};

pub(super) const MEMORY_SERVE: &str = "2.4.0";
pub(super) const TOWER_HTTP: &str = "0.6.11";

const SCRIPT: &str = "fn main() {\n    memory_serve::load_directory(\"min\");\n    gdn_build::embed();\n}\n";

pub(super) fn folder() -> PathBuf {
    target_dir().join("bench").join("serve")
}

/// Builds it over editor's `min/`, and gives its path. The peers that cannot compress get a twin of each of `files`.
pub(super) fn build(files: &[&str]) -> PathBuf {
    let (folder, root) = (folder(), repository().display());
    let command = |program: &str| {
        let mut command = Command::new(program);
        command.current_dir(&folder).env("CARGO_TARGET_DIR", "target").env("MEMORY_SERVE_QUIET", "1");
        command
    };
    // Unoptimised, memory-serve's encoder would take very long. No figure depends on that setting.
    let cargo_toml = format!(
        r#"[package]
name = "servers"
edition = "2024"

[workspace]

[build-dependencies]
gdn-build = {{ path = "{root}/gdn-build", default-features = false, features = ["brotli"] }}
memory-serve = "={MEMORY_SERVE}"

[dependencies]
axum = "0.8"
gdn-embed = {{ path = "{root}/gdn-embed", features = ["axum", "brotli"] }}
memory-serve = "={MEMORY_SERVE}"
rust-embed = {{ version = "={RUST_EMBED}", features = ["mime-guess"] }}
tokio = {{ version = "1", features = ["macros", "net", "rt"] }}
tower-http = {{ version = "={TOWER_HTTP}", features = ["fs"] }}

[package.metadata.gdn.packages.min]
compress = "br"

[profile.release.package]
brotli.opt-level = 3
"#
    );
    write_crate(
        &folder,
        &[
            ("Cargo.toml", &cargo_toml),
            ("package.yaml", &manifest("servers@1.0.0", &["min@file:min"], "")),
            ("build.rs", SCRIPT),
            ("src/main.rs", include_str!("server.rs.txt")),
        ],
    );
    for copy in ["min", "twins"].into_iter().filter(|copy| !folder.join(copy).exists()) {
        command("cp").arg("-R").arg(EDITOR.unpacked(EDITOR.version).join("min")).arg(copy).run().ok();
    }
    for file in files.iter().filter(|file| !folder.join(format!("twins/{file}.br")).exists()) {
        let twin = "const [, path] = process.argv; fs.writeFileSync(path + '.br', zlib.brotliCompressSync(fs.readFileSync(path)))";
        command("node").args(["-e", twin, &format!("twins/{file}")]).run().ok();
    }
    command("cargo").args(["build", "--release"]).run().ok();
    folder.join("target/release/servers")
}

/// Writes the `files` of a crate into `folder`, with the workspace's Cargo.lock unless it has one.
pub(super) fn write_crate(folder: &Path, files: &[(&str, &str)]) {
    fs::create_dir_all(folder.join("src")).unwrap();
    if !folder.join("Cargo.lock").exists() {
        fs::copy(repository().join("Cargo.lock"), folder.join("Cargo.lock")).unwrap();
    }
    for (path, text) in files {
        // Compressing takes minutes, so what has not changed keeps its time.
        if fs::read_to_string(folder.join(path)).ok().as_deref() != Some(text) {
            fs::write(folder.join(path), text).unwrap();
        }
    }
}
