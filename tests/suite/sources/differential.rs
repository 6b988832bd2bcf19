//! Generated trees, packed by real tools, give the same files in gdn as in `bsdtar -x` or `unzip`.
//!
//! `GDN_ARCHIVE_ROUNDS` sets the number of small trees, and `GDN_ARCHIVE_SEED` the seed of the first.
#![cfg(unix)]

use std::collections::BTreeMap;
use std::fs::{self, File, Permissions};
use std::os::unix::fs::{FileExt, PermissionsExt, symlink};
use std::path::{Path, PathBuf};

use fastrand::Rng;
use gdn_tests::{Outcome, Run, Sandbox};

use super::empty_crate;
use crate::programs::Programs;

/// A shell command that packs the current folder into `$A`.
struct Packer {
    file_name: &'static str,
    command: String,
    /// What gdn must say if it does not unpack the result.
    reason: Option<&'static str>,
}

/// Each file's executable bit and content.
type Files = BTreeMap<String, (bool, Vec<u8>)>;

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Verdict {
    Equal,
    DiffersByStatedRule,
    RefusedWithTrueReason,
}

#[test]
#[ignore = "needs tar, bsdtar, zip, unzip, 7z, bzip2, lz4, xz, zstd and python3, and takes a minute"]
fn real_packers_give_the_same_files_as_bsdtar_and_unzip() {
    let (first, rounds): (u64, u64) =
        (gdn_tests::setting("GDN_ARCHIVE_SEED", 0), gdn_tests::setting("GDN_ARCHIVE_ROUNDS", 3));
    let (mut counts, mut failures) = (BTreeMap::new(), Vec::new());
    let mut run = |tree: &Sandbox, label: &str, packers: Vec<Packer>| {
        for packer in packers {
            match compare(tree, &packer) {
                Ok(verdict) => *counts.entry(verdict).or_insert(0) += 1,
                Err(difference) => failures.push(format!("{label}, `{}`: {difference}", packer.command)),
            }
        }
    };
    for seed in first..first + rounds {
        let tree = Sandbox::new();
        generate(&tree.path(""), seed);
        run(&tree, &format!("seed {seed}"), packers());
    }
    let tree = Sandbox::new();
    (0..65_539).for_each(|n| _ = File::create(tree.path(&n.to_string())).unwrap());
    let large = vec![packer("a.zip", "zip -qr $A .", None), packer("a.tgz", "bsdtar -czf $A .", None)];
    run(&tree, "65,539 files", large);
    println!("{counts:?}");
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

fn packer(file_name: &'static str, command: &str, reason: Option<&'static str>) -> Packer {
    Packer { file_name, command: command.to_owned(), reason }
}

fn packers() -> Vec<Packer> {
    let mut all = Vec::new();
    let mut add = |file_name, template: &str, variants: &[&str], reason| {
        all.extend(variants.iter().map(|it| packer(file_name, &template.replace("{}", it), reason)));
    };
    add("a.tar", "tar --format={} -cf $A *", &["v7", "ustar", "oldgnu", "gnu", "posix"], None);
    add("a.tar", "tar --format={} --sparse -cf $A *", &["oldgnu", "gnu"], None);
    add("a.tar", "tar --format=posix --sparse-version={} -Scf $A *", &["0.0", "0.1", "1.0"], None);
    add("a.tar", "tar {} -cf $A *", &["--label=volume", "--listed-incremental=$A.list"], None);
    add("a.tar", "bsdtar --format={} -cf $A *", &["v7", "ustar", "gnutar", "pax", "paxr"], None);
    // On standard output, bsdtar pads the compressed stream with zeros.
    add("a", "bsdtar {} -cf - . >$A", &["--gzip", "--bzip2", "--xz"], None);
    // It cannot read that padding after Zstandard itself, and would give nothing to compare with.
    add("a", "bsdtar {} -cf $A .", &["--zstd"], None);
    add("a", "tar -c * | {} >$A", &["gzip", "bzip2", "xz", "zstd", "pzstd -q", "zstd --long=27"], None);
    add("a", "tar -c * | split -b 50000 --filter={} >$A", &["gzip", "bzip2", "xz", "zstd"], None);
    add("a.tar.zst", "tar -c * | zstd {} >$A", &["--long=30"], Some("--long=30"));
    add("a.tar.lz4", "tar -c * | {} >$A", &["lz4"], Some("LZ4"));
    add("a.tar", "7z a -t{} -snl $A *", &["tar", "tar -mm=pax"], None);
    add("a.7z", "7z a -t{} -snl $A *", &["7z -mx1"], Some("7-Zip"));
    let tarfile = "python3 -c \"import tarfile as t; f = t.open('$A', 'w', format=t.{}_FORMAT); f.add('.'); f.close()\"";
    add("a.tar", tarfile, &["USTAR", "GNU", "PAX"], None);

    add("a.zip", "zip -qry {} $A *", &["-0", "-9", "-fz", "-D", "-X"], None);
    add("a.zip", "zip -qry $A.0 *; (echo '#!/bin/sh'; cat $A.0) >$A; {}", &["true", "zip -qA $A"], None);
    // Into a pipe, zip writes sizes after the content, and cannot write links.
    add("a.zip", "find . -type f | zip -q {} - -@ | cat >$A", &["-1"], None);
    add("a.zip", "zip -qry {} $A *", &["-Z bzip2"], Some("bzip2"));
    add("a.zip", "zip -qry {} $A *", &["-P password"], Some("encrypted"));
    add(
        "a.zip",
        "bsdtar --format=zip --options {} -cf $A *",
        &["compression=deflate", "compression=store", "zip64"],
        None,
    );
    add("a.zip", "7z a -tzip -snl -mm={} $A *", &["Copy", "Deflate"], None);
    for method in ["Deflate64", "bzip2", "LZMA", "PPMd", "xz"] {
        add("a.zip", "7z a -tzip -snl -mx1 -mm={} $A *", &[method], Some(method));
    }
    let zipfile = "python3 -c \"import zipfile as z, pathlib as p; f = z.ZipFile('$A', 'w', z.ZIP_{}); \
                   [f.write(n) for n in p.Path().rglob('*') if n.is_file()]; f.close()\"";
    add("a.zip", zipfile, &["STORED", "DEFLATED"], None);
    add("a.zip", zipfile, &["BZIP2"], Some("bzip2"));
    add("a.zip", zipfile, &["LZMA"], Some("LZMA"));
    all
}

/// Fills `root` with files. Every third tree has nothing that a rule of the manual changes, and the next has one top
/// folder.
fn generate(root: &Path, seed: u64) {
    let mut rng = Rng::with_seed(seed);
    let root = if seed % 3 == 1 { root.join("top") } else { root.to_owned() };
    let name = |rng: &mut Rng, n: usize| {
        let stem = ["file", "with space", "café", "지도", "😀", "long-name-"][rng.usize(..6)];
        format!("{}{n}", stem.repeat(if stem.starts_with("long") { rng.usize(1..15) } else { 1 }))
    };
    let (mut folders, mut files) = (vec![PathBuf::new()], Vec::new());
    for n in 0..4 {
        folders.push(folders[rng.usize(..folders.len())].join(name(&mut rng, n)));
        fs::create_dir_all(root.join(&folders[n + 1])).unwrap();
    }
    fs::write(root.join("text"), "compresses well\n".repeat(500)).unwrap();
    for n in 10..30 {
        let path = folders[rng.usize(..folders.len())].join(name(&mut rng, n));
        let file = File::create(root.join(&path)).unwrap();
        // More than four segments need a further block in GNU's format.
        let (segments, hole) = [(0, 0), (1, 0), (1, 0), (1, 0), (rng.u64(..3), 1), (rng.u64(5..9), 1)][n % 6];
        for segment in 0..segments {
            let mut bytes = vec![0; [1, 511, 512, 513, 3000][rng.usize(..5)]];
            rng.fill(&mut bytes);
            file.write_all_at(&bytes, (segment + rng.u64(..2)) * hole * 16_384).unwrap();
        }
        if hole > 0 && rng.bool() {
            file.set_len((segments + 2) * 16_384).unwrap();
        }
        file.set_permissions(Permissions::from_mode([0o644, 0o600, 0o755, 0o700][rng.usize(..4)])).unwrap();
        files.push(path);
    }
    fs::hard_link(root.join(&files[rng.usize(..files.len())]), root.join("hard")).unwrap();
    if seed.is_multiple_of(3) {
        return;
    }
    fs::write(root.join("._text"), "attributes").unwrap();
    let bad = ["absent", "/absent", "../../absent", "link-6", "."].map(PathBuf::from);
    for (n, target) in [&files[1], &files[4], &folders[1]].into_iter().chain(&bad).enumerate() {
        symlink(target, root.join(format!("link-{n}"))).unwrap();
    }
}

fn compare(tree: &Sandbox, packer: &Packer) -> Result<Verdict, String> {
    let sandbox = empty_crate();
    let archive = sandbox.path(packer.file_name);
    let shell = |folder: &Sandbox, script: &str| -> Outcome {
        folder.command("sh").args(["-c", script]).env("A", &archive).env("LC_ALL", "C.UTF-8").run()
    };
    // A packer fails for names that its format cannot hold, and still writes the other files.
    let packed = shell(tree, &packer.command);
    if !archive.exists() {
        return Err(format!("nothing was packed: {}", packed.text()));
    }
    let added = sandbox.gdn(&format!("add it@file:{}", packer.file_name));
    if !added.is_ok() || added.text().contains("not unpacked") {
        let is_true = packer.reason.is_some_and(|reason| added.text().contains(reason));
        return if is_true { Ok(Verdict::RefusedWithTrueReason) } else { Err(added.text()) };
    }
    let extract = if packer.file_name == "a.zip" { "unzip -q $A" } else { "bsdtar -xf $A" };
    shell(&sandbox, &format!("mkdir ../reference && cd ../reference && {extract}"));
    let reference = sandbox.path("../reference").canonicalize().unwrap();
    sandbox.script_command().arg("it").run().ok();
    let unpacked = sandbox.path("../out/gdn-unpacked/it/files").canonicalize().unwrap();
    let written = read(&unpacked, None);
    if written == read(&reference, None) {
        return Ok(Verdict::Equal);
    }
    // A packer that fails early may have written only one folder, which then is the top one.
    let entries: Vec<PathBuf> =
        fs::read_dir(&reference).unwrap().map(|entry| entry.unwrap().path()).collect();
    let top = match &entries[..] {
        [only] if only.is_dir() => only.clone(),
        _ => reference,
    };
    // A link that stays inside is unpacked as a link, so both sides are compared by what their links lead to.
    let (actual, expected) = (read(&unpacked, Some(&unpacked)), read(&top, Some(&top)));
    let is_kept = |path: &String| actual.keys().any(|file| Path::new(file).starts_with(path));
    // That includes one to nothing, as when a packer has left its target out.
    let stays_inside = |path: &String| {
        let target = unpacked.join(path).read_link();
        target.is_ok_and(|target| {
            target.is_relative() && !target.starts_with("..") && target != Path::new(path)
        })
    };
    if let Some(path) = written.keys().find(|path| !is_kept(path) && !stays_inside(path)) {
        return Err(format!("`{path}` should be left out"));
    }
    match actual.keys().chain(expected.keys()).find(|path| actual.get(*path) != expected.get(*path)) {
        None => Ok(Verdict::DiffersByStatedRule),
        Some(path) => {
            let [actual, expected] = [&actual, &expected].map(|it| it.get(path).map(|it| (it.0, it.1.len())));
            Err(format!("`{path}` is {actual:?}, and should be {expected:?}"))
        }
    }
}

/// Reads the files in `folder`. With `top`, it applies the manual's rules for a package in that folder. Without, a
/// link counts as a file that holds its target.
fn read(folder: &Path, top: Option<&Path>) -> Files {
    let mut files = Files::new();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let (name, mut path) = (entry.file_name().into_string().unwrap(), entry.path());
        match (top, entry.file_type().unwrap().is_symlink()) {
            (Some(_), _) if name.starts_with("._") => continue,
            (Some(top), true) => match path.canonicalize() {
                Ok(target) if target.starts_with(top) && !folder.starts_with(&target) => path = target,
                _ => continue,
            },
            (None, true) => {
                files.insert(name, (false, path.read_link().unwrap().into_os_string().into_encoded_bytes()));
                continue;
            }
            (_, false) => {}
        }
        let metadata = path.metadata().unwrap();
        if metadata.is_dir() {
            files.extend(read(&path, top).into_iter().map(|(inner, file)| (format!("{name}/{inner}"), file)));
        } else {
            files.insert(name, (metadata.permissions().mode() & 0o100 != 0, fs::read(path).unwrap()));
        }
    }
    files
}
