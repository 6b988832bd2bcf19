//! What one run of the build script keeps for the next.

use std::collections::BTreeMap;
use std::fs;
use std::process::{Command, Stdio};
use std::time::{Instant, SystemTime};

use gdn_tests::{Run, Sandbox, files_in, noise, tgz};

use super::{prose, set_options};
use crate::build::support::{Package, Setup, runner};
use crate::programs::Programs;

const REFS: [&str; 3] = ["one", "tools", "ui@file:ui"];
const OPTIONS: &str = "one.compress = true\nui = { compress = true, hash = true }";

fn one(version: &str) -> Package {
    let files = [("a.txt", prose(5000)), ("b.bin", noise(900)), ("version", version.into())];
    Package::new(&format!("one@{version}"), tgz(&files))
}

fn tools() -> Package {
    Package::bundle("tools@1.0.0", &[], "values: {n: 1}", &runner("t"))
}

/// A plain archive, a bundle and a folder.
fn project() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.project(&REFS, "").lock(&[one("1.0.0"), tools()]);
    set_options(sandbox.write("ui/a.css", "a".repeat(999)).write("ui/b.css", prose(300)), OPTIONS);
    sandbox
}

fn script(sandbox: &Sandbox) -> Command {
    let mut command = sandbox.warm_script_command();
    command.env("TARGET", "x86_64-unknown-linux-gnu");
    command
}

/// Runs the script, and gives all that rustc and the linker would read.
#[track_caller]
fn output(sandbox: &Sandbox) -> BTreeMap<String, Vec<u8>> {
    script(sandbox).run().ok();
    files_in(&sandbox.path("../out/gdn"))
}

/// [`output`], from an empty `OUT_DIR`. The earlier one is put back afterwards.
#[track_caller]
fn cold_output(sandbox: &Sandbox) -> BTreeMap<String, Vec<u8>> {
    let (out, aside) = (sandbox.path("../out"), sandbox.path("../aside"));
    fs::create_dir_all(&out).and_then(|()| fs::rename(&out, &aside)).unwrap();
    let output = output(sandbox);
    fs::remove_dir_all(&out).and_then(|()| fs::rename(&aside, &out)).unwrap();
    output
}

/// How many blobs the script writes after `change`.
fn blobs_written(sandbox: &Sandbox, change: impl FnOnce()) -> usize {
    let blobs = || {
        let paths = fs::read_dir(sandbox.path("../out/gdn")).unwrap().map(|entry| entry.unwrap().path());
        paths.filter(|path| path.extension().unwrap() == "a").map(|path| fs::File::open(path).unwrap())
    };
    blobs().for_each(|blob| blob.set_modified(SystemTime::UNIX_EPOCH).unwrap());
    change();
    script(sandbox).run().ok();
    assert_eq!(blobs().count(), 4);
    blobs().filter(|blob| blob.metadata().unwrap().modified().unwrap() != SystemTime::UNIX_EPOCH).count()
}

#[test]
fn a_change_to_one_package_neither_reads_nor_writes_the_others() {
    let sandbox = project();
    script(&sandbox).run().ok();
    assert_eq!(blobs_written(&sandbox, || {}), 0);
    assert_eq!(blobs_written(&sandbox, || _ = sandbox.lock(&[one("1.1.0"), tools()])), 1);
    fs::remove_dir_all(sandbox.path("../registry")).unwrap();
    _ = fs::remove_dir_all(sandbox.home().join(".goondan"));
    assert_eq!(blobs_written(&sandbox, || _ = sandbox.write("ui/a.css", "edited")), 1);
    assert_eq!(sandbox.generated()["resources"][0]["entry"], "dist/run.js");
}

