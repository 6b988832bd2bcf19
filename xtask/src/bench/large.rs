//! `cargo xtask bench large [GIGABYTES]`: the memory that a download of 5 GB takes, and what is sent over a network
//! that fails.
//!
//! The command is the one in this program, and the build script is a debug build.

use std::fs;
use std::io::{self, Write};
use std::net::TcpStream;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use gdn_tests::bad::{Tar, gzip};
use gdn_tests::{Host, Request, Run, Server, noise};
use serde_json::Value;

use super::measure::{Cost, Table, hardware, megabytes, ratio, seconds};

const PIECE: usize = 1_000_000;
const OUTAGE: Duration = Duration::from_secs(5);

/// What happens to a download, each at so many hundredths of the file.
const FAULTS: [(u64, Fault); 5] =
    [(15, Fault::Cut), (35, Fault::Outage), (55, Fault::Kill), (75, Fault::Cut), (90, Fault::Cut)];

const SCRIPT: &str = r#"fn main() {
    let request = gdn_build::Request::new("sdk");
    match std::env::args().nth(1).as_deref() {
        Some("fetch") => drop(request.archive().unwrap()),
        Some(_) => println!("{}", request.unpack().unwrap().path().display()),
        None => {}
    }
}
"#;

#[derive(Clone, Copy)]
enum Fault {
    Cut,
    /// A cut, after which the server answers 503 for a while.
    Outage,
    /// The server falls silent until the build is killed.
    Kill,
}

/// A .tgz of one file, which is made as it is sent. Its middle is one gzip member, many times over.
struct Archive {
    head: Vec<u8>,
    member: Vec<u8>,
    count: u64,
    tail: Vec<u8>,
}

#[derive(Default)]
struct Network {
    faults: Vec<(u64, Fault)>,
    down_until: Option<Instant>,
    awaits_kill: bool,
    sent: u64,
}

pub(super) fn run(arguments: &[String]) -> ExitCode {
    let Some(gigabytes) =
        arguments.first().map_or(Some(5.0), |text| text.parse().ok()).filter(|size| *size >= 0.1)
    else {
        eprintln!("usage: cargo xtask bench large [GIGABYTES], with at least 0.1");
        return ExitCode::from(2);
    };
    let (archive, host) = (Archive::new((gigabytes * 1e3_f64) as u64), Host::new("bench-large"));
    let (size, content_size) = (archive.len(), archive.count * PIECE as u64);
    // The store and `OUT_DIR` each hold it once.
    let (needed, free) = (size as f64 * 2.5, free_bytes(host.root()));
    if free < needed {
        eprintln!("this needs {} of disk, and {} are free", megabytes(needed), megabytes(free));
        return ExitCode::FAILURE;
    }
    let network = Arc::new(Mutex::new(Network::default()));
    let shared = network.clone();
    let server = Server::raw(move |request, stream| answer(&archive, &shared, request, stream));
    let program = compile_script(&host);
    let script = |step: &str| {
        let mut command = host.command(&program);
        command.arg(step).env("CARGO_MANIFEST_DIR", host.path("")).env("OUT_DIR", host.path("../out"));
        command.env_remove("GDN_MAX_RETRY_WAIT_MS");
        command
    };
    let reset = || {
        ["../home/.goondan", "../out"].iter().for_each(|folder| _ = fs::remove_dir_all(host.path(folder)));
        fs::create_dir(host.path("../out")).unwrap();
    };
    let mut table = Table::new(&["Step", "Time", "Peak memory", "Sent"]);
    let mut measure = |step: &str, command: &Command| {
        eprintln!("{step}");
        let (cost, outcome) = Cost::with_outcome(command);
        let sent = std::mem::take(&mut network.lock().unwrap().sent) as f64;
        let cells = [step.to_owned(), seconds(cost.wall), megabytes(cost.peak), megabytes(sent)];
        table.row(cells, (sent > 0.0).then(|| ratio(sent / size as f64, "the file")));
        outcome
    };

    let mut add = host.command(std::env::current_exe().unwrap());
    measure("Pinned by `gdn add`", add.args(["add", &format!("sdk@{}", server.url("/sdk.tgz"))]));
    reset();
    measure("Fetched by a build", &script("fetch"));
    let printed = measure("Unpacked by a build", &script("unpack")).stdout;
    let unpacked = Path::new(printed.lines().last().unwrap()).join("weights.bin");
    assert_eq!(unpacked.metadata().unwrap().len(), content_size);

    reset();
    network.lock().unwrap().faults = FAULTS.map(|(percent, fault)| (size / 100 * percent, fault)).into();
    let mut killed = script("fetch").stdout(Stdio::null()).spawn().unwrap();
    while !network.lock().unwrap().awaits_kill {
        assert!(killed.try_wait().unwrap().is_none(), "the build outlasts the outage");
        std::thread::sleep(Duration::from_millis(10));
    }
    killed.kill().and_then(|()| killed.wait()).unwrap();
    measure(
        "Cut five times, with an outage of 5 s and a kill; the time is the second build's",
        &script("fetch"),
    );
    assert!(network.lock().unwrap().faults.is_empty());
    print!("{} The archive has {}.\n\n{table}", hardware(), megabytes(size as f64));
    ExitCode::SUCCESS
}

