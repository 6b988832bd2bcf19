//! `cargo xtask bench scaling [KIND…]`: the processor time of ten times the packages, variants and patterns.
//!
//! It runs debug builds, as Cargo does a build script, and fails if any time grows more than twelvefold. Each figure is
//! the least of three runs, or of `GDN_RUNS`.

use std::fs;
use std::process::{Command, ExitCode};

use gdn_tests::{MockRegistry, Response, Run, Sandbox, manifest, repository, target_dir};

use super::measure::{Table, hardware, ratio, seconds};

const MAX_GROWTH: f64 = 12.0;

/// Stands for the build script among the commands.
const BUILD: &str = "build script";

/// A kind of project that can be of any size.
struct Kind {
    name: &'static str,
    /// The smaller of its two sizes.
    size: usize,
    write: fn(&Sandbox, &MockRegistry, usize),
    /// They run in this order, with no lockfile, store or `OUT_DIR` before the first.
    commands: &'static [&'static str],
}

const KINDS: &[Kind] = &[
    Kind {
        name: "packages",
        size: 200,
        write: packages,
        commands: &["install", "install", "validate", BUILD, BUILD, "why p0", "list --all", "sbom", "vendor"],
    },
    Kind {
        name: "URLs",
        size: 200,
        write: urls,
        commands: &["install", "install", "validate", BUILD, "list"],
    },
    Kind { name: "folders", size: 200, write: folders, commands: &["validate", BUILD] },
    Kind {
        name: "variants",
        // A download may have 256.
        size: 25,
        write: variants,
        commands: &["install", "install", "validate", BUILD, "list"],
    },
    Kind { name: "patterns", size: 300, write: patterns, commands: &["validate", BUILD] },
];

