//! `cargo xtask bench download`: what a download costs a crate's first build, beside one that is written by hand.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::process::{Command, ExitCode};

use gdn_tests::{Run, Sandbox, Server, manifest, repository, sha256_hex, tgz};

use super::measure::{Cost, Table, hardware, ratio, seconds};

const RUNS: usize = 3;

/// ureq 3.1.4 is the last whose default TLS is on ring.
const BY_HAND: &str = "ureq = \"=3.1.4\"\nflate2 = \"1\"\ntar = \"0.4\"\nsha2 = \"0.10\"";

const SCRIPT_BY_HAND: &str = r#"use sha2::Digest;

fn main() {
    let bytes = ureq::get("URL").call().unwrap().body_mut().read_to_vec().unwrap();
    assert_eq!(format!("{:x}", sha2::Sha256::digest(&bytes)), "HASH");
    let mut archive = tar::Archive::new(flate2::read::GzDecoder::new(&bytes[..]));
    archive.unpack(std::env::var("OUT_DIR").unwrap()).unwrap();
}
"#;

pub(super) fn run(_: &[String]) -> ExitCode {
    let archive = tgz(&[("lib/libsdk.a", "!<arch>\n")]);
    let (hash, server) = (sha256_hex(&archive), Server::files([("/sdk.tgz", archive)]));
    let (url, root) = (server.url("/sdk.tgz"), repository().display());
    let gdn = |name: &str, features: &str| {
        let dependency = format!("{name} = {{ path = '{root}/{name}', {features} }}");
        let script =
            format!("fn main() {{ {}::Request::new(\"sdk\").unpack().unwrap(); }}", name.replace('-', "_"));
        host(&dependency, &script, &url)
    };
    let with_curl = "default-features = false, features = ['curl']";
    let hosts = [
        (
            "By hand: ureq 3.1.4, flate2, tar and sha2",
            host(BY_HAND, &SCRIPT_BY_HAND.replace("URL", &url).replace("HASH", &hash), &url),
        ),
        ("gdn-fetch", gdn("gdn-fetch", "")),
        ("gdn-fetch with `curl`", gdn("gdn-fetch", with_curl)),
        ("gdn-build", gdn("gdn-build", "")),
        ("gdn-build with `curl`", gdn("gdn-build", with_curl)),
    ];

    // The hosts take turns, so that a busy spell hits them alike.
    let mut costs = hosts.each_ref().map(|_| Vec::new());
    for _ in 0..RUNS {
        for ((name, host), costs) in hosts.iter().zip(&mut costs) {
            eprintln!("building with {name}");
            server.take_requests();
            costs.push(first_build(host));
            assert_eq!(server.take_requests().len(), 1, "the build downloads the archive once");
        }
    }
    let costs = costs.map(Cost::median);
    let mut table = Table::new(&["First debug build", "Crates", "Processor time", "Time"]);
    for (index, ((name, host), cost)) in hosts.iter().zip(costs).enumerate() {
        let cells = [(*name).to_owned(), crates(host).to_string(), seconds(cost.cpu), seconds(cost.wall)];
        table.row(cells, (index > 0).then(|| ratio(cost.cpu / costs[0].cpu, "the processor time by hand")));
    }
    print!("{}\n\n{table}", hardware());
    ExitCode::SUCCESS
}

/// Writes an empty library with these build `dependencies`, and pins `url` for it.
fn host(dependencies: &str, script: &str, url: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let package = "[package]\nname = \"host\"\nversion = \"1.0.0\"\nedition = \"2024\"\n\n[workspace]\n";
    sandbox.write("Cargo.toml", format!("{package}\n[build-dependencies]\n{dependencies}\n"));
    sandbox.write("build.rs", script).write("src/lib.rs", "");
    sandbox.write("package.yaml", manifest("host@1.0.0", &[&format!("sdk@{url}")], "dist: []"));
    sandbox.command(std::env::current_exe().unwrap()).args(["package", "install"]).run().ok();
    Command::new("cargo").arg("fetch").current_dir(sandbox.path("")).run().ok();
    sandbox
}

/// Builds with no `target/` and an empty store. Crates from a registry are not compiled incrementally, so gdn's are not
/// either.
fn first_build(host: &Sandbox) -> Cost {
    let remove = |folder: &Path| _ = fs::remove_dir_all(folder);
    remove(&host.path("target"));
    remove(&host.home().join(".goondan"));
    Cost::of(host.command("cargo").args(["build", "--offline"]).env("CARGO_INCREMENTAL", "0"))
}

/// Returns how many crates Cargo compiles for the build script.
fn crates(host: &Sandbox) -> usize {
    let tree =
        host.command("cargo").args(["tree", "--offline", "--edges=normal,build", "--prefix=none"]).run().ok();
    tree.stdout.lines().skip(1).map(|line| line.trim_end_matches(" (*)")).collect::<BTreeSet<_>>().len()
}
