//! What packers and compressors write is read correctly, or refused with the true reason.

use std::collections::BTreeMap;

use flate2::Crc;
use gdn_tests::bad::{Tar, ZipEntry, bzip2, gzip, zip};
use gdn_tests::{Outcome, Run, Sandbox, files_in, manifest, noise};

use super::{CARGO_TOML, cold_build, empty_crate, files};
use crate::cli::LOCKFILE;
use crate::programs::Programs;

/// Adds `bytes` as the package `it`, from a file called `name`.
fn add(name: &str, bytes: &[u8], flags: &str) -> (Sandbox, Outcome) {
    let sandbox = empty_crate();
    let outcome = sandbox.write(name, bytes).gdn(&format!("add it@file:{name} {flags}"));
    (sandbox, outcome)
}

fn installed(sandbox: &Sandbox) -> BTreeMap<String, Vec<u8>> {
    files_in(&sandbox.path("../home/.goondan/bundles/it/0.0.0"))
}

/// Asserts that `bytes` are added without a warning, and hold exactly the files `expected`.
#[track_caller]
fn assert_holds(name: &str, bytes: &[u8], expected: &[(&str, &[u8])]) {
    let (sandbox, outcome) = add(name, bytes, "");
    outcome.ok().lacks("warning");
    let expected = expected.iter().map(|(path, content)| (path.to_string(), content.to_vec())).collect();
    assert_eq!(installed(&sandbox), expected);
}

#[test]
fn a_sparse_file_is_expanded_in_each_pax_version() {
    let with = |records: &[(&str, &str)], content: &[u8]| {
        Tar::default().pax_records(records).entry(b'0', "GNUSparseFile.0/f", "", content).gz()
    };
    let (name, size) = (("GNU.sparse.name", "f"), ("GNU.sparse.size", "9"));
    let (offset, len) = ("GNU.sparse.offset", "GNU.sparse.numbytes");
    for archive in [
        with(&[("path", "f"), size, (offset, "1"), (len, "2"), (offset, "5"), (len, "1")], b"abc"),
        with(&[name, size, ("GNU.sparse.numblocks", "3"), ("GNU.sparse.map", "1,2,5,1,9,0")], b"abc"),
        Tar::default().sparse("f", 9, "2\n1\n2\n5\n1\n", b"abc").gz(),
    ] {
        assert_holds("a.tgz", &archive, &[("f", b"\0ab\0\0c\0\0\0")]);
    }
}

#[test]
fn odd_tar_headers_hide_no_file() {
    // An attribute may hold line ends, and the size after it must still count.
    let records = [("SCHILY.xattr.user.compress", "a\nb"), ("size", "3"), ("VENDOR.note", "x")];
    let mut tar = Tar::default().pax_records(&records).file("a", "");
    tar.0.extend([&b"abc"[..], &[0; 509]].concat());
    tar.0.extend(Tar::header(b'5', "folder/", "", 1024));
    let tar = tar.file("b", "b").entry(b'V', "label", "", b"").entry(b'D', "listed/", "", b"Yc\0\0");
    let tar = tar.entry(b'X', "solaris", "", b"10 path=c\n").file("short", "c");
    assert_holds("a.tgz", &tar.gz(), &[("a", b"abc"), ("b", b"b"), ("c", b"c")]);
}

#[test]
fn padding_or_a_signature_may_follow_a_compressed_tar() {
    let tar = [Tar::default().file("a", "a").0, vec![0; 1024]].concat();
    for compress in [gzip, bzip2] {
        for trailer in [&[0; 700][..], b"signed"] {
            let members = [&compress(&tar[..300]), &compress(b""), &compress(&tar[300..]), trailer];
            assert_holds("a", &members.concat(), &[("a", b"a")]);
        }
    }
}

#[test]
fn a_zip_whose_count_has_overflowed_gives_every_file() {
    let folder = ZipEntry::new("d/", "");
    let mut entries = vec![folder; 65_536];
    entries.extend(["a", "b", "c"].map(|name| ZipEntry::new(name, name)));
    assert_holds("a.zip", &zip(&entries), &[("a", b"a"), ("b", b"b"), ("c", b"c")]);
}

