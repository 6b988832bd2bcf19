//! The rows on a host's own files: what an edit of one costs, embedded and live.

use std::cell::Cell;

use gdn_tests::Run;

use super::builds::{cells, compare};
use super::host::{Embedder, Host, Profile};
use super::workload::Workload;
use crate::bench::measure::{Table, median, ratio, seconds};

const STYLE: &str = "own.css";

/// One stylesheet of the host's own, beside the workload. rust-embed has both in one folder.
pub(super) fn edit(workload: &Workload, table: &mut Table) {
    let edits = Cell::new(0);
    let restyle = |host: &mut Host<'_>| {
        let folder = if host.embedder == Embedder::RustEmbed { "assets" } else { "own" };
        host.write(
            &format!("{folder}/{STYLE}"),
            &format!("a {{ z-index: {} }}", edits.replace(edits.get() + 1)),
        );
    };
    let mut hosts = [Embedder::GdnWithFolder, Embedder::RustEmbed].map(|it| Host::new(it, workload));
    hosts.iter_mut().for_each(restyle);
    for profile in [Profile::Debug, Profile::Release] {
        let [main] = compare(hosts.first_chunk_mut().unwrap(), profile, Host::edit);
        let costs = compare(&mut hosts, profile, restyle);
        for (host, folder) in hosts.iter().zip(["own", "assets"]) {
            let printed = host.command(host.binary(profile)).arg(STYLE).run().ok().stdout;
            assert_eq!(printed, std::fs::read_to_string(host.folder().join(folder).join(STYLE)).unwrap());
        }
        table.row(
            cells(&format!("Rebuild after an edit of one own file, {}", profile.name()), &costs),
            ratio(costs[0].wall / main.wall, "an edit of main.rs"),
        );
        table.row(cells("An edit of main.rs in that host", &[main]), None);
    }
}

/// The workload as a folder that a debug build reads from disk.
pub(super) fn live(workload: &Workload, table: &mut Table) {
    let mut hosts = [Embedder::GdnLive, Embedder::RustEmbedFromDisk].map(|it| Host::new(it, workload));
    let costs = compare(&mut hosts, Profile::Debug, Host::edit);
    table.row(cells("From disk: rebuild after an edit of main.rs, debug", &costs), None);
    for host in &hosts {
        host.write(&format!("assets/{STYLE}"), "new");
        assert_eq!(host.command(host.binary(Profile::Debug)).arg(STYLE).run().ok().stdout, "new");
        host.write_main(include_str!("lookup.rs.txt"));
        host.cargo_build(Profile::Debug).run().ok();
    }
    let mut paths: Vec<String> = workload.files().into_iter().map(|(path, _)| path + "\n").collect();
    paths.sort_by_cached_key(|path| gdn_tests::sha256_hex(path.as_bytes()));
    let read = |host: &Host<'_>| {
        let figures = host.command(host.binary(Profile::Debug)).run_with(&paths[..64].concat()).ok().json();
        figures[0].as_f64().unwrap()
    };
    let rounds: Vec<_> = (0..3).map(|_| hosts.each_ref().map(read)).collect();
    let [gdn, peer] = [0, 1].map(|host| seconds(median(rounds.iter().map(|round| round[host]))));
    table.row(["From disk: reading a file, debug", &gdn, &peer], None);
}
