//! `live = true`, in a program that keeps running while its folder changes.

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
#[cfg(unix)]
use std::os::unix::fs::symlink;
use std::process::{ChildStdout, Stdio};

use gdn_tests::tools::Daemon;
use gdn_tests::{Host, Response, Run, Server, manifest};

use crate::build::support::{Setup, use_compiled_script};
use crate::programs::Programs;

/// For each path on its input, this prints what `read` gives, then what was embedded.
const MAIN: &str = r#"static BUNDLES: gdn_embed::Bundles = gdn_embed::include_bundles!();
fn main() {
    let ui = BUNDLES.package("ui").unwrap();
    for path in std::io::stdin().lines().map(Result::unwrap) {
        let now = ui.read(&path).map_or("-".into(), |bytes| String::from_utf8(bytes.into()).unwrap());
        println!("{now} {}", ui.file(&path).map_or("-", |file| file.text().unwrap()));
    }
}"#;

struct Reader {
    process: Daemon,
    answers: BufReader<ChildStdout>,
}

impl Reader {
    fn start(host: &Host, profile: &str) -> Self {
        let mut command = host.command(host.binary(profile));
        let mut process = Daemon(command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap());
        Self { answers: BufReader::new(process.0.stdout.take().unwrap()), process }
    }

    fn ask(&mut self, path: &str) -> String {
        writeln!(self.process.0.stdin.as_ref().unwrap(), "{path}").unwrap();
        self.answers.by_ref().lines().next().unwrap().unwrap()
    }
}

fn host(name: &str, options: &str) -> Host {
    let host = Host::new(name);
    host.project(&["ui@file:../ui"], "").write("../ui/css/a.css", "first").write("src/main.rs", MAIN);
    host.cargo_toml("", &format!("[package.metadata.gdn.packages.ui]\nlive = true\n{options}"));
    host
}

#[test]
fn read_follows_the_disk_and_falls_back_to_the_binary_without_the_folder() {
    let host = host("live-edits", "");
    host.build().ok();
    let mut reader = Reader::start(&host, "debug");
    assert_eq!([reader.ask("css/a.css"), reader.ask("new/b.js")], ["first first", "- -"]);
    host.write("../ui/css/a.css", "other").write("../ui/new/b.js", "new");
    assert_eq!([reader.ask("css/a.css"), reader.ask("new/b.js")], ["other first", "new -"]);
    fs::remove_file(host.path("../ui/css/a.css")).unwrap();
    assert_eq!(reader.ask("css/a.css"), "- first");
    fs::remove_dir_all(host.path("../ui")).unwrap();
    assert_eq!(reader.ask("css/a.css"), "first first");
}

#[test]
fn a_new_file_is_read_exactly_if_the_next_build_embeds_it() {
    let host = host("live-filters", "exclude = ['**/*.{map,ts}', 'drafts']");
    host.build().ok();
    let mut reader = Reader::start(&host, "debug");
    let taken = ["a.js", ".well-known/x", "target/a", "css/node_modules/a", ".env.example", "css/drafts/a"];
    let left =
        ["a.map", "css/a.ts", "drafts/a", ".env", "css/.git/HEAD", "node_modules/a", ".a.swp", "a.js~"];
    let all =
        [&taken[..], &left, &["cache/CACHEDIR.TAG", "cache/a", ".hg/a", ".jj/a", "css/.svn/a"]].concat();
    all.iter().for_each(|path| _ = host.write(&format!("../ui/{path}"), "x"));
    for path in &all {
        assert_eq!(reader.ask(path), if taken.contains(path) { "x -" } else { "- -" }, "{path}");
    }
    host.build().ok();
    let mut reader = Reader::start(&host, "debug");
    for path in &all {
        assert_eq!(reader.ask(path), if taken.contains(path) { "x x" } else { "- -" }, "{path}");
    }
}

#[cfg(unix)]
#[test]
fn no_path_and_no_link_leaves_the_folder() {
    let host = host("live-bounds", "include = ['css']");
    host.build().ok();
    host.write("../secret", "secret").write("../ui/.env", "secret").write("../ui/other.css", "secret");
    for (target, link) in [("../../secret", "out"), ("../..", "up"), ("../.env", "env"), ("a.css", "same")] {
        symlink(target, host.path(&format!("../ui/css/{link}"))).unwrap();
    }
    host.command("mkfifo").arg("../ui/css/pipe").run().ok();
    let (mut reader, absolute) = (Reader::start(&host, "debug"), host.path("../secret"));
    let spelt =
        ["../secret", "css/../../secret", "css/../other.css", "other.css", "css/./a.css", "css//a.css"];
    let linked = ["css/out", "css/up/secret", "css/env", "css/pipe", "css", "", absolute.to_str().unwrap()];
    for path in spelt.into_iter().chain(linked) {
        assert_eq!(reader.ask(path), "- -", "{path}");
    }
    assert_eq!(reader.ask("css/same"), "first -");
}

#[test]
fn a_release_binary_holds_no_path_and_reads_no_disk() {
    let host = host("live-release", "[profile.release.package.live-release]\ndebug-assertions = true");
    use_compiled_script(&host);
    host.cargo("build --release").run().ok();
    host.write("../ui/css/a.css", "other");
    assert_eq!(Reader::start(&host, "release").ask("css/a.css"), "first first");
    let binary = String::from_utf8_lossy(&fs::read(host.binary("release")).unwrap()).into_owned();
    assert!(binary.contains("css/a.css") && !binary.contains(host.root().to_str().unwrap()));
}

#[test]
fn a_manifest_whose_url_may_hold_a_secret_is_not_read() {
    let (server, host) = (Server::new(|_| Response::new(200, "GEO")), host("live-secret", ""));
    let geo = format!("geo@{}", server.url("/geo.db?k=s3cr3t"));
    host.project(&["ui@file:.", &geo], "dist: []")
        .write("a.txt", "a")
        .gdn("install")
        .ok()
        .snapshot("secret-in-url");
    host.build().ok().has("`package.yaml` is left out");
    let mut reader = Reader::start(&host, "debug");
    let answers = ["package.yaml", "packages.lock.yaml", "a.txt"].map(|path| reader.ask(path));
    assert_eq!(answers, ["- -", "- -", "a a"]);
}

#[test]
fn a_file_that_another_package_ships_is_not_read() {
    let host = host("live-nested", "");
    host.write("../ui/package.yaml", manifest("ui@1.0.0", &["inner@file:dist/inner"], ""));
    host.write("../ui/dist/a", "a").write("../ui/dist/inner/b", "b");
    host.build().ok();
    let mut reader = Reader::start(&host, "debug");
    assert_eq!([reader.ask("dist/a"), reader.ask("dist/inner/b")], ["a a", "- -"]);
}

#[cfg(unix)]
#[test]
fn in_a_tree_of_links_no_other_link_leaves_the_folder() {
    let host = host("live-mirror", "");
    host.project(&["ui@file:ui"], "dist: []");
    host.write("../real/package.yaml", host.read("package.yaml")).write("../real/ui/a", "a");
    host.write("../secret", "secret").write("ui/b", "b");
    fs::remove_file(host.path("package.yaml")).unwrap();
    let link = |target: &str, path: &str| symlink(host.path(target), host.path(path)).unwrap();
    link("../real/package.yaml", "package.yaml");
    link("../real/ui/a", "ui/a");
    host.build().ok();
    link("../secret", "ui/out");
    let mut reader = Reader::start(&host, "debug");
    assert_eq!(["a", "b", "out"].map(|path| reader.ask(path)), ["a a", "b b", "- -"]);
}