pub(super) fn run(wanted: &[String]) -> ExitCode {
    Command::new("cargo").args(["build", "--workspace", "--bins"]).current_dir(repository()).run().ok();
    let (mut table, mut is_linear) = (Table::new(&["Project", "Command", "Small", "Ten times that"]), true);
    for kind in KINDS.iter().filter(|kind| wanted.is_empty() || wanted.iter().any(|name| name == kind.name)) {
        let [small, large] = [kind.size, kind.size * 10].map(|size| measure(kind, size));
        for (index, command) in kind.commands.iter().enumerate() {
            let again = if kind.commands[..index].contains(command) { ", again" } else { "" };
            let (small, large) = (small[index], large[index]);
            let cells = [
                format!("{} {}", kind.size, kind.name),
                format!("{command}{again}"),
                seconds(small),
                seconds(large),
            ];
            table.row(cells, ratio(large / small, "the time"));
            is_linear &= large / small <= MAX_GROWTH;
        }
    }
    print!("{}\n\n{table}", hardware());
    if is_linear { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// Returns the least processor time that each command of `kind` has taken.
fn measure(kind: &Kind, size: usize) -> Vec<f64> {
    let (sandbox, registry) = (Sandbox::new(), MockRegistry::new());
    registry.intercept(|request| {
        request.path.ends_with(".txt").then(|| Response::new(200, request.path.clone()))
    });
    sandbox.write(".goondanrc", format!("registry: {}", registry.url(""))).write("Cargo.toml", CARGO_TOML);
    (kind.write)(&sandbox, &registry, size);
    let mut least = vec![f64::MAX; kind.commands.len()];
    for _ in 0..gdn_tests::setting("GDN_RUNS", 3) {
        _ = fs::remove_file(sandbox.path("packages.lock.yaml"));
        for folder in ["../home/.goondan", "../out", "gdn-vendor"] {
            _ = fs::remove_dir_all(sandbox.path(folder));
        }
        fs::create_dir(sandbox.path("../out")).unwrap();
        for (command, least) in kind.commands.iter().zip(&mut least) {
            *least = least.min(processor_time(&sandbox, command));
            eprintln!("{size} {}, {command}: {}", kind.name, seconds(*least));
        }
    }
    least
}

/// bash measures it, since GNU time has steps of 10 ms.
fn processor_time(sandbox: &Sandbox, command: &str) -> f64 {
    let mut bash = sandbox.command("bash");
    bash.args(["-c", "TIMEFORMAT='%3U %3S'; time \"$@\"", "bash"]);
    if command == BUILD {
        bash.arg(target_dir().join("debug/build-script"));
        bash.env("CARGO_MANIFEST_DIR", sandbox.path("")).env("OUT_DIR", sandbox.path("../out"));
    } else {
        bash.arg(target_dir().join("debug/gdn")).args(command.split(' '));
    }
    let report = bash.run().ok().stderr;
    report.lines().last().unwrap().split(' ').map(|number| number.parse::<f64>().unwrap()).sum()
}

const CARGO_TOML: &str = "[package]\nname = \"app\"\nversion = \"1.0.0\"\n";

fn depend_on(sandbox: &Sandbox, references: impl Iterator<Item = String>) {
    let references: Vec<String> = references.collect();
    let references: Vec<&str> = references.iter().map(String::as_str).collect();
    sandbox.write("package.yaml", manifest("app@1.0.0", &references, "dist: []"));
}

/// The project requires each package, and all but the first require an earlier one.
fn packages(sandbox: &Sandbox, registry: &MockRegistry, count: usize) {
    for index in 0..count {
        let earlier = format!("p{}@^1.0.0", index / 2);
        registry.bundle(&format!("p{index}@1.0.0"), &[earlier.as_str()][..index.min(1)]);
    }
    depend_on(sandbox, (0..count).map(|index| format!("p{index}@^1.0.0")));
}

fn urls(sandbox: &Sandbox, registry: &MockRegistry, count: usize) {
    depend_on(sandbox, (0..count).map(|index| format!("p{index}@{}/{index}.txt", registry.url(""))));
}

/// Each folder has options of its own.
fn folders(sandbox: &Sandbox, _: &MockRegistry, count: usize) {
    let mut options = format!("{CARGO_TOML}[package.metadata.gdn.packages]\n");
    for index in 0..count {
        sandbox.write(&format!("own/{index}/a.txt"), index.to_string());
        options += &format!("p{index}.include = [\"*.txt\"]\n");
    }
    depend_on(
        sandbox.write("Cargo.toml", options),
        (0..count).map(|index| format!("p{index}@file:own/{index}")),
    );
}

/// A feature chooses each variant but the last.
fn variants(sandbox: &Sandbox, registry: &MockRegistry, count: usize) {
    let mut features = format!("{CARGO_TOML}[features]\n");
    let mut spec = format!(
        "dist: []\ndownloads:\n  sdk:\n    version: '1'\n    url: {}/{{variant}}.txt\n    variants:\n",
        registry.url("")
    );
    for index in 1..count {
        features += &format!("f{index} = []\n");
        spec += &format!("      v{index}: cfg(feature = \"f{index}\")\n");
    }
    spec += "      other: cfg(all())";
    sandbox.write("Cargo.toml", features).write("package.yaml", manifest("app@1.0.0", &[], &spec));
}

/// The folder has two files for each `include` pattern. A tenth as many `exclude` patterns have wildcards.
fn patterns(sandbox: &Sandbox, _: &MockRegistry, count: usize) {
    for index in 0..count * 2 {
        sandbox.write(&format!("icons/{}/icon-{index}.svg", index % 20), format!("<svg id='{index}'/>"));
    }
    let include: Vec<String> = (0..count).map(|index| format!("{}/icon-{index}.svg", index % 20)).collect();
    let exclude: Vec<String> = (0..count / 10).map(|index| format!("**/*-{index}.svg")).collect();
    let options =
        format!("[package.metadata.gdn.packages.icons]\ninclude = {include:?}\nexclude = {exclude:?}");
    depend_on(
        sandbox.write("Cargo.toml", format!("{CARGO_TOML}{options}")),
        ["icons@file:icons".to_owned()].into_iter(),
    );
}
