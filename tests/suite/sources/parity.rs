//! `NAME@URL` and `spec.downloads` behave alike, for random files, servers and histories of commands.
//!
//! `GDN_SEED` sets the first seed, and `GDN_HISTORIES` how many are tried.

use fastrand::Rng;
use gdn_tests::bad::{Tar, ZipEntry, gzip, zip};
use gdn_tests::{Response, Run, Sandbox, files_in, manifest, setting, sha256_hex};

use super::empty_crate;
use super::site::{Site, empty_home, tar};
use crate::cli::{LOCKFILE, asked};
use crate::programs::Programs;

const STEPS: usize = 10;

/// Returns the name of a file of some `kind`, and its bytes with this `content`.
fn file(kind: u8, content: &str) -> (&'static str, Vec<u8>) {
    let archive = tar(&[("top/a.txt", content), ("top/LICENSE", "terms")]);
    let foreign = "apiVersion: other.example/v1\nkind: Package\nmetadata:\n  name: a.b.1\n";
    match kind {
        0 => ("it.tgz", archive),
        1 => ("download", archive),
        2 => ("it.zip", zip(&[ZipEntry::new("a.txt", content), ZipEntry::new("bin/tool", "")])),
        3 => ("a.txt", content.into()),
        4 => ("a.txt.gz", gzip(content.as_bytes())),
        5 => ("it.tgz", Tar::default().file("top/a.txt", content).symlink("top/out", "../../etc").gz()),
        6 => ("it.tgz", tar(&[("top/a.txt", content), ("top/package.yaml", foreign)])),
        7 => ("it.tgz", archive[..archive.len() - 8].to_vec()),
        _ => ("it.tgz", content.into()),
    }
}

/// Has `site` answer for `bytes` at `path` in some way. Returns the name of that way, and the body that it means.
fn publish(site: &Site, path: &str, bytes: Vec<u8>, random: &Rng) -> (&'static str, Vec<u8>) {
    let page = b"<!doctype html><title>Log in</title>".to_vec();
    let (way, response, meant) = match random.clone().u8(..12) {
        0 => ("404", Response::new(404, ""), bytes),
        1 => ("403", Response::new(403, ""), bytes),
        2 => ("a login page", Response::new(200, page.clone()).header("content-type", "text/html"), page),
        3 => ("in gzip", Response::new(200, gzip(&bytes)).header("content-encoding", "gzip"), bytes),
        4 => ("labelled gzip", Response::new(200, bytes.clone()).header("content-encoding", "gzip"), bytes),
        5 => {
            site.serve("/moved", bytes.clone());
            ("a redirect", Response::new(302, "").header("location", "/moved"), bytes)
        }
        _ => ("the file", Response::new(200, bytes.clone()), bytes),
    };
    site.answer(path, response);
    (way, meant)
}

/// The manifest in each spelling. `unpack` is 0 for the default, 1 to keep the file and 2 to decompress it.
fn manifests(url: &str, unpack: usize) -> [String; 2] {
    let list = ["", "noUnpack: [it]", "decompress: [it]"][unpack];
    let field = ["", "unpack: false", "unpack: decompress"][unpack];
    let download =
        format!("dist: []\ndownloads:\n  it:\n    version: 0.0.0\n    url: \"{url}\"\n    {field}");
    [
        manifest("app@1.0.0", &[&format!("it@{url}")], &format!("dist: []\n{list}")),
        manifest("app@1.0.0", &[], &download),
    ]
}

/// What a step shows, which must not depend on the spelling.
#[derive(Debug, PartialEq)]
struct Seen {
    status: Option<i32>,
    /// The lines of the warnings, the errors and their hints.
    messages: Vec<String>,
    requests: Vec<String>,
    /// What a build has embedded or unpacked, or a report has printed.
    result: String,
}

