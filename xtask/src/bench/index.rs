//! `cargo xtask bench index`: resolving the same 200 packages from a large static index and from a tenth of it.

use std::fs;
use std::process::ExitCode;

use gdn_tests::{Sandbox, manifest, scoda, sha256_hex};
use serde_json::{Map, Value, json};

use super::measure::{Cost, Table, hardware, megabytes, ratio, seconds};
use super::release_gdn;

const SIZES: [usize; 2] = [500, 5000];
const VERSIONS: usize = 20;
const NEEDED: usize = 200;
const RUNS: usize = 7;

pub(super) fn run(_: &[String]) -> ExitCode {
    let (gdn, sandboxes) = (release_gdn(), SIZES.map(project));
    let resolve = |sandbox: &Sandbox| {
        _ = fs::remove_file(sandbox.path("packages.lock.yaml"));
        _ = fs::remove_dir_all(sandbox.home().join(".goondan"));
        let (cost, outcome) =
            Cost::with_outcome(sandbox.command(&gdn).args(["package", "lock", "--registry", "index.json"]));
        outcome.has(&format!("Locked {NEEDED} packages"));
        cost
    };
    let parse = |sandbox: &Sandbox| {
        Cost::of(sandbox.command("node").args(["-e", "JSON.parse(fs.readFileSync('index.json', 'utf8'))"]))
    };
    let [own, peer] = [&resolve as &dyn Fn(&Sandbox) -> Cost, &parse]
        .map(|measure| sandboxes.each_ref().map(|sandbox| Cost::median((0..RUNS).map(|_| measure(sandbox)))));
    let bytes =
        sandboxes.each_ref().map(|sandbox| sandbox.path("index.json").metadata().unwrap().len() as f64);

    let mut table = Table::new(&["Measure", "500 packages", "5,000 packages"]);
    let mut row = |label: &str, [small, large]: [f64; 2], show: fn(f64) -> String| {
        table.row([label.to_owned(), show(small), show(large)], ratio(large / small, "the smaller"));
    };
    row("index.json", bytes, megabytes);
    row("`gdn lock`", own.map(|cost| cost.wall), seconds);
    row("Its peak memory", own.map(|cost| cost.peak), megabytes);
    row("Node, only parsing the file", peer.map(|cost| cost.wall), seconds);
    row("Its peak memory", peer.map(|cost| cost.peak), megabytes);
    println!("{table}\nMedians of {RUNS} runs. {}", hardware());
    ExitCode::SUCCESS
}

/// A project beside an index of `size` packages. The first [`NEEDED`] require each other, and the project the first.
fn project(size: usize) -> Sandbox {
    let sandbox = Sandbox::new();
    let name = |number: usize| format!("package-{number:04}");
    let package = |number: usize| {
        let end = if number < NEEDED { NEEDED } else { size };
        let needs: Vec<String> =
            [number + 1, 2 * number + 2].into_iter().filter(|&other| other < end).map(name).collect();
        let entry = |minor: usize| {
            let (id, file) =
                (format!("{}@1.{minor}.0", name(number)), format!("{}-1.{minor}.0.scoda", name(number)));
            let range = format!(">=1.{}.0,<2.0.0", minor / 2);
            let wanted: Vec<String> = needs.iter().map(|need| format!("{need}@{range}")).collect();
            let archive = scoda(&id, &wanted.iter().map(String::as_str).collect::<Vec<_>>(), b"rows");
            if number < NEEDED && minor + 1 == VERSIONS {
                sandbox.write(&file, &archive);
            }
            let requires = needs.iter().map(|need| json!({ "name": need, "range": range, "required": true }));
            let entry = json!({
                "url": file, "sha256": sha256_hex(&archive), "size": archive.len(), "content_type": "application/zip",
                "published_at": "2026-01-01T00:00:00Z", "yanked": false, "requires": requires.collect::<Value>(),
            });
            (format!("1.{minor}.0"), entry)
        };
        (name(number), json!({ "versions": (0..VERSIONS).map(entry).collect::<Map<_, _>>() }))
    };
    let index =
        json!({ "schema_version": "1.0.0", "packages": (0..size).map(package).collect::<Map<_, _>>() });
    sandbox
        .write("index.json", format!("{index:#}"))
        .write("package.yaml", manifest("app@1.0.0", &[&name(0)], ""));
    sandbox
}