fn free_bytes(folder: &Path) -> f64 {
    let listing = Command::new("df").arg("-Pk").arg(folder).run().ok().stdout;
    listing.lines().last().unwrap().split_whitespace().nth(3).unwrap().parse::<f64>().unwrap() * 1024.0
}

fn compile_script(host: &Host) -> PathBuf {
    host.write("build.rs", SCRIPT).write("src/main.rs", "fn main() {}");
    let messages = host.cargo("build --message-format=json").run().ok().stdout;
    let mut messages = messages.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    let script = messages.rfind(|message| message["target"]["kind"][0] == "custom-build").unwrap();
    script["filenames"][0].as_str().unwrap().into()
}

/// Sends the range that is asked for, up to the next fault.
fn answer(
    archive: &Archive,
    network: &Mutex<Network>,
    request: &Request,
    stream: &mut TcpStream,
) -> io::Result<()> {
    let network = || network.lock().unwrap();
    if network().down_until.is_some_and(|end| Instant::now() < end) {
        return write!(stream, "HTTP/1.1 503 Down\r\nconnection: close\r\ncontent-length: 0\r\n\r\n");
    }
    let range = request.headers.get("range").and_then(|it| it.strip_prefix("bytes=")?.strip_suffix('-'));
    let (mut at, len) = (range.map_or(0, |start| start.parse().unwrap()), archive.len());
    let status = match range {
        Some(_) => format!("206 Partial Content\r\ncontent-range: bytes {at}-{}/{len}", len - 1),
        None => "200 OK".to_owned(),
    };
    write!(stream, "HTTP/1.1 {status}\r\nconnection: close\r\ncontent-length: {}\r\n\r\n", len - at)?;
    let end = network().faults.first().map_or(len, |(position, _)| *position);
    while at < end {
        let bytes = archive.bytes_at(at);
        stream.write_all(bytes)?;
        at += bytes.len() as u64;
        network().sent += bytes.len() as u64;
    }
    if at == len {
        return Ok(());
    }
    let (_, fault) = network().faults.remove(0);
    match fault {
        Fault::Cut => {}
        Fault::Outage => network().down_until = Some(Instant::now() + OUTAGE),
        Fault::Kill => {
            network().awaits_kill = true;
            _ = stream.peek(&mut [0]);
        }
    }
    Ok(())
}

impl Archive {
    /// Creates one whose file has `count` times [`PIECE`] bytes.
    fn new(count: u64) -> Self {
        let len = count * PIECE as u64;
        let padding = (len.next_multiple_of(512) - len) as usize + 1024;
        let head = gzip(&Tar::header(b'0', "sdk/weights.bin", "", len));
        Self { head, member: gzip(&noise(PIECE)), count, tail: gzip(&vec![0; padding]) }
    }

    fn len(&self) -> u64 {
        (self.head.len() + self.tail.len()) as u64 + self.count * self.member.len() as u64
    }

    /// Returns some of the bytes from `position` on.
    fn bytes_at(&self, position: u64) -> &[u8] {
        let Some(after_head) = position.checked_sub(self.head.len() as u64) else {
            return &self.head[position as usize..];
        };
        match after_head.checked_sub(self.count * self.member.len() as u64) {
            Some(in_tail) => &self.tail[in_tail as usize..],
            None => &self.member[(after_head % self.member.len() as u64) as usize..],
        }
    }
}
