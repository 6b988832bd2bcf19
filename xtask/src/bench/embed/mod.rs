//! `cargo xtask bench embed [ROW…] [WORKLOAD…]`: what embedding costs a host, beside rust-embed and include_dir.
//!
//! The hosts are generated under `target/bench/embed`, so the peers never enter this workspace.

mod builds;
mod host;
mod own;
mod runtime;
mod scale;
mod workload;

use std::path::PathBuf;
use std::process::ExitCode;

use super::measure::{Table, hardware};
pub(super) use host::RUST_EMBED;
use host::{INCLUDE_DIR, REQWEST};
pub(super) use workload::EDITOR;
use workload::{WORKLOADS, Workload};

/// Measures one workload, and adds its rows.
type Rows = fn(&Workload, &mut Table);

/// First builds come first, since the others reuse what they compile.
const ROWS: [(&str, Rows); 7] = [
    ("first-build", builds::first_build),
    ("rebuild", builds::rebuild),
    ("own-file", own::edit),
    ("live", own::live),
    ("upgrade", builds::upgrade),
    ("size", runtime::size),
    ("lookup", runtime::lookup),
];

pub(super) fn run(arguments: &[String]) -> ExitCode {
    let rows: Vec<&str> = ROWS.iter().map(|(name, _)| *name).chain(["scale"]).collect();
    let workloads: Vec<&str> = WORKLOADS.iter().map(|workload| workload.name).collect();
    let is_named = |name: &str| arguments.iter().any(|argument| argument == name);
    if arguments.iter().any(|name| !rows.contains(&name.as_str()) && !workloads.contains(&name.as_str())) {
        eprintln!("usage: cargo xtask bench embed [{}]… [{}]…", rows.join("|"), workloads.join("|"));
        return ExitCode::from(2);
    }
    let is_chosen = |name: &str, among: &[&str]| is_named(name) || !among.iter().any(|name| is_named(name));

    println!("{} rust-embed {RUST_EMBED}, include_dir {INCLUDE_DIR}, reqwest {REQWEST}.", hardware());
    let chosen: Vec<_> = ROWS.iter().filter(|(name, _)| is_chosen(name, &rows)).collect();
    for workload in
        WORKLOADS.iter().filter(|workload| !chosen.is_empty() && is_chosen(workload.name, &workloads))
    {
        let mut table = Table::new(&["Measure", "gdn", "rust-embed", "include_dir", "Empty crate"]);
        for (name, measure) in &chosen {
            eprintln!("measuring {name} on {}", workload.name);
            measure(workload, &mut table);
        }
        print!("\n{workload}\n\n{table}");
    }
    if is_chosen("scale", &rows) {
        eprintln!("measuring scale");
        print!(
            "\nThe build script alone, on one archive that holds copies of **editor**.\n\n{}",
            scale::table()
        );
    }
    ExitCode::SUCCESS
}

/// The folder of everything that this benchmark generates.
fn folder() -> PathBuf {
    gdn_tests::target_dir().join("bench").join("embed")
}
