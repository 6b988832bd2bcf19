//! `cargo xtask bench install`: installing the site workload from Verdaccio, beside bun, pnpm and npm.

use std::fs;
use std::net::TcpListener;
use std::path::PathBuf;
use std::process::{Command, ExitCode};

use gdn_tests::tools::{Verdaccio, npm_install, npm_packages};
use gdn_tests::{Run, Sandbox, manifest};
use serde_json::{Map, json};

use super::measure::{Cost, Table, hardware, megabytes, ratio, seconds};
use super::release_gdn;

const RUNS: usize = 7;

/// A package manager with its own project and home.
struct Tool {
    name: &'static str,
    program: PathBuf,
    /// Its arguments to install exactly what the lockfile says.
    frozen: &'static str,
    sandbox: Sandbox,
}

#[derive(Clone, Copy)]
enum Case {
    Cold,
    Warm,
    Nothing,
}

pub(super) fn run(_: &[String]) -> ExitCode {
    let site: Vec<_> =
        npm_packages().into_iter().filter(|package| !package.name.starts_with("jp.")).collect();
    let verdaccio = Verdaccio::start("100mb");
    site.iter().for_each(|package| verdaccio.add(package));
    let ids: Vec<String> = site.iter().map(|package| package.id()).collect();
    let dependencies: Map<_, _> =
        site.iter().map(|package| (package.name.clone(), json!(package.version))).collect();
    let tools = [
        ("gdn", release_gdn(), "package install --frozen-lockfile"),
        ("bun", npm_install("bun@1.5.0").join(".bin/bun"), "install --frozen-lockfile"),
        ("pnpm", npm_install("pnpm@10.34.10").join(".bin/pnpm"), "install --frozen-lockfile"),
        ("npm", "npm".into(), "install"),
    ]
    .map(|(name, program, frozen)| {
        let tool = Tool { name, program, frozen, sandbox: Sandbox::new() };
        let (sandbox, url) = (&tool.sandbox, &verdaccio.url);
        sandbox.write(
            "package.yaml",
            manifest("site@1.0.0", &ids.iter().map(String::as_str).collect::<Vec<_>>(), ""),
        );
        sandbox.write("package.json", json!({ "name": "site", "dependencies": dependencies }).to_string());
        sandbox.write(".goondanrc", format!("registry: {url}"));
        sandbox.write(
            ".npmrc",
            format!("registry={url}/\naudit=false\nfund=false\nupdate-notifier=false\nignore-scripts=true\n"),
        );
        tool.command(frozen.trim_end_matches(" --frozen-lockfile")).run().ok();
        tool
    });

    let [cold, warm, nothing] = [Case::Cold, Case::Warm, Case::Nothing].map(|case| {
        // The tools take turns, so that a slow moment of the machine hits all alike.
        let rounds: Vec<[Cost; 4]> =
            (0..RUNS).map(|_| tools.each_ref().map(|tool| tool.measure(case))).collect();
        [0, 1, 2, 3].map(|tool| Cost::median(rounds.iter().map(|round| round[tool])))
    });
    let connections = connections_of(&tools[0], verdaccio);

    let mut table = Table::new(&["Measure", "gdn", "bun", "pnpm", "npm"]);
    let mut row = |label: &str, cells: [String; 4], comparison: String| {
        table.row([label.to_owned()].into_iter().chain(cells), comparison)
    };
    let times = |costs: [Cost; 4]| costs.map(|cost| seconds(cost.wall));
    row("Cold install", times(cold), ratio(cold[1].wall / cold[0].wall, "as fast as bun"));
    row("New project, warm cache", times(warm), ratio(warm[1].wall / warm[0].wall, "as fast as bun"));
    row("Nothing to do", times(nothing), format!("{connections} requests"));
    row(
        "Peak memory, cold",
        cold.map(|cost| megabytes(cost.peak)),
        ratio(cold[0].peak / cold[1].peak, "bun"),
    );
    let versions = tools[1..]
        .iter()
        .map(|tool| format!("{} {}", tool.name, tool.command("--version").run().ok().stdout.trim()));
    println!(
        "{table}\nMedians of {RUNS} runs, with {}. {}",
        versions.collect::<Vec<_>>().join(", "),
        hardware()
    );
    ExitCode::SUCCESS
}

impl Tool {
    fn command(&self, arguments: &str) -> Command {
        let mut command = self.sandbox.command(&self.program);
        command.args(arguments.split(' ')).env("DO_NOT_TRACK", "1");
        command
    }

    fn measure(&self, case: Case) -> Cost {
        eprintln!("{}", self.name);
        let (modules, home) = (self.sandbox.path("node_modules"), self.sandbox.home());
        let stale = match case {
            Case::Cold => vec![modules, home.clone()],
            Case::Warm => vec![modules],
            Case::Nothing => Vec::new(),
        };
        // Moved, not deleted: ext4 is slow to create files while it avoids inodes that were just freed.
        for folder in stale.iter().filter(|folder| folder.exists()) {
            fs::rename(
                folder,
                self.sandbox
                    .root()
                    .join(format!("old-{}", fs::read_dir(self.sandbox.root()).unwrap().count())),
            )
            .unwrap();
        }
        fs::create_dir_all(home).unwrap();
        Command::new("sync").run().ok();
        Cost::of(&self.command(self.frozen))
    }
}

/// The connections that an install with nothing to do makes to the registry's port.
fn connections_of(tool: &Tool, verdaccio: Verdaccio) -> usize {
    let address = verdaccio.url.replace("http://", "");
    drop(verdaccio);
    let listener = TcpListener::bind(address).unwrap();
    listener.set_nonblocking(true).unwrap();
    tool.command("package install").run().ok();
    listener.incoming().map_while(Result::ok).count()
}