#[test]
fn zip_names_and_folders_are_read_as_unzip_reads_them() {
    let with_unicode_path = |name: &str, checked: &str, unicode: &str| {
        let mut crc = Crc::new();
        crc.update(checked.as_bytes());
        let start = [0x75, 0x70, 5 + unicode.len() as u8, 0, 1];
        let extra = [&start[..], &crc.sum().to_le_bytes(), unicode.as_bytes()].concat();
        ZipEntry { extra, ..ZipEntry::new(name, "") }
    };
    let archive = zip(&[
        ZipEntry::new("/", ""),
        ZipEntry { mode: 0o040_755, ..ZipEntry::new("unix", "") },
        ZipEntry { mode: 0, dos_attributes: 0x10, ..ZipEntry::new("dos", "") },
        ZipEntry { name: b"dos/caf\x82\xE1".to_vec(), ..ZipEntry::new("", "") },
        with_unicode_path("unix/??", "unix/??", "unix/지도"),
        with_unicode_path("renamed", "before", "stale"),
    ]);
    let expected: [(&str, &[u8]); 3] = [("dos/caféß", b""), ("unix/지도", b""), ("renamed", b"")];
    assert_holds("a.zip", &archive, &expected);

    let launcher = [b"#!/bin/sh\nexec java -jar \"$0\"\n", &archive[..]].concat();
    assert_holds("a.jar", &launcher, &expected);
    assert_holds("tool", &launcher, &[("tool", &launcher)]);
}

#[test]
fn a_program_in_a_zip_without_modes_is_executable() {
    let bare = |name: &str, content: &str| ZipEntry { mode: 0, ..ZipEntry::new(name, content) };
    let entries =
        [bare("elf", "\x7FELF and more"), bare("sh", "#!"), bare("text", "t"), ZipEntry::new("x", "#!")];
    let (sandbox, _) = add("a.zip", &zip(&entries), "");
    assert_eq!(files(&sandbox, "it"), "elf* sh* text x");
    assert_eq!(installed(&sandbox)["elf"], b"\x7FELF and more");
}

#[test]
fn the_metadata_of_macos_is_left_out() {
    let names = ["top/._a.proto", "top/a.proto", "top/__MACOSX/b", "__MACOSX/top/._a.proto"];
    let tar = names.iter().fold(Tar::default(), |tar, name| tar.file(name, "x"));
    for archive in [tar.gz(), zip(&names.map(|name| ZipEntry::new(name, "x")))] {
        assert_holds("a", &archive, &[("a.proto", b"x")]);
    }
}

#[test]
fn a_bad_link_at_an_address_is_left_out_with_a_warning() {
    let sound = || Tar::default().file("top/d/a", "a").symlink("top/copy", "d");
    for (tar, says) in [
        (sound().symlink("top/d/l", "/escaped"), "outside the package"),
        (sound().symlink("top/d/l", "../../escaped"), "outside the package"),
        (sound().entry(b'1', "top/d/l", "../escaped", b""), "climbs out"),
        (sound().symlink("top/d/l", "l"), "in a loop"),
        (sound().symlink("top/d/l", "."), "holds it"),
        (sound().symlink("top/d/l", ".."), "holds it"),
    ] {
        let (sandbox, outcome) = add("a.tgz", &tar.gz(), "");
        outcome.ok().has("`top/d/l`").has(says).has("left out");
        assert_eq!(files(&sandbox, "it"), "copy/a d/a");
        cold_build(&sandbox).ok();
    }
    let mutual = Tar::default().file("a/1", "").file("b/2", "").symlink("a/x", "../b").symlink("b/y", "../a");
    let (sandbox, outcome) = add("a.tgz", &mutual.gz(), "");
    outcome.ok().snapshot("archive-defect").has("`a/x/y` is a link to a folder that holds it");
    assert_eq!(files(&sandbox, "it"), "a/1 a/x/2 b/2 b/y/1");
}

#[test]
fn a_git_lfs_pointer_is_a_warning_unless_it_is_excluded() {
    let pointer =
        format!("version https://git-lfs.github.com/spec/v1\noid sha256:{}\nsize 9\n", "a".repeat(64));
    let (sandbox, outcome) = add("a.tgz", &Tar::default().file("m.onnx", &pointer).file("a", "").gz(), "");
    outcome.ok().snapshot("lfs-pointer").has("`m.onnx` in `it` is a Git LFS pointer");
    sandbox.write("own/w.bin", &pointer).write("own/a", "").gdn("add own@file:own").ok().has("git lfs pull");
    sandbox.script().ok().has("`m.onnx` in `it`").has("`w.bin` in `own`");
    let options = "[package.metadata.gdn.packages.\"*\"]\nexclude = [\"*.onnx\", \"*.bin\"]\n";
    sandbox.write("Cargo.toml", [CARGO_TOML, options].concat()).script().ok().lacks("LFS");
}

