//! The rows that measure the built program.

use gdn_tests::Run;

use super::host::{COLUMNS, Embedder, Host, Profile};
use super::workload::Workload;
use crate::bench::measure::{Table, median, ratio, seconds};

pub(super) fn size(workload: &Workload, table: &mut Table) {
    let size = |embedder| {
        let host = Host::new(embedder, workload);
        host.build(Profile::Release);
        host.binary(Profile::Release).metadata().unwrap().len() as f64
    };
    let files = workload.files();
    let payload: f64 = files.iter().map(|(_, len)| *len as f64).sum();
    let sizes = COLUMNS.map(size);
    let overhead = format!("{} over payload and empty crate", kilobytes(sizes[0] - sizes[3] - payload));
    table.row(cells("Binary size", sizes.map(kilobytes)), overhead);

    let [gdn, deflate, zstd] = [
        Embedder::GdnCompressed,
        Embedder::RustEmbedCompressed("deflate"),
        Embedder::RustEmbedCompressed("zstd"),
    ]
    .map(size);
    table.row(
        cells("Binary size, compressed", [gdn, deflate].map(kilobytes)),
        ratio(gdn / deflate, "rust-embed"),
    );
    table.row(cells("The same, with rust-embed set to zstd", [gdn, zstd].map(kilobytes)), None);
}

/// From a path to its bytes, in a fixed shuffled order. A few paths stay in the processor's caches; all may not.
pub(super) fn lookup(workload: &Workload, table: &mut Table) {
    let mut paths: Vec<String> = workload.files().into_iter().map(|(path, _)| path + "\n").collect();
    paths.sort_by_cached_key(|path| gdn_tests::sha256_hex(path.as_bytes()));
    let hosts = [Embedder::Gdn, Embedder::RustEmbed, Embedder::IncludeDir].map(|embedder| {
        let host = Host::new(embedder, workload);
        host.write_main(include_str!("lookup.rs.txt"));
        host.cargo_build(Profile::Release).run().ok();
        host
    });
    let measure = |paths: &[String]| {
        let run = |host: &Host<'_>| {
            host.command(host.binary(Profile::Release)).run_with(&paths.concat()).ok().json()
        };
        let rounds: Vec<_> = (0..5).map(|_| hosts.each_ref().map(run)).collect();
        [0, 1].map(|figure| {
            [0, 1, 2].map(|host| median(rounds.iter().map(|round| round[host][figure].as_f64().unwrap())))
        })
    };
    let ([all, allocations], [few, _]) = (measure(&paths), measure(&paths[..64]));
    for (name, times) in [("Lookup, of every path", all), ("Lookup, of the same 64 paths", few)] {
        let comparison = ratio(times[1] / times[0], "faster than rust-embed");
        table.row(cells(name, times.map(seconds)), comparison);
    }
    table.row(cells("Allocations in a lookup", allocations.map(|count| count.to_string())), None);
}

fn cells<const N: usize>(measure: &str, figures: [String; N]) -> impl Iterator<Item = String> {
    [measure.to_owned()].into_iter().chain(figures)
}

fn kilobytes(bytes: f64) -> String {
    format!("{:.0} kB", bytes / 1e3)
}
