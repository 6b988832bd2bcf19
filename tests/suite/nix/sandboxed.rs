//! A real host crate, built inside Nix's sandbox.

use std::fs;
use std::path::{Path, PathBuf};

use gdn_tests::{
    Host, MockRegistry, Pin, Run, files_in, files_in_optional, lockfile, manifest, noise, repository, scoda,
    tgz, tool,
};

use super::support::{Nix, requested};

#[test]
#[ignore = "needs Nix, and compiles gdn-build twice"]
fn a_sandboxed_build_is_reproducible_and_embeds_what_plain_cargo_does() {
    let (nix, host, registry) = (Nix::new(), Host::new("nix-host"), MockRegistry::new());
    let tools = tgz(&[
        ("package.yaml", manifest("@scope/tools@1.0.0", &["data@2.0.0"], "resources: [run.yaml]")),
        ("dist/run.yaml", tool("run", "run.sh")),
        ("dist/run.sh", "echo run".to_owned()),
    ]);
    let data = scoda("data@2.0.0", &[], &noise(100_000));
    let plain = tgz(&[("package.json", r#"{"name":"plain","version":"3.0.0"}"#), ("index.js", "plain")]);
    let pins = [
        Pin::new("@scope/tools@1.0.0", &registry.url("/@scope/tools/-/tools-1.0.0.tgz"), &tools)
            .needing("data@2.0.0"),
        Pin::new("data@2.0.0", &registry.url("/data-2.0.0.scoda"), &data),
        Pin::new("plain@3.0.0", "file:../registry/plain.tgz", &plain),
    ];
    registry.archive("@scope/tools@1.0.0", &["data@2.0.0"], tools).intercept(move |request| {
        request.path.ends_with(".scoda").then(|| gdn_tests::Response::new(200, data.clone()))
    });
    host.write("package.yaml", manifest("host@1.0.0", &["@scope/tools@^1.0.0", "plain@3.0.0"], ""))
        .write("packages.lock.yaml", lockfile(&pins))
        .write("../registry/plain.tgz", plain)
        .write("goondan.yaml", tool("own", "own.js"))
        .write("own.js", "own");
    let listing = host.build_and_run().has("file data data.db 100000").has("Tool/run").has("Tool/own").stdout;
    registry.take_requests();

    let build = |more: &[&str]| build_in_sandbox(&nix, &host, usual_rust(), "name = \"nix-host\";", more);
    let out = PathBuf::from(build(&[]).has("Compiling gdn-build").lacks("Compiling reqwest").stdout.trim());
    assert_eq!(requested(&registry), ["/@scope/tools/-/tools-1.0.0.tgz", "/data-2.0.0.scoda"]);
    assert_eq!(fs::read_to_string(out.join("listing")).unwrap(), listing);

    let extracted = |binary: &Path, folder: &str| {
        host.command(binary).arg(host.path(folder)).run().ok();
        files_in(&host.path(folder))
    };
    let from_nix = extracted(&out.join("nix-host"), "../by-nix");
    assert!(from_nix.keys().any(|path| path.ends_with("data.db")));
    assert!(from_nix == extracted(&host.binary("debug"), "../by-cargo"));
    let generated =
        host.build_dirs().iter().map(|dir| files_in_optional(&dir.join("out/gdn"))).max().unwrap();
    assert!(generated.values().any(|file| file.len() > 100_000));
    assert!(files_in(&out.join("generated")) == generated);

    build(&["--check"]).has("checking outputs").has("Compiling nix-host");
}

#[test]
#[ignore = "needs Nix, and compiles gdn-build"]
fn the_zip_example_builds_in_the_sandbox() {
    let (nix, host) = (Nix::new(), crate::host::examples::example("pinned-zip"));
    let server =
        gdn_tests::Server::files([("/units-1.0.zip", fs::read(host.path("release/units-1.0.zip")).unwrap())]);
    let arguments =
        format!("name = \"pinned-zip\"; mirrors = {{ \"http://127.0.0.1:8000\" = {:?}; }};", server.url(""));
    let out = PathBuf::from(build_in_sandbox(&nix, &host, usual_rust(), &arguments, &[]).stdout.trim());
    assert!(fs::read_to_string(out.join("listing")).unwrap().contains("1 foot = 0.3048 m"));
}

fn usual_rust() -> (&'static Path, &'static str) {
    (Path::new("rustc"), "")
}

/// Builds host.nix with further `arguments`, and `more` options for Nix. The sandbox gets the toolchain of `rustc`, and
/// the folder of `libraries` for another target.
#[track_caller]
pub(crate) fn build_in_sandbox(
    nix: &Nix,
    host: &Host,
    (rustc, libraries): (&Path, &str),
    arguments: &str,
    more: &[&str],
) -> gdn_tests::Outcome {
    let sysroot = host.command(rustc).args(["--print", "sysroot"]).run().ok().stdout.trim().to_owned();
    let cargo_home =
        std::env::var_os("CARGO_HOME").map_or(std::env::home_dir().unwrap().join(".cargo"), PathBuf::from);
    let network = fs::read_link("/proc/self/ns/net").unwrap();
    let expression = format!(
        "let repository = /. + {:?}; in import (repository + \"/tests/suite/nix/host.nix\") \
         {{ inherit repository; project = /. + {:?}; sysroot = {sysroot:?}; cargoHome = {cargo_home:?}; \
         network = {network:?}; {arguments} }}",
        repository(),
        host.path("")
    );
    let visible = format!("{sysroot} {libraries} {0}/registry {0}/config.toml?", cargo_home.display());
    nix.build_command(&expression).args(["--option", "extra-sandbox-paths", &visible]).args(more).run().ok()
}