#[test]
fn what_stays_packed_is_named_unless_that_was_chosen() {
    for (name, bytes, says) in [
        ("a.7z", &b"7z\xBC\xAF\x27\x1C\0\x04"[..], "7-Zip"),
        ("a.tar.lz4", b"\x04\x22\x4D\x18\x64", "LZ4"),
        ("a.deb", b"!<arch>\ndebian-binary", "Debian package"),
        ("a.tar.br", b"\x1B\xFF", "its format"),
        ("a.csv.gz", &gzip(b"a,b"), "--decompress"),
    ] {
        let (sandbox, outcome) = add(name, bytes, "");
        outcome.ok().has("not unpacked").has(says).has("--no-unpack");
        assert_eq!(installed(&sandbox)[name], bytes);
        add(name, bytes, "--no-unpack").1.ok().lacks("warning");
    }
    // This frame is what `zstd --long=30` begins with.
    add("a.tar.zst", b"\x28\xB5\x2F\xFD\x04\xA0\x01\0\0", "").1.fails("`--long=30`");
}

#[test]
fn decompress_keeps_the_content_and_outlasts_the_lockfile() {
    let content = [&b"#!"[..], &noise(1_200_000)].concat();
    let packed = [gzip(&content[..9]), gzip(&content[9..])].concat();
    let (sandbox, outcome) = add("tool.gz", &packed, "--decompress");
    outcome.ok().lacks("warning");
    assert!(files(&sandbox, "it") == "tool*" && installed(&sandbox)["tool"] == content);
    let pinned = sandbox.read(LOCKFILE);
    assert!(pinned.contains("type: \"compressed\"") && pinned.contains(&gdn_tests::sri(&packed)));
    sandbox.gdn("package cache verify").ok();
    std::fs::remove_file(sandbox.path(LOCKFILE)).unwrap();
    sandbox.gdn("install").ok();
    assert_eq!(sandbox.read(LOCKFILE), pinned);

    sandbox.write("next.bz2", bzip2(b"next")).gdn("add it@file:next.bz2").ok().has("the `bzip2` feature");
    assert_eq!(installed(&sandbox)["next"], b"next");
    cold_build(&sandbox).ok();
    sandbox.gdn("add it --no-unpack").ok();
    assert!(files(&sandbox, "it") == "next.bz2" && !sandbox.read("package.yaml").contains("decompress"));

    let listing = |lists: &str| manifest("app@1.0.0", &["it@file:next.bz2"], lists);
    sandbox
        .write("package.yaml", listing("decompress: [it]"))
        .script()
        .fails("the manifest has `it` decompressed");
    sandbox.gdn("install").ok().has("decompressed");
    sandbox.write("package.yaml", listing("")).script().fails("the manifest has `it` unpacked");
    sandbox
        .write("package.yaml", listing("decompress: [it]\nnoUnpack: [it]"))
        .gdn("install")
        .fails("in both");
    sandbox.write("package.yaml", listing("decompress: [it]")).gdn("remove it").ok();
    assert!(!sandbox.read("package.yaml").contains("decompress"));
}

#[test]
fn decompress_refuses_what_it_cannot_read_whole() {
    let whole = gzip(&noise(5000));
    let mut flipped = whole.clone();
    flipped[2000] ^= 1;
    for (bytes, says) in [
        (b"plain".to_vec(), "not in gzip"),
        (whole[..4000].to_vec(), "cannot be unpacked"),
        (bzip2(&noise(5000))[..4000].to_vec(), "cannot be unpacked"),
        (flipped, "checksum"),
        ([&whole[..], b"more"].concat(), "other data follows"),
        (bzip2(b"").repeat(20_000), "far more compressed streams"),
    ] {
        let (sandbox, outcome) = add("a.gz", &bytes, "--decompress");
        outcome.fails("PKG_SCHEMA_INVALID").has(says);
        assert!(!sandbox.path(LOCKFILE).exists() && !sandbox.read("package.yaml").contains("decompress"));
    }
}

