//! `cargo xtask bench embed`: what embedding costs a host crate.

use std::process::ExitCode;

use gdn_tests::Host;

use super::measure::{Cost, Table, hardware, megabytes, seconds};

pub(super) fn run(_: &[String]) -> ExitCode {
    let host = Host::new("bench-embed");
    host.build().ok();
    let cost = Cost::median((0..3).map(|edit| {
        host.write("src/main.rs", format!("{}// {edit}\n", Host::MAIN));
        Cost::of(&host.cargo("build"))
    }));
    let mut table = Table::new(&["Measure", "Time", "CPU time", "Peak memory"]);
    table.row(["Rebuild", &seconds(cost.wall), &seconds(cost.cpu), &megabytes(cost.peak)], None);
    println!("{}\n\n{table}", hardware());
    ExitCode::SUCCESS
}
