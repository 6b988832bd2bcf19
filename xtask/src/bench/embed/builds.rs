//! The rows that time `cargo build`.

use std::process::Command;

use gdn_tests::{Run, Server};

use super::host::{COLUMNS, Embedder, Host, Profile};
use super::workload::Workload;
use crate::bench::measure::{Cost, Table, megabytes, ratio, seconds};

/// A release build with no `target/`, once. The crates' sources and the archive are on disk already.
pub(super) fn first_build(workload: &Workload, table: &mut Table) {
    let build = |embedder| {
        let host = Host::new(embedder, workload);
        _ = std::fs::remove_dir_all(host.target_dir());
        host.build(Profile::Release)
    };
    let (costs, with_curl) = (COLUMNS.map(build), build(Embedder::GdnWithCurl));
    let beside_peer = |cost: Cost| ratio(cost.wall / costs[1].wall, "rust-embed");
    table.row(cells("First release build", &costs), beside_peer(costs[0]));
    table.row(cells("The same, with `curl`", &[with_curl]), beside_peer(with_curl));

    let count = |embedder| Host::new(embedder, workload).crates();
    let (counts, with_curl) = (COLUMNS.map(count), count(Embedder::GdnWithCurl));
    table.row(
        ["Crates, the host included".to_owned()].into_iter().chain(counts.map(|count| count.to_string())),
        None,
    );
    table.row(["The same, with `curl`", &with_curl.to_string()], None);
    first_build_with_download(workload, table);
}

/// Times a first build that also downloads the archive from loopback. The peer does so in its own build.rs.
fn first_build_with_download(workload: &Workload, table: &mut Table) {
    let server =
        Server::files([("/package.tgz", std::fs::read(workload.archive(workload.version)).unwrap())]);
    let hosts = [Embedder::Gdn, Embedder::RustEmbedDownloading].map(|embedder| Host::new(embedder, workload));
    let costs = hosts.each_ref().map(|host| {
        host.download_from(&server.url("/package.tgz"));
        _ = std::fs::remove_dir_all(host.target_dir());
        let cost = host.build(Profile::Release);
        assert_eq!(server.take_requests().len(), 1, "the build downloads the archive once");
        cost
    });
    table.row(
        cells("First release build that downloads the archive", &costs),
        ratio(costs[1].wall / costs[0].wall, "as fast as rust-embed with reqwest"),
    );
    let [gdn, peer] = hosts.map(|host| host.crates().to_string());
    table.row(["Its crates", &gdn, &peer], None);
}

pub(super) fn rebuild(workload: &Workload, table: &mut Table) {
    // The host without `fetch` shows Cargo's own share, which grows with the number of crates in the lockfile.
    let embedders = [
        Embedder::Gdn,
        Embedder::RustEmbed,
        Embedder::IncludeDir,
        Embedder::Empty,
        Embedder::GdnWithoutFetch,
    ];
    let mut hosts = embedders.map(|embedder| Host::new(embedder, workload));
    for profile in [Profile::Debug, Profile::Release] {
        let [costs @ .., without_fetch] = compare(&mut hosts, profile, Host::edit);
        let [gdn, rust_embed, include_dir, empty] = costs;
        let beside_empty = |cost: Cost| {
            (profile == Profile::Release).then(|| ratio(cost.wall / empty.wall, "the empty crate"))
        };
        table.row(cells(&format!("Rebuild after an edit, {}", profile.name()), &costs), beside_empty(gdn));
        if profile == Profile::Release {
            table.row([""], ratio(rust_embed.wall / gdn.wall, "faster than rust-embed"));
            table.row([""], ratio(include_dir.wall / gdn.wall, "faster than include_dir"));
            table.row(
                ["Its peak memory".to_owned()].into_iter().chain(costs.map(|cost| megabytes(cost.peak))),
                ratio(gdn.peak / rust_embed.peak, "rust-embed"),
            );
        }
        table.row(cells("The same rebuild, without `fetch`", &[without_fetch]), beside_empty(without_fetch));
    }
    let [portable] = compare(&mut [Host::new(Embedder::GdnPortable, workload)], Profile::Release, Host::edit);
    table.row(cells("Rebuild after an edit, release, `GDN_PORTABLE=1`", &[portable]), None);
    table.row(["Its peak memory", &megabytes(portable.peak)], None);
    let [costs @ .., _] = compare(&mut hosts, Profile::Release, |_| {});
    table.row(cells("Release build with nothing to do", &costs), None);
}

/// The locked version goes back and forth between two, both in the store.
pub(super) fn upgrade(workload: &Workload, table: &mut Table) {
    let switch = |host: &mut Host<'_>| {
        host.switch_to(if host.version == workload.version { workload.previous } else { workload.version });
    };
    let mut hosts = [Embedder::Gdn, Embedder::RustEmbed, Embedder::IncludeDir]
        .map(|embedder| Host::new(embedder, workload));
    hosts[0].build(Profile::Release);
    switch(&mut hosts[0]);
    let costs = compare(&mut hosts, Profile::Release, switch);
    table.row(
        cells("Release rebuild after a change of version", &costs),
        ratio(costs[1].wall / costs[0].wall, "faster than rust-embed"),
    );
}

/// The median cost of a build after `change`. The hosts take turns, so that a busy spell hits them alike.
pub(super) fn compare<'a, const N: usize>(
    hosts: &mut [Host<'a>; N],
    profile: Profile,
    change: impl Fn(&mut Host<'a>),
) -> [Cost; N] {
    hosts.iter().for_each(|host| _ = host.build(profile));
    let mut costs = [const { Vec::new() }; N];
    for _ in 0..3 {
        for (host, costs) in hosts.iter_mut().zip(&mut costs) {
            // Else this host would pay for writing out what the one before has built.
            Command::new("sync").run().ok();
            let is_slow =
                matches!(host.embedder, Embedder::GdnPortable | Embedder::RustEmbed | Embedder::IncludeDir);
            for _ in 0..if is_slow { 1 } else { 5 } {
                change(host);
                costs.push(host.build(profile));
            }
        }
    }
    costs.map(Cost::median)
}

pub(super) fn cells(measure: &str, costs: &[Cost]) -> Vec<String> {
    let times = costs.iter().map(|cost| format!("{} ({} CPU)", seconds(cost.wall), seconds(cost.cpu)));
    [measure.to_owned()].into_iter().chain(times).collect()
}
