//! `cargo xtask bench fetch [unpack]`: downloading and unpacking on loopback, beside the system's own tools.

use std::fs;
use std::io::Write;
use std::path::Path;
use std::process::{Command, ExitCode};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use gdn_tests::{Host, Run, Sandbox, Server, manifest, noise};
use serde_json::Value;

use super::embed::EDITOR;
use super::measure::{Cost, Table, hardware, megabytes, ratio, seconds};

const RUNS: usize = 5;
const PIECE: usize = 1_000_000;
const FILE_SIZE: usize = 500 * PIECE;

pub(super) fn run(arguments: &[String]) -> ExitCode {
    let mut table = Table::new(&["Measure", "gdn", "Baseline"]);
    let mut compare = |name: &str, (own, baseline): (Cost, Cost)| {
        let cells = [name.to_owned(), seconds(own.wall), seconds(baseline.wall)];
        table.row(cells, ratio(own.wall / baseline.wall, "the baseline"));
        own
    };
    compare("`unpack` of editor in a debug build, beside `sha512sum` and `tar xzf`", unpack("unpack"));
    compare("`unpack_shared` of it in a second project, beside the same", unpack("unpack_shared"));
    if arguments != ["unpack"] {
        let gdn = super::release_gdn();
        let pinning = compare("Pinning 500 MB, beside `curl`, `tee` and `sha512sum`", pin(&gdn));
        table.row(["Its peak memory".to_owned(), megabytes(pinning.peak)], None);
        let (sent, size) = (sent_with_a_cut(&gdn) as f64, FILE_SIZE as f64);
        let name = "Sent when the connection is cut at 80%, beside the file".to_owned();
        table.row([name, megabytes(sent), megabytes(size)], ratio(sent / size, "the file"));
    }
    print!("{}\n\n{table}", hardware());
    ExitCode::SUCCESS
}

/// The median costs of two commands that take turns. `reset` runs before each.
fn in_turns(own: &Command, baseline: &Command, reset: impl Fn()) -> (Cost, Cost) {
    let measure = |command: &Command| {
        reset();
        Command::new("sync").run().ok();
        Cost::of(command)
    };
    let (own, baseline): (Vec<Cost>, Vec<Cost>) =
        (0..RUNS).map(|_| (measure(own), measure(baseline))).unzip();
    (Cost::median(own), Cost::median(baseline))
}

fn shell(sandbox: &Sandbox, script: &str) -> Command {
    let mut command = sandbox.command("sh");
    command.args(["-ec", script]);
    command
}

fn empty(sandbox: &Sandbox, folder: &str) {
    _ = fs::remove_dir_all(sandbox.path(folder));
    fs::create_dir_all(sandbox.path(folder)).unwrap();
}

/// Times a script that calls `method` of a request, with an empty `OUT_DIR` and the store as its first build has left it.
fn unpack(method: &str) -> (Cost, Cost) {
    let gdn = std::env::current_exe().unwrap();
    let host = Host::new("bench-unpack");
    host.write("editor.tgz", fs::read(EDITOR.archive(EDITOR.version)).unwrap());
    host.write(
        "build.rs",
        format!("fn main() {{ gdn_build::Request::new(\"editor\").{method}().unwrap(); }}"),
    )
    .write("src/main.rs", "fn main() {}");
    host.command(&gdn).args(["add", "editor@file:editor.tgz"]).run().ok();
    // Without the file, the script reads the store, as it does for a URL.
    fs::rename(host.path("editor.tgz"), host.path("../editor.tgz")).unwrap();
    let messages = host.cargo("build --message-format=json").run().ok().stdout;
    let mut messages = messages.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    let script = messages.rfind(|message| message["target"]["kind"][0] == "custom-build").unwrap();
    let mut script = host.command(script["filenames"][0].as_str().unwrap());
    script.env("CARGO_MANIFEST_DIR", host.path("")).env("OUT_DIR", host.path("../out"));
    // With Cargo's mark beside `OUT_DIR`, the script also dates the files.
    host.write("../invoked.timestamp", "");
    let baseline = shell(&host, "sha512sum ../editor.tgz; tar xzf ../editor.tgz -C ../out");
    let costs = in_turns(&script, &baseline, || empty(&host, "../out"));
    // A shared copy is read-only, so the sandbox could not remove it.
    host.command(&gdn).args(["cache", "clean"]).run().ok();
    costs
}

/// Serves the file, with ranges. The first answer ends after `cut_at` bytes. Also gives the count of bytes sent.
fn serve(cut_at: usize) -> (Server, Arc<AtomicUsize>) {
    let (piece, sent) = (noise(PIECE), Arc::new(AtomicUsize::new(0)));
    let counter = sent.clone();
    let server = Server::raw(move |request, stream| {
        let range = request.headers.get("range").and_then(|it| it.strip_prefix("bytes=")?.strip_suffix('-'));
        let mut at: usize = range.map_or(0, |start| start.parse().unwrap());
        let end = if counter.load(Ordering::Relaxed) == 0 { cut_at } else { FILE_SIZE };
        let status = match range {
            Some(_) => {
                format!("206 Partial Content\r\ncontent-range: bytes {at}-{}/{FILE_SIZE}", FILE_SIZE - 1)
            }
            None => "200 OK".to_owned(),
        };
        let headers = "etag: \"1\"\r\naccept-ranges: bytes\r\nconnection: close";
        write!(stream, "HTTP/1.1 {status}\r\n{headers}\r\ncontent-length: {}\r\n\r\n", FILE_SIZE - at)?;
        while at < end {
            let rest = &piece[at % PIECE..];
            stream.write_all(rest)?;
            at += rest.len();
            counter.fetch_add(rest.len(), Ordering::Relaxed);
        }
        Ok(())
    });
    (server, sent)
}

fn add_command(gdn: &Path, sandbox: &Sandbox, server: &Server) -> Command {
    let mut command = sandbox.command(gdn);
    command.args(["add", &format!("model@{}", server.url("/model.bin"))]);
    command
}

fn reset_project(sandbox: &Sandbox) {
    ["", "../home"].into_iter().for_each(|folder| empty(sandbox, folder));
    sandbox.write("package.yaml", manifest("host@1.0.0", &[], "dist: []"));
}

fn pin(gdn: &Path) -> (Cost, Cost) {
    let (sandbox, (server, _)) = (Sandbox::new(), serve(FILE_SIZE));
    let baseline =
        shell(&sandbox, &format!("curl -sSf {} | tee model.bin | sha512sum", server.url("/model.bin")));
    in_turns(&add_command(gdn, &sandbox, &server), &baseline, || reset_project(&sandbox))
}

fn sent_with_a_cut(gdn: &Path) -> usize {
    let (sandbox, (server, sent)) = (Sandbox::new(), serve(FILE_SIZE / 5 * 4));
    reset_project(&sandbox);
    add_command(gdn, &sandbox, &server).run().ok();
    sent.load(Ordering::Relaxed)
}
