//! How the build script's time and memory grow with the package.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use gdn_tests::tools::cached;
use gdn_tests::{Pin, Run, lockfile};
use serde_json::Value;

use super::host::{Embedder, Host, Profile};
use super::workload::EDITOR;
use crate::bench::measure::{Cost, Table, megabytes, ratio, seconds};

const COPIES: u32 = 10;

pub(super) fn table() -> Table {
    let mut table = Table::new(&["Measure", "1 copy", &format!("{COPIES} copies")]);
    for (embedder, how, runs) in [(Embedder::Gdn, "", 3), (Embedder::GdnCompressed, ", compressing", 1)] {
        let host = Host::new(embedder, &EDITOR);
        let script = build_script(&host);
        let out = host.folder().join("out");
        let [one, many] = [1, COPIES].map(|copies| {
            let (id, archive) = (format!("{}@{}", EDITOR.package, EDITOR.version), archive(copies));
            let pin = Pin::new(&id, &host.resolved(&archive), &fs::read(&archive).unwrap());
            host.write("packages.lock.yaml", &lockfile(&[pin]));
            let mut command = host.command(&script);
            command.env("CARGO_MANIFEST_DIR", host.folder()).env("OUT_DIR", &out);
            // A vendored archive is read in place, like one in a warm store.
            command.env("TARGET", "x86_64-unknown-linux-gnu").env("GDN_VENDOR", archive);
            Cost::median((0..runs).map(|_| {
                fs::create_dir_all(&out).unwrap();
                let cost = Cost::of(&command);
                fs::remove_dir_all(&out).unwrap();
                cost
            }))
        });
        let time = |cost: Cost| format!("{} ({} CPU)", seconds(cost.wall), seconds(cost.cpu));
        table.row(
            [format!("Time{how}"), time(one), time(many)],
            ratio(many.wall / one.wall / f64::from(COPIES), "the time for each copy"),
        );
        table.row(
            [format!("Peak memory{how}"), megabytes(one.peak), megabytes(many.peak)],
            ratio(many.peak / one.peak, "one copy"),
        );
    }
    table
}

/// The host's build script, as the release profile compiles it.
fn build_script(host: &Host<'_>) -> PathBuf {
    let messages = host.cargo_build(Profile::Release).arg("--message-format=json").run().ok().stdout;
    let mut messages = messages.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    let script = messages.rfind(|message| message["target"]["kind"][0] == "custom-build").unwrap();
    script["filenames"][0].as_str().unwrap().into()
}

/// A package with `copies` of editor, each in its own folder.
fn archive(copies: u32) -> PathBuf {
    let folder = cached(&format!("editor-times-{copies}"), |folder| {
        let (package, editor) = (folder.join("package"), EDITOR.unpacked(EDITOR.version));
        _ = fs::remove_dir_all(&package);
        fs::create_dir(&package).unwrap();
        fs::copy(editor.join("package.json"), package.join("package.json")).unwrap();
        for copy in 0..copies {
            Command::new("cp").arg("-rl").arg(&editor).arg(package.join(copy.to_string())).run().ok();
        }
        let arguments =
            ["--hard-dereference", "--use-compress-program=gzip -1", "-cf", "package.tgz", "package"];
        Command::new("tar").args(arguments).current_dir(folder).run().ok();
        fs::remove_dir_all(package).unwrap();
    });
    folder.join("package.tgz")
}