#[test]
fn after_any_change_the_output_is_that_of_a_first_build() {
    let sandbox = project();
    let mut last = output(&sandbox);
    let mut check = |what: &str| {
        let now = output(&sandbox);
        assert!(now == cold_output(&sandbox) && now != last, "{what}");
        last = now;
    };
    sandbox.write("ui/a.css", "b".repeat(999));
    check("an edit that keeps the length");
    fs::rename(sandbox.path("ui/b.css"), sandbox.path("ui/0.css")).unwrap();
    check("a new name");
    sandbox.command("chmod").args(["+x", "ui/0.css"]).run().ok();
    check("a new mode");
    sandbox.lock(&[Package { id: "one@1.0.0".into(), ..one("other") }, tools()]);
    check("other bytes under one version");
    sandbox.project(&REFS, "values: {n: 2}");
    check("a value");
    for options in [
        "",
        "one.include = ['a.txt']",
        "one.exclude = ['a.txt']",
        "'*'.exclude = ['b.*']",
        "'*'.hash = true",
        "'*'.compress = true",
        "one.as = 'first'",
        "tools.embed = false",
        OPTIONS,
    ] {
        set_options(&sandbox, options);
        check(options);
    }
}

#[test]
fn a_kept_package_is_still_held_against_the_lockfile() {
    let sandbox = project();
    script(&sandbox).run().ok();
    sandbox.lock(&[one("1.0.0"), tools().needing(&["one@1.0.0"])]);
    script(&sandbox).run().fails("PKG_LOCK_OUTDATED").has("which it does not require");
}

#[test]
fn damage_to_any_kept_file_is_mended() {
    let sandbox = project();
    let expected = output(&sandbox);
    sandbox.write("ui/a.css", "edited");
    let edited = cold_output(&sandbox);
    sandbox.write("ui/a.css", "a".repeat(999));
    let mut kept = files_in(&sandbox.path("../out"));
    kept.retain(|path, _| path.starts_with("gdn-cache/") || path.ends_with(".a"));
    assert_eq!(kept.len(), 8);
    for (path, whole) in &kept {
        let flipped = |at: usize| [&whole[..at], &[!whole[at]], &whole[at + 1..]].concat();
        let is_peer = |other: &&String| *other != path && other[..4] == path[..4];
        let (other, end) = (kept[kept.keys().find(is_peer).unwrap()].clone(), whole.len());
        let (half, longer) = (whole[..end / 2].to_vec(), [&whole[..], b"x"].concat());
        for damaged in [flipped(20), flipped(end / 2), flipped(end - 1), half, longer, Vec::new(), other] {
            sandbox.write(&format!("../out/{path}"), damaged);
            assert!(output(&sandbox) == expected, "{path}");
        }
        fs::remove_file(sandbox.path(&format!("../out/{path}"))).unwrap();
        assert!(output(&sandbox) == expected, "{path}");

        // After an edit, the other files' compressed bytes would come from the earlier blob.
        sandbox.write(&format!("../out/{path}"), flipped(end / 2)).write("ui/a.css", "edited");
        assert!(output(&sandbox) == edited, "{path}");
        assert!(output(sandbox.write("ui/a.css", "a".repeat(999))) == expected, "{path}");
    }
}

#[test]
fn a_run_that_is_killed_at_any_moment_leaves_nothing_that_the_next_one_believes() {
    const KILLS: u32 = 30;
    let sandbox = project();
    let switch_to = |side: usize| {
        sandbox.lock(&[one(["1.0.0", "1.1.0"][side]), tools()]).write("ui/large", prose(20_000 + side));
    };
    let expected = [0, 1].map(|side| {
        switch_to(side);
        cold_output(&sandbox)
    });
    let start = Instant::now();
    output(&sandbox);
    let (span, mut killed) = (start.elapsed(), 0);
    for round in 0..KILLS {
        let side = round as usize % 2;
        switch_to(side);
        let mut child = script(&sandbox).stdout(Stdio::null()).spawn().unwrap();
        std::thread::sleep(span * round / KILLS);
        child.kill().unwrap();
        killed += u32::from(!child.wait().unwrap().success());
        // The next run may be for the same sources, or for those from before the killed one.
        if round % 3 == 0 {
            switch_to(1 - side);
            assert!(output(&sandbox) == expected[1 - side], "round {round}");
            switch_to(side);
        }
        assert!(output(&sandbox) == expected[side], "round {round}");
    }
    assert!(killed > 0);
}
