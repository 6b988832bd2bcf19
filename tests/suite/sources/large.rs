//! A single file that must never be in memory.

use std::io::Write;
use std::process::Command;

use gdn_tests::{Run, Server};

use super::empty_crate;
use crate::build::support::after;
use crate::programs::Programs;

const MEGABYTES: usize = 900;

#[test]
#[ignore = "needs GNU time, and writes 3 GB"]
fn a_900_mb_file_is_added_and_embedded_in_under_100_mb_of_memory() {
    let server = Server::raw(|_, stream| {
        write!(stream, "HTTP/1.1 200 OK\r\ncontent-length: {}\r\n\r\n", MEGABYTES << 20)?;
        let piece = gdn_tests::noise(1 << 20);
        (0..MEGABYTES).try_for_each(|_| stream.write_all(&piece))
    });
    let sandbox = empty_crate();
    let peak_kilobytes = |command: Command| {
        after("", "set -- time -f %M -o ../peak \"$@\"", &command).run().ok();
        sandbox.read("../peak").trim().parse::<u64>().unwrap()
    };
    let in_add = peak_kilobytes(sandbox.gdn_command(&format!("add model@{}", server.url("/model.onnx"))));
    std::fs::remove_dir_all(sandbox.home().join(".goondan")).unwrap();
    let in_build = peak_kilobytes(sandbox.script_command());
    assert_eq!(sandbox.generated()["packages"][0]["bytes"], MEGABYTES << 20);
    println!("peak memory: {in_add} KB in `gdn add`, {in_build} KB in the build script");
    assert!(in_add.max(in_build) < 100_000);
}
