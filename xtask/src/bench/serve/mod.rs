//! `cargo xtask bench serve`: gdn's service under load from wrk, beside its peers behind the same axum.

mod assets;
mod host;

use std::path::Path;
use std::process::{Command, ExitCode};

use gdn_tests::tools::Daemon;
use gdn_tests::{Run, files_in, free_port, http};

use super::embed::RUST_EMBED;
use super::measure::{Table, hardware, median, ratio};
use host::{MEMORY_SERVE, TOWER_HTTP};

const SERVERS: [&str; 4] = ["gdn", "memory-serve", "rust-embed", "ServeDir"];
const FILES: [&str; 2] = ["vs/basic-languages/css/css.js", "vs/editor/editor.main.js"];
const RUNS: usize = 15;
const LOAD: [&str; 3] = ["--threads=1", "--connections=16", "--duration=1s"];

pub(super) fn run(arguments: &[String]) -> ExitCode {
    let has = |word: &str| arguments.iter().any(|argument| argument == word);
    let (only_assets, only_build) = (has("assets"), has("--no-run"));
    if arguments.len() != usize::from(only_assets) + usize::from(only_build) {
        eprintln!("usage: cargo xtask bench serve [assets] [--no-run]");
        return ExitCode::from(2);
    }
    eprintln!("building the servers");
    let (peers, assets) = ((!only_assets).then(|| host::build(&FILES)), assets::build());
    if !only_build {
        peers.iter().for_each(|program| compare_with_peers(program));
        assets::compare_with_serve(&assets);
    }
    ExitCode::SUCCESS
}

fn compare_with_peers(program: &Path) {
    let servers = SERVERS.map(|name| {
        let (port, mut command) = (free_port(), on_core(0));
        command.arg(program);
        command.args([name, &format!("127.0.0.1:{port}")]).current_dir(host::folder());
        (format!("http://127.0.0.1:{port}"), Daemon::start(&mut command, port))
    });
    let files = files_in(&host::folder().join("min"));

    let mut table = Table::new(&[&["Measure"][..], &SERVERS].concat());
    for (path, coding) in FILES.into_iter().flat_map(|path| [(path, "identity"), (path, "br")]) {
        eprintln!("measuring {path} as {coding}");
        let urls = servers.each_ref().map(|(server, _)| format!("{server}/{path}"));
        for url in &urls {
            let (body, is_encoded) = get(url, coding);
            assert!(if coding == "br" { is_encoded } else { body == files[path] }, "{url}");
        }
        let rounds: Vec<_> = (0..RUNS).map(|_| urls.each_ref().map(|url| rate(url, coding))).collect();
        let rates = [0, 1, 2, 3].map(|server| median(rounds.iter().map(|round| round[server])));
        let how = if coding == "br" { "Brotli" } else { "plain" };
        let label = format!("A script of {} kB, {how}: requests a second", files[path].len().div_ceil(1000));
        let best = rates[1..].iter().copied().fold(0.0, f64::max);
        table.row(
            [label].into_iter().chain(rates.map(|rate| format!("{rate:.0}"))),
            ratio(rates[0] / best, "the best peer"),
        );
    }
    let [own, peer] = [0, 1].map(|server| {
        files.keys().map(|path| get(&format!("{}/{path}", servers[server].0), "br").0.len()).sum::<usize>()
    });
    let plain: usize = files.values().map(Vec::len).sum();
    table.row(
        [
            format!("Bytes sent with Brotli, for all {} files of {plain} bytes", files.len()),
            own.to_string(),
            peer.to_string(),
        ],
        ratio(own as f64 / peer as f64, "memory-serve"),
    );
    println!(
        "{table}\nMedians of {RUNS} runs of `wrk {}`. memory-serve {MEMORY_SERVE}, rust-embed {RUST_EMBED}, \
         tower-http {TOWER_HTTP}. {}",
        LOAD.join(" "),
        hardware()
    );
}

/// Keeps the program that follows on one core. Else the scheduler's choices outweigh the servers' differences.
fn on_core(core: u8) -> Command {
    let mut command = Command::new("taskset");
    command.args(["--cpu-list", &core.to_string()]);
    command
}

/// The body, and whether it is encoded.
fn get(url: &str, coding: &str) -> (Vec<u8>, bool) {
    let response = http("GET", url, &[("accept-encoding", coding)], b"").unwrap();
    assert_eq!(response.status, 200, "{url}");
    (response.body, response.headers.contains_key("content-encoding"))
}

/// Requests a second, all of which must succeed.
fn rate(url: &str, coding: &str) -> f64 {
    let mut wrk = on_core(1);
    wrk.arg("wrk").args(LOAD).args(["--header", &format!("accept-encoding: {coding}"), url]);
    let report = wrk.run().ok().lacks("Non-2xx").lacks("Socket errors").stdout;
    report.lines().find_map(|line| line.strip_prefix("Requests/sec:")?.trim().parse().ok()).unwrap()
}
