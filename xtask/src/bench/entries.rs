//! `cargo xtask bench entries`: pinning d3 with its entry, beside `npm install` and esbuild.

use std::path::Path;
use std::process::ExitCode;

use gdn_tests::tools::{Verdaccio, npm_install, web_libraries};
use gdn_tests::{Sandbox, manifest};

use super::measure::{Cost, Table, hardware, megabytes, ratio, seconds};
use super::release_gdn;

const RUNS: usize = 7;

/// What npm installs for d3, besides the packages whose names start with `d3`.
const OTHER_DEPENDENCIES: [&str; 7] =
    ["commander", "delaunator", "iconv-lite", "internmap", "robust-predicates", "rw", "safer-buffer"];

pub(super) fn run(_: &[String]) -> ExitCode {
    let (gdn, esbuild) = (release_gdn(), npm_install("esbuild@0.25.10").join(".bin/esbuild"));
    let verdaccio = Verdaccio::start("100mb");
    for package in web_libraries() {
        if package.name.starts_with("d3") || OTHER_DEPENDENCIES.contains(&package.name.as_str()) {
            verdaccio.add(&package);
        }
    }
    // The tools take turns, so that a slow moment of the machine hits all alike.
    let rounds: Vec<[Cost; 3]> = (0..RUNS)
        .map(|_| {
            let [install, bundle] = install_and_bundle(&esbuild, &verdaccio.url);
            [pin(&gdn, &verdaccio.url), install, bundle]
        })
        .collect();
    let costs = [0, 1, 2].map(|tool| Cost::median(rounds.iter().map(|round| round[tool])));
    let [pinning, install, bundle] = costs;

    let mut table = Table::new(&["Measure", "gdn", "npm install", "esbuild"]);
    table.row(
        ["d3, with no lockfile and no cache".to_owned()]
            .into_iter()
            .chain(costs.map(|cost| seconds(cost.wall))),
        ratio((install.wall + bundle.wall) / pinning.wall, "as fast as both"),
    );
    table.row(
        ["Peak memory".to_owned()].into_iter().chain(costs.map(|cost| megabytes(cost.peak))),
        ratio(pinning.peak / install.peak, "npm"),
    );
    println!("{table}\nMedians of {RUNS} runs. {}", hardware());
    ExitCode::SUCCESS
}

fn pin(gdn: &Path, registry: &str) -> Cost {
    let sandbox = Sandbox::new();
    sandbox.write("package.yaml", manifest("site@1.0.0", &[], ""));
    sandbox.write(".goondanrc", format!("registry: {registry}"));
    let cost = Cost::of(sandbox.command(gdn).args(["add", "d3", "--entry", "d3"]));
    assert!(sandbox.read("packages.lock.yaml").contains("dist/d3-force.mjs"));
    cost
}

fn install_and_bundle(esbuild: &Path, registry: &str) -> [Cost; 2] {
    let sandbox = Sandbox::new();
    let settings = "audit=false\nfund=false\nupdate-notifier=false\nignore-scripts=true";
    sandbox.write(".npmrc", format!("registry={registry}/\n{settings}\n"));
    sandbox.write("package.json", "{}").write("app.js", "export * from 'd3'");
    let install = Cost::of(sandbox.command("npm").args(["install", "d3"]));
    let bundle =
        Cost::of(sandbox.command(esbuild).args(["app.js", "--bundle", "--format=esm", "--outfile=out.js"]));
    assert!(sandbox.read("out.js").contains("forceSimulation"));
    [install, bundle]
}
