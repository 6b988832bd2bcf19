//! Malformed and oversized packages, each with the error that it must get.
//!
//! Every one is meant to be locked as `bad@1.0.0`, and to be read with the default limits.

mod containers;
mod documents;

pub use containers::{Tar, ZipEntry, zip};
pub use documents::bad_yaml;

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::{manifest, tgz, tool};

/// One input that gdn must refuse.
pub struct Bad {
    /// What is wrong with it.
    pub name: &'static str,
    /// The error code.
    pub code: &'static str,
    /// A part of the message.
    pub says: &'static str,
    /// The input.
    pub bytes: Vec<u8>,
}

const TRAVERSAL: &str = "PKG_PATH_TRAVERSAL";
const SCHEMA: &str = "PKG_SCHEMA_INVALID";
const LIMIT: &str = "PKG_LIMIT_EXCEEDED";
const SCODA: &str = r#"{"format": "scoda", "name": "bad", "version": "1.0.0"}"#;

fn bad(name: &'static str, code: &'static str, says: &'static str, bytes: impl Into<Vec<u8>>) -> Bad {
    Bad { name, code, says, bytes: bytes.into() }
}

/// `bytes`, gzipped.
pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// `bytes`, in bzip2.
pub fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// Small archives that are malformed, or reach outside their package. Those that write, aim at `escaped`.
pub fn malformed_archives() -> Vec<Bad> {
    let tar = || Tar::default().file("package/a.txt", "a");
    let in_bundle = || tar().file("package/package.yaml", &manifest("bad@1.0.0", &[], ""));
    let scoda = |entry: ZipEntry| zip(&[ZipEntry::new("manifest.json", SCODA), entry]);
    let named = |name: &str| scoda(ZipEntry::new(name, "x"));
    let plain = || ZipEntry::new("x", "some bytes");
    let bundle = |spec: &str, resource: &str| {
        tgz(&[("package.yaml", &*manifest("bad@1.0.0", &[], spec)), ("dist/r.yaml", resource)])
    };
    let json = |text: &str| tgz(&[("package.json", text)]);
    let whole = tgz(&[("a.txt", (0..9000).map(|n| n.to_string()).collect::<String>())]);
    let mut wrong_checksum = tar().0;
    wrong_checksum[0] ^= 1;
    let mut wrong_crc = tar().gz();
    let crc_at = wrong_crc.len() - 8;
    wrong_crc[crc_at] ^= 1;
    let mut wrong_count = named("x");
    let count_at = wrong_count.len() - 12;
    wrong_count[count_at] = 1;
    let with_key = |key: &str, value: &str| tar().pax(key, value).file("package/b", "x").gz();
    let sparse = |map: &str| tar().sparse("package/b", 9, map, b"abc").gz();
    vec![
        bad("parent path", TRAVERSAL, "climbs out", tar().file("package/../../escaped", "x").gz()),
        bad("absolute path", TRAVERSAL, "is absolute", tar().file("/escaped", "x").gz()),
        bad("backslash path", TRAVERSAL, "climbs out", tar().file("package\\..\\..\\escaped", "x").gz()),
        bad("drive letter", TRAVERSAL, "drive letter", tar().file("C:\\escaped", "x").gz()),
        bad("network share", TRAVERSAL, "is absolute", tar().file("\\\\host\\escaped", "x").gz()),
        bad("parent folder entry", TRAVERSAL, "climbs out", tar().entry(b'5', "../escaped/", "", b"").gz()),
        bad("PAX path", TRAVERSAL, "climbs out", tar().pax("path", "../escaped").file("package/b", "x").gz()),
        bad(
            "PAX path with NUL",
            TRAVERSAL,
            "NUL",
            tar().pax("path", "package/b\0c").file("package/b", "x").gz(),
        ),
        bad(
            "PAX link target",
            TRAVERSAL,
            "outside",
            tar().pax("linkpath", "../../escaped").symlink("package/l", "a.txt").gz(),
        ),
        bad(
            "GNU long name",
            TRAVERSAL,
            "climbs out",
            tar().entry(b'L', "././@LongLink", "", b"../escaped\0").file("package/b", "x").gz(),
        ),
        bad("link upwards", TRAVERSAL, "outside", tar().symlink("package/l", "../escaped").gz()),
        bad("absolute link", TRAVERSAL, "outside", tar().symlink("package/l", "/escaped").gz()),
        bad(
            "file through a link",
            TRAVERSAL,
            "outside",
            tar().symlink("package/l", "../..").file("package/l/escaped", "x").gz(),
        ),
        bad(
            "link through a link",
            TRAVERSAL,
            "outside",
            tar().symlink("package/d/a", "../z/..").symlink("package/z", ".").gz(),
        ),
        bad(
            "hard link upwards",
            TRAVERSAL,
            "climbs out",
            tar().entry(b'1', "package/l", "../escaped", b"").gz(),
        ),
        bad("link to nothing", TRAVERSAL, "link to nothing", in_bundle().symlink("package/l", "absent").gz()),
        bad("link loop", TRAVERSAL, "loop", tar().symlink("package/l", "m").symlink("package/m", "l").gz()),
        bad("link to its folder", TRAVERSAL, "holds it", tar().symlink("package/d/l", "..").gz()),
        bad("device", TRAVERSAL, "device", tar().entry(b'3', "package/null", "", b"").gz()),
        bad("pipe", TRAVERSAL, "pipe", tar().entry(b'6', "package/pipe", "", b"").gz()),
        bad("repeat with other content", SCHEMA, "twice", in_bundle().file("package/./a.txt", "b").gz()),
        bad(
            "file and folder",
            SCHEMA,
            "both a file and a folder",
            tar().file("package/a.txt-", "").file("package/a.txt/b", "").gz(),
        ),
        bad(
            "link and file",
            SCHEMA,
            "both a link",
            tar().file("package/b", "").symlink("package/a.txt", "b").gz(),
        ),
        bad(
            "name not UTF-8",
            SCHEMA,
            "not UTF-8",
            tar().entry(b'L', "././@LongLink", "", b"package/\xE9\0").file("package/b", "x").gz(),
        ),
        bad("wrong header checksum", SCHEMA, "cannot be unpacked", Tar(wrong_checksum).gz()),
        bad("wrong gzip checksum", SCHEMA, "checksum", wrong_crc),
        bad("sparse name upwards", TRAVERSAL, "climbs out", tar().sparse("../escaped", 0, "0\n", b"").gz()),
        bad("sparse segments that overlap", SCHEMA, "sparse", sparse("2\n0\n2\n1\n1\n")),
        bad("sparse segment past the end", SCHEMA, "sparse", sparse("1\n7\n3\n")),
        bad("sparse segment that overflows", SCHEMA, "sparse", sparse("1\n18446744073709551615\n3\n")),
        bad("sparse map for less content", SCHEMA, "sparse", sparse("1\n0\n2\n")),
        bad("sparse map cut off", SCHEMA, "sparse", sparse("99999999999\n0\n3\n")),
        bad("unknown sparse version", SCHEMA, "version 2.0", with_key("GNU.sparse.major", "2")),
        bad("holes of Solaris", SCHEMA, "`SUN.holesdata`", with_key("SUN.holesdata", " 0 1")),
        bad("part of a file", SCHEMA, "`GNU.volume.offset`", with_key("GNU.volume.offset", "512")),
        bad("unknown character set", SCHEMA, "`hdrcharset`", with_key("hdrcharset", "KOI8-R")),
        bad("malformed PAX size", SCHEMA, "`size`", with_key("size", "-1")),
        bad(
            "malformed PAX record",
            SCHEMA,
            "PAX",
            tar().entry(b'x', "x", "", b"99 path=c\n").file("b", "").gz(),
        ),
        bad("global path", SCHEMA, "`path`", tar().entry(b'g', "g", "", b"10 path=c\n").file("b", "").gz()),
        bad("unknown entry type", SCHEMA, "type `Q`", tar().entry(b'Q', "package/b", "", b"x").gz()),
        bad(
            "link with content",
            SCHEMA,
            "content",
            tar().entry(b'1', "package/b", "package/a.txt", b"x").gz(),
        ),
        bad("cut-off gzip", SCHEMA, "cannot be unpacked", &whole[..whole.len() / 2]),
        bad("gzip of text", SCHEMA, "cannot be unpacked", gzip(b"not a tar")),
        bad("not an archive", SCHEMA, "neither", "plain text"),
        bad("ZIP parent path", TRAVERSAL, "climbs out", named("../escaped")),
        bad("ZIP absolute path", TRAVERSAL, "is absolute", named("/escaped")),
        bad("ZIP backslash path", TRAVERSAL, "climbs out", named("a\\..\\..\\escaped")),
        bad("ZIP drive letter", TRAVERSAL, "drive letter", named("c:/escaped")),
        bad(
            "ZIP link upwards",
            TRAVERSAL,
            "outside",
            scoda(ZipEntry { mode: 0o120_777, ..ZipEntry::new("l", "../escaped") }),
        ),
        bad("ZIP device", TRAVERSAL, "device", scoda(ZipEntry { mode: 0o020_644, ..plain() })),
        bad("ZIP repeat", SCHEMA, "twice", scoda(ZipEntry::new("manifest.json", format!("{SCODA} ")))),
        bad("ZIP wrong checksum", SCHEMA, "checksum", scoda(ZipEntry { crc: 1, ..plain() })),
        bad(
            "ZIP size too small",
            SCHEMA,
            "size",
            scoda(ZipEntry { size: 1, ..ZipEntry::new("x", vec![0; 1 << 20]) }),
        ),
        bad("ZIP size too large", SCHEMA, "cannot be unpacked", scoda(ZipEntry { size: 99, ..plain() })),
        bad("ZIP unknown method", SCHEMA, "deflate", scoda(ZipEntry { method: 93, ..plain() })),
        bad("ZIP in Deflate64", SCHEMA, "Deflate64", scoda(ZipEntry { method: 9, ..plain() })),
        bad("ZIP patch", SCHEMA, "patch", scoda(ZipEntry { flags: 1 << 5, ..plain() })),
        bad("ZIP strong encryption", SCHEMA, "encrypted", scoda(ZipEntry { flags: 1 << 6, ..plain() })),
        bad("ZIP wrong count", SCHEMA, "has 2 entries", wrong_count),
        bad("ZIP cut off", SCHEMA, "cut off", &named("x")[..60]),
        bad("ZIP without manifest", SCHEMA, "manifest.json", zip(&[plain()])),
        bad(
            "name that leaves the store",
            SCHEMA,
            "not a package name",
            json(r#"{"name": "../escaped", "version": "1.0.0"}"#),
        ),
        bad(
            "version that leaves the store",
            SCHEMA,
            "not a semantic version",
            json(r#"{"name": "bad", "version": "1.0.0/../../escaped"}"#),
        ),
        bad(
            "dependency that leaves the store",
            SCHEMA,
            "not a package name",
            json(r#"{"dependencies": {"@a/../../escaped": "1"}}"#),
        ),
        bad(
            "another package",
            "PKG_INTEGRITY_FAIL",
            "holds other@1.0.0",
            json(r#"{"name": "other", "version": "1.0.0"}"#),
        ),
        bad("deep JSON", SCHEMA, "invalid JSON", json(&"[".repeat(100_000))),
        bad("resource upwards", TRAVERSAL, "climbs out", bundle("resources: [../../escaped]", "")),
        bad("dist upwards", TRAVERSAL, "climbs out", bundle("dist: [..]", "")),
        bad(
            "entry upwards",
            TRAVERSAL,
            "climbs out",
            bundle("resources: [r.yaml]", &tool("t", "../../escaped")),
        ),
        bad(
            "absolute entry",
            TRAVERSAL,
            "is absolute",
            bundle("resources: [r.yaml]", &tool("t", "/escaped")),
        ),
    ]
}

/// Archives of a few megabytes at most that would take gigabytes or minutes to read. They take seconds to make.
pub fn oversized_archives() -> Vec<Bad> {
    let tar = || Tar::default().file("package/a.txt", "a");
    let zeros = gzip(&vec![0; 1 << 20]);
    let header = |name: &str, size: u64| gzip(&Tar::header(b'0', name, "", size));
    let many = |kind: u8, name: &str| gzip(&Tar::header(kind, name, "", 0).repeat(1000)).repeat(501);
    let fat_header = gzip(&Tar::default().pax("comment", &"x".repeat(1_000_000)).file("package/a", "").0);
    let link_fan = (1..14).fold(Tar::default().file("package/0/f", ""), |tar, level| {
        (0..8).fold(tar, |tar, n| tar.symlink(&format!("package/{level}/{n}"), &format!("../{}", level - 1)))
    });
    let large_file = [header("package/large", 1 << 20), zeros.clone()].concat();
    let hard_links = (0..3000)
        .fold(Tar::default(), |tar, n| tar.entry(b'1', &format!("package/{n}"), "package/large", b""));
    let huge = |name: &str| ZipEntry { size: 1 << 30, ..ZipEntry::new(name, vec![0; 1 << 20]) };
    let json = |text: String| tgz(&[("package.json", text)]);
    let dependencies: Vec<_> = (0..15_000).map(|n| format!(r#""d{n}": "{}""#, "1 ".repeat(250))).collect();
    let spec = |text: String| tgz(&[("package.yaml", manifest("bad@1.0.0", &[], &text))]);
    let long_range = format!(r#"{{"dependencies": {{"a": "{}"}}}}"#, "1 ".repeat(4_000_000));
    vec![
        bad(
            "gzip bomb",
            LIMIT,
            "limits.unpackedSize",
            [header("package/zeros", 3 << 30), zeros.repeat(3 << 10)].concat(),
        ),
        bad("sparse bomb", LIMIT, "limits.unpackedSize", tar().sparse("package/b", 1 << 60, "0\n", b"").gz()),
        bad(
            "endless sparse map",
            LIMIT,
            "segments",
            tar().sparse("package/b", 1, &format!("99999999999\n{}", "0\n".repeat(3 << 20)), b"").gz(),
        ),
        bad("many files", LIMIT, "limits.files", many(b'0', "package/a")),
        bad("many folders", LIMIT, "limits.files", many(b'5', "package/")),
        bad("many global headers", LIMIT, "limits.files", many(b'g', "global")),
        bad(
            "one huge header",
            LIMIT,
            "header",
            [gzip(&Tar::header(b'x', "pax", "", 1 << 30)), zeros.repeat(1 << 10)].concat(),
        ),
        bad("many large headers", LIMIT, "headers", fat_header.repeat(2000)),
        bad(
            "long path",
            LIMIT,
            "longer than",
            tar().pax("path", &"d/".repeat(100_000)).file("package/b", "").gz(),
        ),
        bad(
            "long link target",
            LIMIT,
            "longer than",
            tar().pax("linkpath", &"d/".repeat(400_000)).symlink("package/l", "a").gz(),
        ),
        bad("links that multiply folders", LIMIT, "limits.files", link_fan.gz()),
        bad(
            "links that multiply bytes",
            LIMIT,
            "limits.unpackedSize",
            [large_file, hard_links.gz()].concat(),
        ),
        bad("ZIP bomb", LIMIT, "limits.unpackedSize", zip(&[huge("a"), huge("b"), huge("c")])),
        bad(
            "huge package.json",
            LIMIT,
            "limits.yamlSize",
            [header("package/package.json", 64 << 20), zeros.repeat(65)].concat(),
        ),
        bad(
            "package.json of tiny objects",
            LIMIT,
            "limits.yamlSize",
            json(format!("[{}0]", r#"{"":0},"#.repeat(1_100_000))),
        ),
        bad(
            "many dependencies",
            LIMIT,
            "dependencies",
            json(format!(r#"{{"dependencies": {{{}}}}}"#, dependencies.join(","))),
        ),
        bad("long range", SCHEMA, "neither a version range nor a tag", json(long_range)),
        bad(
            "many dist folders",
            LIMIT,
            "spec.dist",
            spec(format!("dist: [{0}]\nresources: [{0}]", "a,".repeat(50_000))),
        ),
    ]
}