#[test]
fn a_bzip2_stream_that_expands_without_bound_stops_at_the_limit() {
    let zeros = bzip2(&vec![0; 1 << 20]).repeat(100_000);
    let tar = [bzip2(&Tar::header(b'0', "zeros", "", 100_000 << 20)), zeros.clone()].concat();
    for (bytes, flags) in [(zeros, "--decompress"), (tar, "")] {
        let sandbox = empty_crate();
        sandbox.write("a.bz2", bytes).write(".goondanrc", "limits: {unpackedSize: 8MiB}");
        let script = format!(
            "ulimit -d 500000; ulimit -t 20; exec {} add it@file:a.bz2 {flags}",
            crate::programs::GDN
        );
        sandbox.command("sh").args(["-c", &script]).run().fails("limits.unpackedSize");
    }
}

#[test]
fn install_turns_on_the_feature_that_a_source_needs() {
    let sandbox = empty_crate();
    sandbox.write("a.tar.bz2", bzip2(&Tar::default().file("top/a", "a").0));
    sandbox.write("package.yaml", manifest("app@1.0.0", &["it@file:a.tar.bz2"], ""));
    sandbox.gdn("install").ok().has("the `bzip2` feature of gdn-build");
    assert!(sandbox.read("Cargo.toml").contains(r#"features = ["bzip2"]"#) && files(&sandbox, "it") == "a");
    sandbox.gdn("install").ok().lacks("feature");
    cold_build(&sandbox).ok();

    sandbox.write("Cargo.toml", CARGO_TOML).gdn("install --frozen-lockfile").ok().has("the build will fail");
    assert_eq!(sandbox.read("Cargo.toml"), CARGO_TOML);

    sandbox
        .write("Cargo.toml", CARGO_TOML.replace("[build-", "[target.'cfg(unix)'.build-"))
        .gdn("install")
        .ok();
    assert!(sandbox.read("Cargo.toml").contains(r#"features = ["bzip2"]"#));
}

#[test]
fn a_file_that_is_replaced_after_a_hard_link_to_it_is_refused() {
    let tar = Tar::default().file("r/a", "one").entry(b'1', "r/h", "r/a", b"").file("r/a", "other");
    add("x.tgz", &tar.gz(), "").1.fails("after a hard link to it");
}

#[test]
fn a_login_page_in_utf_16_is_not_pinned() {
    let page = "\u{feff}<!DOCTYPE html><form>".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let server = gdn_tests::Server::files([("/m.onnx", page)]);
    empty_crate().gdn(&format!("add m@{}", server.url("/m.onnx"))).fails("HTML page");
}

#[test]
fn a_compressed_tar_whose_checksum_is_not_reached_gets_no_new_pin_and_keeps_an_old_one() {
    let tar = |padding: usize| gzip(&[Tar::default().file("a", "a").0, vec![0; padding]].concat());
    let whole = tar(1024);
    let cut = &whole[..whole.len() - 8];
    for bytes in [cut, &tar(17 << 20)] {
        add("a.tgz", bytes, "").1.fails("PKG_SCHEMA_INVALID").has("its checksum is missing");
    }
    let (sandbox, _) = add("a.tgz", &whole, "");
    let pinned = sandbox.read(LOCKFILE).replace(&gdn_tests::sri(&whole), &gdn_tests::sri(cut));
    cold_build(sandbox.write("a.tgz", cut).write(LOCKFILE, pinned)).ok();
    sandbox.gdn("update it").ok();
}

#[test]
fn a_zip_never_gives_the_files_of_one_inside_it_nor_hides_content_in_a_folder() {
    let inner = zip(&[ZipEntry::new("inner.txt", "i")]);
    let stored = ZipEntry { method: 0, packed: inner.clone(), ..ZipEntry::new("lib.jar", &inner) };
    let outer = zip(&[stored, ZipEntry::new("b", noise(900))]);
    add("a.zip", &outer[..outer.len() - 500], "").1.fails("it is cut off");
    add("a.zip", &zip(&[ZipEntry::new("d/", "content"), ZipEntry::new("a", "")]), "")
        .1
        .ok()
        .has("named as a folder");
}

#[test]
fn a_device_or_a_pipe_at_an_address_is_left_out_with_a_warning() {
    let tar = Tar::default().entry(b'5', "/", "", b"").entry(b'6', "pipe", "", b"").file("a", "a");
    let with_mode = |mode, name| ZipEntry { mode, ..ZipEntry::new(name, "") };
    for archive in [tar.gz(), zip(&[with_mode(0o010_644, "pipe"), with_mode(0xFFFF, "a")])] {
        let (sandbox, outcome) = add("archive", &archive, "");
        outcome.ok().has("`pipe` is a device or a pipe, not a file; it is left out");
        assert_eq!(files(&sandbox, "it"), "a");
    }
}
