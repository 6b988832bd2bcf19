//! A host with gdn's features, beside the crates that could clash with them.

use std::io::Write;
use std::path::PathBuf;
use std::process::Command;

use flate2::write::GzEncoder;
use gdn_tests::{Response, Run, Sandbox, Server, repository, target_dir, tgz};

use super::resolver::WARNING;
use crate::build::support::{Package, Setup};
use crate::programs::Programs;

const UREQ_VERSIONS: [&str; 2] = ["3.1.4", "3.6.0"];

/// They are build dependencies, so that Cargo unifies their features with gdn's under every resolver. The second
/// group turns on features of gdn's own dependencies.
const NEIGHBOURS: &str = "
xz2 = '=0.1.7'
zip = { version = '=2.6.1', default-features = false, features = ['bzip2', 'xz', 'zstd'] }

base64 = '0.23'
flate2 = { version = '1', features = ['zlib-rs'] }
granit-parser = '3'
rustls = { version = '0.23', features = ['zlib'] }
toml = { version = '1', default-features = false, features = ['preserve_order'] }
";

/// The package `a` is compressed. Its unknown options are not in the order of their names.
const OPTIONS: &str = "[package.metadata.gdn.packages]\na = { compress = true, zebra = 1, aardvark = 1 }";

const MAIN: &str = r#"
static BUNDLES: gdn_embed::Bundles = gdn_embed::include_bundles!();

fn main() {
    std::fs::write("../stored", gdn_embed::file!(BUNDLES, "a", "squares").stored_bytes()).unwrap();
    rustls::ClientConfig::builder();
}
"#;

struct Host(Sandbox);

impl Host {
    /// Writes Cargo.toml, with `features` of the crate `ours` and no others.
    fn configure(&self, resolver: u8, ureq: &str, ours: &str, features: &[&str]) {
        let root = repository().display();
        let text = format!(
            "[package]\nname = 'neighbours'\nversion = '1.0.0'\nedition = '2024'\nresolver = '{resolver}'\n{OPTIONS}\n\
             [workspace]\n[profile.dev]\ndebug = false\nincremental = false\n\
             [dependencies]\ngdn-embed = {{ path = '{root}/gdn-embed', features = ['compress'] }}\nrustls = '0.23'\n\
             [build-dependencies]\n\
             {ours} = {{ path = '{root}/{ours}', default-features = false, features = {features:?} }}\n\
             ureq = {{ version = '={ureq}', default-features = false, features = ['gzip'] }}\n{NEIGHBOURS}"
        );
        self.0
            .write("Cargo.toml", text)
            .write("Cargo.lock", std::fs::read(repository().join("Cargo.lock")).unwrap());
    }

    fn cargo(&self, command: &str) -> Command {
        let mut cargo = self.0.command("cargo");
        cargo.args(["--offline", command]).env("CARGO_TARGET_DIR", Self::target_dir());
        cargo
    }

    fn target_dir() -> PathBuf {
        target_dir().join("interop/neighbours")
    }
}

#[test]
#[ignore = "needs curl and crates from crates.io, and compiles aws-lc"]
fn a_host_resolves_and_builds_beside_crates_that_could_clash() {
    let squares: String = (0..9000_u32).map(|number| format!("{},", number * number)).collect();
    let package = Package::new("a@1.0.0", tgz(&[("squares", &squares)]));
    let archive = package.archive.clone();
    let server = Server::new(move |_| Response::new(200, archive.clone()).header("content-encoding", "gzip"));
    let host = Host(Sandbox::new());
    let sandbox = host.0.depend_on(&[package.pin(&server.url("/a.tgz"))]);
    sandbox.write("build.rs", "fn main() { gdn_build::embed() }").write("src/main.rs", MAIN);
    // Under its `comments` feature, the YAML parser by default refuses so many comments before an item.
    sandbox.write(".goondanrc", format!("unused:\n  -\n{}    item\n", "    # note\n".repeat(2000)));
    let mut with_zlib = GzEncoder::new(Vec::new(), flate2::Compression::new(6));
    with_zlib.write_all(squares.as_bytes()).unwrap();
    let with_zlib = with_zlib.finish().unwrap();

    let all = |transport| [transport, "brotli", "bzip2", "xz", "zstd"];
    for ureq in UREQ_VERSIONS {
        host.configure(2, ureq, "gdn-build", &all("fetch"));
        Command::new("cargo").arg("fetch").current_dir(sandbox.path("")).run().ok();
        // The versions that Cargo chooses do not depend on the resolver's version, and features only add crates.
        for features in [&[][..], &["tls", "curl", "bzip2", "xz", "zstd"]] {
            host.configure(2, ureq, "gdn-fetch", features);
            host.cargo("tree").run().ok().has(&format!("ureq v{ureq}"));
        }
    }

    let [older, newer] = UREQ_VERSIONS;
    let mut aws_lc_builds = 0;
    for (resolver, ureq, transport) in
        [(2, older, "fetch"), (2, newer, "curl"), (1, newer, "fetch"), (1, older, "curl")]
    {
        host.configure(resolver, ureq, "gdn-build", &all(transport));
        _ = std::fs::remove_dir_all(sandbox.home().join(".goondan"));
        let built = host.cargo("build").run().ok().lacks("gives other bytes").stderr;
        aws_lc_builds += built.matches("Compiling aws-lc-sys").count();
        assert_eq!(server.take_requests().len(), 1);
        assert!(built.find("`aardvark`").unwrap() < built.find("`zebra`").unwrap(), "{built}");

        let program = sandbox.command(Host::target_dir().join("debug/neighbours")).run();
        assert!(std::fs::read(sandbox.path("../stored")).unwrap() == with_zlib);
        let clashes = (resolver, transport) == (1, "fetch");
        assert_eq!(program.is_ok(), !clashes, "{}", program.stderr);
        assert_eq!(sandbox.gdn("validate").ok().stderr.contains(WARNING), clashes);
        host.cargo("clean").args(["--package", "neighbours"]).run().ok();
    }
    assert!(aws_lc_builds <= 1, "aws-lc was built {aws_lc_builds} times");
}
