//! `cargo xtask bench serve assets`: `Assets` beside `Serve`, for one file at its versioned address.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use gdn_tests::tools::Daemon;
use gdn_tests::{Run, free_port, http, manifest, repository};

use super::{LOAD, RUNS, get, host, on_core, rate};
use crate::bench::measure::{Table, hardware, median, ratio};

/// An entry in an own folder. Its files are looked up one by one, which is the slower case.
const LOCKFILE: &str = "lockfileVersion: 1
entries:
  ui/app.js: { kind: module, file: ui/app.js, packages: { ui: { files: [app.js] } } }
";

/// Builds the program that has both servers, and returns its path.
pub(super) fn build() -> PathBuf {
    let (folder, root) = (host::folder().with_file_name("serve-assets"), repository().display());
    let cargo_toml = format!(
        r#"[package]
name = "assets"
edition = "2024"

[workspace]

[build-dependencies]
gdn-build = {{ path = "{root}/gdn-build", default-features = false }}

[dependencies]
axum = {{ version = "0.8", default-features = false, features = ["http1", "tokio"] }}
gdn-embed = {{ path = "{root}/gdn-embed", features = ["axum"] }}
tokio = {{ version = "1", features = ["macros", "net", "rt"] }}
"#
    );
    fs::create_dir_all(folder.join("ui")).unwrap();
    host::write_crate(
        &folder,
        &[
            ("Cargo.toml", &cargo_toml),
            ("package.yaml", &manifest("assets@1.0.0", &["ui@file:ui"], "entries: [ui/app.js]")),
            ("packages.lock.yaml", LOCKFILE),
            ("build.rs", "fn main() {\n    gdn_build::embed();\n}\n"),
            ("src/main.rs", include_str!("assets.rs.txt")),
            ("ui/app.js", &script()),
        ],
    );
    let mut cargo = Command::new("cargo");
    cargo.args(["build", "--release"]).current_dir(&folder).env("CARGO_TARGET_DIR", "target").run().ok();
    folder.join("target/release/assets")
}

pub(super) fn compare_with_serve(program: &Path) {
    eprintln!("measuring Assets beside Serve");
    let servers = ["Assets", "Serve"].map(|name| {
        let (port, mut command) = (free_port(), on_core(0));
        let daemon = Daemon::start(command.arg(program).args([name, &format!("127.0.0.1:{port}")]), port);
        let origin = format!("http://127.0.0.1:{port}");
        let url = origin.clone() + &String::from_utf8(get(&format!("{origin}/url"), "identity").0).unwrap();
        let response = http("GET", &url, &[], b"").unwrap();
        assert!(
            response.body == script().as_bytes() && response.headers["cache-control"].contains("immutable")
        );
        (url, daemon)
    });
    let rounds: Vec<_> =
        (0..RUNS).map(|_| servers.each_ref().map(|(url, _)| rate(url, "identity"))).collect();
    let [assets, serve] = [0, 1].map(|server| median(rounds.iter().map(|round| round[server])));
    let label =
        format!("A script of {} kB at its versioned address: requests a second", script().len() / 1000);
    let mut table = Table::new(&["Measure", "Assets", "Serve"]);
    table.row([label, format!("{assets:.0}"), format!("{serve:.0}")], ratio(assets / serve, "Serve"));
    println!("{table}\nMedians of {RUNS} runs of `wrk {}`. {}", LOAD.join(" "), hardware());
}

/// A module that is small, so that the time goes into finding it and not into sending it.
fn script() -> String {
    "console.log(12345);\n".repeat(100)
}
