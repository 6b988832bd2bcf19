//! xz, LZMA and raw LZMA2, as the `xz` program writes them.

use gdn_tests::{Run, Sandbox, noise, repository};

use super::{cold_build, empty_crate, files};
use crate::cli::LOCKFILE;
use crate::programs::Programs;

/// A crate with `text.tar`, and `noise.tar`, whose start LZMA2 stores as it is. Each holds `a` and `b`.
fn crate_with_tars() -> Sandbox {
    let sandbox = empty_crate();
    sandbox.write("text/a", "text ".repeat(40_000)).write("text/b", "b");
    sandbox.write("noise/a", noise(200_000)).write("noise/b", "b");
    shell(&sandbox, "for it in text noise; do tar -C $it -cf $it.tar a b; done");
    sandbox
}

fn shell(sandbox: &Sandbox, script: &str) {
    sandbox.command("sh").args(["-ec", script]).run().ok();
}

#[test]
#[ignore = "needs tar and xz"]
fn each_form_is_an_archive_that_turns_the_feature_on() {
    for (name, compress) in [
        ("a.tar.lzma", "xz -F lzma"),
        ("a.tlz", "xz -F lzma --lzma1=lc=0,lp=2,pb=0"),
        ("a.tar.lzma2", "xz -F raw --lzma2=dict=64MiB"),
        ("download", "xz -F raw --lzma2=preset=0"),
        ("a.tar.xz", "xz --delta --x86 --lzma2 -C sha256"),
        ("a.tar.xz", "xz --arm64 --lzma2 -C none --block-size=50000"),
        ("a.tar.xz", "split -b 70000 --filter='xz -C crc32; head -c 8 /dev/zero'"),
    ] {
        for tar in ["text", "noise"] {
            let sandbox = crate_with_tars();
            shell(&sandbox, &format!("{compress} <{tar}.tar >{name}"));
            sandbox.gdn(&format!("add it@file:{name}")).ok().lacks("warning").has("`xz` feature");
            assert_eq!(files(&sandbox, "it"), "a b", "{compress}");
            shell(&sandbox, &format!("cmp {tar}/a ../home/.goondan/bundles/it/0.0.0/a"));
            cold_build(&sandbox).ok();
        }
    }
}

#[test]
#[ignore = "needs tar and xz"]
fn a_stream_that_is_cut_off_or_needs_too_much_memory_is_refused() {
    let sandbox = crate_with_tars();
    for (name, format) in [("a.tar.xz", "xz"), ("a.tar.lzma", "lzma"), ("a.tar.lzma2", "raw --lzma2")] {
        for cut in ["-1", "100000", "20"] {
            shell(&sandbox, &format!("xz -F {format} <noise.tar >whole; head -c {cut} whole >{name}"));
            assert!(!sandbox.gdn(&format!("add it@file:{name}")).is_ok(), "{name} {cut}");
        }
    }
    for (name, options) in [("a.tar.xz", "--lzma2"), ("a.tar.lzma", "-F lzma --lzma1")] {
        shell(&sandbox, &format!("xz -T1 {options}=dict=256MiB,mf=hc3,mode=fast <text.tar >{name}"));
        sandbox.gdn(&format!("add it@file:{name}")).exits(4).has("memory");
    }
}

#[test]
#[ignore = "needs tar and xz"]
fn a_pin_keeps_its_type_and_its_name() {
    let sandbox = crate_with_tars();
    shell(&sandbox, "xz -kF lzma text.tar text/a; gzip <text/a >old.lzma");
    sandbox.gdn("add lone@file:text/a.lzma old@file:old.lzma --decompress").ok();
    assert_eq!([files(&sandbox, "lone"), files(&sandbox, "old")], ["a", "old"]);
    shell(&sandbox, "cmp text/a ../home/.goondan/bundles/lone/0.0.0/a");

    // An earlier release, which recorded no sizes, did not know that extension.
    shell(&sandbox, "grep -vi 'size:' packages.lock.yaml >earlier; mv earlier packages.lock.yaml");
    assert_eq!(files(&sandbox, "old"), "old.lzma");

    // An earlier release pinned a tar in LZMA as a file.
    sandbox.gdn("add it@file:text.tar.lzma").ok();
    let lockfile =
        sandbox.read(LOCKFILE).replace("type: archive", "type: file").replace("\"archive\"", "\"file\"");
    sandbox.write(LOCKFILE, &lockfile).gdn("install").ok();
    assert_eq!([sandbox.read(LOCKFILE), files(&sandbox, "it")], [lockfile, "text.tar.lzma".to_owned()]);
}

#[test]
fn a_file_that_only_begins_as_lzma_does_stays_a_file() {
    let mp3 = &b"\xFF\xFB\x90\x00\x00\x00\x00"[..];
    let (stored_chunk, table) = (b"\x01\x02\x00", b"\0\0\0\x01\0\x07\0\0\0\0\0\0\0\0");
    for start in [mp3, stored_chunk, table] {
        let sandbox = empty_crate();
        sandbox.write("a.bin", [start, &noise(100_000)].concat());
        sandbox.gdn("add it@file:a.bin").ok().lacks("warning").lacks("feature");
        assert_eq!(files(&sandbox, "it"), "a.bin");
    }
}

#[test]
fn no_crate_claims_liblzma() {
    let mut cargo = std::process::Command::new("cargo");
    cargo.args("tree --offline --package gdn-build --features xz".split(' ')).current_dir(repository());
    cargo.run().ok().has("lzma-rust2").lacks("lzma-sys");
}
