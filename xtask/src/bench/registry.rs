//! `cargo xtask bench registry`: `gdn registry serve` under load from wrk, beside Verdaccio.

use std::fs;
use std::process::{Command, ExitCode};

use gdn_tests::tools::{Daemon, GdnServer, Verdaccio};
use gdn_tests::{Run, Sandbox, http, noise, publish_body, tgz};
use serde_json::json;

use super::measure::{Table, hardware, median, megabytes, ratio};
use super::release_gdn;

const VERSIONS: usize = 20;
const RUNS: usize = 3;
const LOAD: [&str; 3] = ["--threads=1", "--connections=32", "--duration=5s"];

pub(super) fn run(_: &[String]) -> ExitCode {
    let sandbox = Sandbox::new();
    let (ours, verdaccio) = (GdnServer::start(release_gdn(), &sandbox, ""), Verdaccio::start("10mb"));
    for minor in 0..VERSIONS {
        let manifest =
            json!({ "name": "sample", "version": format!("1.{minor}.0"), "description": "A sample" });
        let archive = tgz(&[("package.json", manifest.to_string().into_bytes()), ("data", noise(10_000))]);
        let body = publish_body(manifest.clone(), &archive).to_string();
        assert_eq!(ours.ask("PUT", "/sample", GdnServer::TOKEN, body.as_bytes()).status, 201);
        verdaccio.publish(manifest, &archive);
    }

    let mut table = Table::new(&["Measure", "gdn", "Verdaccio"]);
    for (label, path) in [
        (format!("Metadata with {VERSIONS} versions, requests a second"), "/sample"),
        ("A tarball of 10 kB, requests a second".to_owned(), "/sample/-/sample-1.0.0.tgz"),
    ] {
        eprintln!("measuring {path}");
        // The first round warms Node's compiler up.
        let rounds: Vec<_> =
            (0..=RUNS).map(|_| [&ours.url, &verdaccio.url].map(|url| rate(url, path))).collect();
        let [own, peer] = [0, 1].map(|server| median(rounds[1..].iter().map(|round| round[server])));
        table.row([label, format!("{own:.0}"), format!("{peer:.0}")], ratio(own / peer, "Verdaccio's"));
    }
    let [own, peer] = [&ours.daemon, &verdaccio.daemon].map(peak_memory);
    table.row(["Peak memory".to_owned(), megabytes(own), megabytes(peer)], ratio(peer / own, "less"));
    println!(
        "{table}\nMedians of {RUNS} runs of `wrk {}`, on the servers' own cores. {}",
        LOAD.join(" "),
        hardware()
    );
    ExitCode::SUCCESS
}

/// Requests a second, all of which must succeed.
fn rate(server: &str, path: &str) -> f64 {
    let url = format!("{server}{path}");
    assert!(http("GET", &url, &[], b"").unwrap().body.len() > 5000, "{url}");
    let report = Command::new("wrk").args(LOAD).arg(url).run().ok().lacks("Non-2xx").stdout;
    report.lines().find_map(|line| line.strip_prefix("Requests/sec:")?.trim().parse().ok()).unwrap()
}

fn peak_memory(daemon: &Daemon) -> f64 {
    let status = fs::read_to_string(format!("/proc/{}/status", daemon.0.id())).unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    line.trim_end_matches("kB").trim().parse::<f64>().unwrap() * 1024.0
}
