//! The three kinds of archive, in the odd shapes that packers give them.

use gdn_tests::bad::{Tar, ZipEntry, zip};
use gdn_tests::{Host, Run, Sandbox, manifest, sha256_hex, tgz};

use super::support::{Package, Setup, assert_faults, column, project_with, runner};
use crate::programs::Programs;

fn scoda(more: &str, files: &[(&str, &str)]) -> Package {
    let manifest = format!(r#"{{"format": "scoda", "name": "data", "version": "1.0.0"{more}}}"#);
    let entries = [("manifest.json", &*manifest)].into_iter().chain(files.iter().copied());
    Package::new(
        "data@1.0.0",
        zip(&entries.map(|(name, content)| ZipEntry::new(name, content)).collect::<Vec<_>>()),
    )
}

#[test]
fn odd_but_sound_archives_give_their_files() {
    // Every mode here is 0.
    let odd = Tar::default()
        .entry(b'g', "/tmp/GlobalHead", "", b"13 comment=x\n")
        .file("._node", "")
        .entry(b'5', "./node/", "", b"")
        .file("./node/twice.txt", "same")
        .file("node//twice.txt", "same")
        .pax("path", &format!("node/{}/한글.txt", "long".repeat(40)))
        .file("node/short", "pax")
        .file("node/lib/real.txt", "real")
        .symlink("node/bin/soft.txt", "../lib/real.txt")
        .symlink("node/folder", "lib")
        .entry(b'1', "node/hard.txt", "node/lib/real.txt", b"");
    let host = Host::new("odd-archives");
    host.project(&["odd", "data"], "").lock(&[
        Package::new("odd@1.0.0", [odd.gz(), vec![0; 9000]].concat()),
        scoda("", &[("data.db", "rows")]),
    ]);
    let listing = host
        .build_and_run()
        .has("file odd twice.txt 4 \"same\"")
        .has("/한글.txt 3 \"pax\"")
        .has("file data data.db 4 \"rows\"");
    for copy in ["bin/soft.txt", "folder/real.txt", "hard.txt"] {
        listing.clone().has(&format!("file odd {copy} 4 \"real\""));
    }
    assert_eq!(listing.stdout.matches("file odd ").count(), 6);
}

#[test]
fn a_bundle_is_told_by_its_manifest_under_any_of_its_names() {
    let own = manifest("base@1.0.0", &[], "include: [dist/r.yaml]");
    for (path, content, format) in [
        ("package.yaml", &*own, "bundle"),
        ("packages.yaml", &own, "bundle"),
        ("bundle.yaml", &own, "bundle"),
        ("package.yaml", "name: a Haskell package", "plain"),
        ("package.yaml", "{{ template", "plain"),
    ] {
        for top in ["", "any-name/"] {
            let files = [(path, content), ("dist/r.yaml", &runner("t")), ("dist/run.js", "")];
            let tar = files
                .iter()
                .fold(Tar::default(), |tar, (path, content)| tar.file(&format!("{top}{path}"), content));
            let sandbox = project_with(Package::new("@goondan/base@1.0.0", tar.gz()));
            sandbox.script().ok();
            assert_eq!(sandbox.generated()["packages"][0]["format"], format);
            assert_eq!(
                column(&sandbox.generated()["resources"], "entry"),
                if format == "bundle" { "dist/run.js" } else { "" }
            );
        }
    }
    let misspelt = tgz(&[("package.yaml", own.replace("Package", "package"))]);
    project_with(Package::new("base@1.0.0", misspelt))
        .script()
        .fails("package.yaml:2 in base@1.0.0")
        .snapshot("PKG_SCHEMA_INVALID");
}

#[test]
fn the_data_file_of_a_scoda_must_match_its_checksum() {
    let checksum = format!(r#", "data_checksum_sha256": "{}""#, sha256_hex(b"rows"));
    project_with(scoda(&checksum, &[("data.db", "rows")])).script().ok();
    project_with(scoda(&format!(r#"{checksum}, "data_file": "x.db""#), &[("x.db", "rows"), ("data.db", "")]))
        .script()
        .ok();
    project_with(scoda(r#", "kind": "meta-package""#, &[])).script().ok();
    let changed = project_with(scoda(&checksum, &[("data.db", "rowz")])).script();
    assert_faults(
        &changed,
        &[&["PKG_INTEGRITY_FAIL", &sha256_hex(b"rows"), &sha256_hex(b"rowz"), "in data@1.0.0"]],
    );
    project_with(scoda(&checksum, &[])).script().fails("`data.db` is missing");
    project_with(scoda(r#", "format": "other""#, &[])).script().fails("`format` is not \"scoda\"");
}

#[test]
fn only_an_optional_dependency_of_a_scoda_may_be_left_out() {
    let needs = r#", "dependencies": [{"name": "core", "version": ">=0.3.0,<0.4.0"}, {"name": "extra", "version": "==1.0.0", "required": false}]"#;
    let build = |ids: &[&str]| {
        let packages = ids.iter().map(|id| Package::plain(id)).chain([scoda(needs, &[]).needing(ids)]);
        Sandbox::new().project(&["data"], "").lock(&packages.collect::<Vec<_>>()).script()
    };
    build(&["core@0.3.1"]).ok();
    build(&["core@0.3.1", "extra@1.0.0"]).ok();
    for unfit in [&[][..], &["core@0.4.0"], &["core@0.3.1", "extra@1.0.1"]] {
        build(unfit).fails("PKG_LOCK_OUTDATED");
    }
}

#[test]
#[ignore = "needs python3"]
fn a_scoda_from_pythons_zipfile_embeds_byte_for_byte() {
    let script = r#"
import hashlib, json, os, sqlite3, sys, zipfile
with sqlite3.connect("data.db") as db:
    db.execute("create table t as select randomblob(100000), zeroblob(3000000)")
os.makedirs("assets/empty")
open("assets/지도.txt", "w").write("map")
checksum = hashlib.sha256(open("data.db", "rb").read()).hexdigest()
for name in ["stored", "deflated", "zip64", "streamed"]:
    zipfile.ZIP64_LIMIT = 10 if name == "zip64" else 1 << 30
    file = open(f"../{name}.scoda", "wb")
    pipe = type("Pipe", (), {"write": lambda _, data: file.write(data), "flush": lambda _: file.flush()})()
    with zipfile.ZipFile(pipe if name == "streamed" else file, "w", 0 if name == "stored" else 8) as archive:
        archive.comment = b"a comment"
        archive.writestr("manifest.json", json.dumps(dict(format="scoda", name=name, version="1.0.0", data_checksum_sha256=checksum)))
        for path in ["data.db", "assets", "assets/empty", "assets/지도.txt"]:
            archive.write(path)
    file.close()
"#;
    let (host, names) = (Host::new("python-scoda"), ["stored", "deflated", "zip64", "streamed"]);
    host.command("python3").args(["-c", script]).run().ok();
    let read = |path: &str| std::fs::read(host.path(path)).unwrap();
    host.project(&names, "")
        .lock(&names.map(|name| Package::new(&format!("{name}@1.0.0"), read(&format!("../{name}.scoda")))));
    host.build().ok();
    host.command(host.binary("debug")).arg("../extracted").run().ok();
    for name in names {
        for path in ["data.db", "assets/지도.txt"] {
            assert!(read(&format!("../extracted/{name}/{path}")) == read(path), "{name}: {path}");
        }
    }
}