fn run(sandbox: &Sandbox, site: &Site, step: &str) -> Seen {
    let outcome = match step {
        "embed" => sandbox.script(),
        "unpack" => sandbox.script_command().arg("it").run(),
        _ => sandbox.gdn(step),
    };
    let result = match step {
        _ if !outcome.is_ok() => String::new(),
        "embed" => {
            let package = &sandbox.generated()["packages"][0];
            ["name", "integrity", "fingerprint", "files", "size"]
                .map(|key| package[key].to_string())
                .join(" ")
        }
        "unpack" => {
            let folder = outcome.stdout.lines().find_map(|line| line.strip_prefix("unpacked=")).unwrap();
            format!("{:?}", files_in(folder.as_ref()))
        }
        _ => outcome.stdout.clone(),
    };
    let is_message = |line: &&str| ["warning", "error:", "hint:"].iter().any(|word| line.contains(word));
    let text = outcome.text().replace(sandbox.root().to_str().unwrap(), "");
    let messages = text.lines().filter(is_message).map(str::to_owned).collect();
    Seen { status: outcome.status, messages, requests: asked(site), result }
}

/// Runs one history under both spellings, and returns how many of its builds have succeeded.
fn compare(seed: u64) -> usize {
    let (mut random, site) = (Rng::with_seed(seed), Site::new());
    let kind = random.u8(..9);
    let (name, bytes) = file(kind, "first");
    let path = format!("/{name}");
    let query = ["?key=${KEY}", "?token=hunter2hunter2", "?raw=true"].get(random.usize(..20)).unwrap_or(&"");
    let (url, sandboxes) = (site.url(&path) + query, [empty_crate(), empty_crate()]);
    let write_manifests = |unpack| {
        sandboxes
            .iter()
            .zip(manifests(&url, unpack))
            .for_each(|(it, text)| _ = it.write("package.yaml", text));
    };
    let unpack = random.usize(..8).saturating_sub(5);
    write_manifests(unpack);
    let (way, mut served) = publish(&site, &path, bytes, &random.fork());
    let (mut history, mut builds) = (vec![format!("file {kind} at {url} as {way}, unpack {unpack}")], 0);
    for index in 0..STEPS {
        match random.u8(..12) {
            0 | 1 => {
                let way;
                (way, served) =
                    publish(&site, &path, file(kind, &format!("edition {index}")).1, &random.fork());
                history.push(format!("(the server answers with new bytes, as {way})"));
            }
            2 | 3 => {
                sandboxes.iter().for_each(empty_home);
                history.push("(the home is emptied)".into());
            }
            4 if sandboxes[0].path(LOCKFILE).exists() => {
                let markers = "<<<<<<< ours\n# a\n=======\n# b\n>>>>>>> theirs\n";
                sandboxes
                    .iter()
                    .for_each(|it| _ = it.write(LOCKFILE, markers.to_owned() + &it.read(LOCKFILE)));
                history.push("(the lockfile has a conflict)".into());
            }
            5 => {
                let unpack = random.usize(..3);
                write_manifests(unpack);
                history.push(format!("(unpack becomes {unpack} by hand)"));
            }
            _ => {}
        }
        let [right, wrong] = [&served[..], b"other"].map(|it| format!("add it --sha256 {}", sha256_hex(it)));
        let steps = [
            "install",
            "install",
            "install",
            "install --frozen-lockfile",
            "install --lockfile-only",
            "install --offline",
            "update it",
            "update",
            &right,
            &wrong,
            "add it --no-unpack",
            "add it --unpack",
            "add it --decompress",
            "add it --include nothing",
            "fetch",
            "vendor",
            "validate",
            "sources",
            "files it",
            "embed",
            "embed",
            "unpack",
        ];
        let step = match index {
            0 => "install",
            _ if index == STEPS - 1 => "embed",
            _ => steps[random.usize(..steps.len())],
        };
        history.push(step.to_owned());
        let [short, long] = sandboxes.each_ref().map(|sandbox| run(sandbox, &site, step));
        assert!(
            short == long,
            "seed {seed}:\n{}\nNAME@URL: {short:#?}\ndownloads: {long:#?}",
            history.join("\n")
        );
        builds += usize::from(matches!(step, "embed" | "unpack") && short.status == Some(0));
    }
    builds
}

#[test]
fn both_spellings_give_the_same_exits_messages_requests_and_files() {
    let (first, count): (u64, u64) = (setting("GDN_SEED", 0), setting("GDN_HISTORIES", 40));
    let builds: usize = (first..first + count).map(compare).sum();
    assert!(builds as u64 >= count / 4, "only {builds} builds have succeeded, so little was compared");
}
