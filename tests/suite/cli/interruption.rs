//! Ctrl-C, SIGTERM, what `kill -9` leaves, and waiting for a lock.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant, SystemTime};

use gdn_tests::{MockRegistry, Response, Run, Sandbox, Server, files_in, files_in_optional, noise, tgz};

use super::{diamond, project};
use crate::build::support::after;
use crate::programs::Programs;

/// A project that pins a small archive and a file, with an empty store. The file's server can stall in its middle.
struct Stalling {
    sandbox: Sandbox,
    server: Server,
    is_stalling: Arc<AtomicBool>,
}

impl Stalling {
    fn new() -> Self {
        let is_stalling = Arc::new(AtomicBool::new(false));
        let (stalls, file, archive) = (is_stalling.clone(), noise(200_000), tgz(&[("a/b.txt", "b")]));
        let server = Server::raw(move |request, stream| {
            let is_archive = request.path.ends_with(".tgz");
            let bytes = Response::new(200, if is_archive { &archive[..] } else { &file }).to_bytes();
            let (first, second) = bytes.split_at(bytes.len() / 2);
            stream.write_all(first)?;
            while !is_archive && stalls.load(Ordering::SeqCst) {
                std::thread::sleep(Duration::from_millis(5));
            }
            stream.write_all(second)
        });
        let refs = [format!("quick@{}", server.url("/a.tgz")), format!("slow@{}", server.url("/b.bin"))];
        let sandbox = project(&MockRegistry::new(), &[&refs[0], &refs[1]]);
        sandbox.gdn("install").ok();
        std::fs::remove_dir_all(sandbox.home().join(".goondan")).unwrap();
        is_stalling.store(true, Ordering::SeqCst);
        Self { sandbox, server, is_stalling }
    }

    /// Starts `command`, and waits until it has a temporary file in `folder`.
    fn start(&self, command: &Command, folder: &str) -> Child {
        // A test runner in the background passes on that it ignores SIGINT.
        let mut command = after("", "set -- env --default-signal \"$@\"", command);
        let child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        wait_until(|| !temporary_files(&self.sandbox.path(folder)).is_empty());
        child
    }

    fn resume(&self) {
        self.is_stalling.store(false, Ordering::SeqCst);
    }
}

impl Drop for Stalling {
    fn drop(&mut self) {
        self.resume();
    }
}

const STORE: &str = "../home/.goondan/store";
const BUNDLES: &str = "../home/.goondan/bundles";

#[track_caller]
fn wait_until(condition: impl Fn() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < Duration::from_secs(60), "it did not happen");
        std::thread::sleep(Duration::from_millis(5));
    }
}

fn temporary_files(folder: &Path) -> String {
    Command::new("find").arg(folder).args(["-name", ".gdn-tmp-*"]).run().stdout
}

fn send(signal: i32, child: &Child) {
    Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]).run().ok();
}

#[test]
fn an_interrupted_command_leaves_no_temporary_file_and_dies_of_its_signal() {
    for (signal, command, folder) in
        [(2, "add", STORE), (15, "install", BUNDLES), (2, "vendor", ""), (1, "vendor", "")]
    {
        let it = Stalling::new();
        let before = files_in(&it.sandbox.path(""));
        let operand =
            if command == "add" { format!("new@{}", it.server.url("/c.bin")) } else { String::new() };
        let child = it.start(&it.sandbox.gdn_command(&format!("{command} {operand}")), folder);
        send(signal, &child);
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.signal(), &*String::from_utf8_lossy(&output.stderr)), (Some(signal), ""));
        assert_eq!(temporary_files(it.sandbox.root()), "", "{command}");
        assert!(files_in(&it.sandbox.path("")) == before, "{command}");
    }
}

#[test]
fn a_signal_that_the_parent_ignores_stays_ignored() {
    let it = Stalling::new();
    let mut child = it.start(&after("", "trap '' HUP INT", &it.sandbox.gdn_command("install")), BUNDLES);
    send(1, &child);
    send(2, &child);
    it.resume();
    assert!(child.wait().unwrap().success());
}

#[test]
fn the_next_run_removes_what_a_killed_one_has_left() {
    for (arguments, folder) in [("install", BUNDLES), ("vendor", ""), ("add", STORE)] {
        let it = Stalling::new();
        let operand =
            if arguments == "add" { format!("new@{}", it.server.url("/c.bin")) } else { String::new() };
        let mut child = it.start(&it.sandbox.gdn_command(&format!("{arguments} {operand}")), folder);
        child.kill().and_then(|()| child.wait()).unwrap();
        assert_ne!(temporary_files(it.sandbox.root()), "");
        it.resume();
        // A build removes the leftovers of any run in the store.
        if arguments == "add" { it.sandbox.script() } else { it.sandbox.gdn(arguments) }.ok();
        assert_eq!(temporary_files(it.sandbox.root()), "", "{arguments}");
    }
}

#[test]
fn the_files_of_a_running_command_stay_and_those_of_an_unknown_one_for_a_day() {
    let it = Stalling::new();
    let mut child = it.start(&it.sandbox.gdn_command("vendor"), "");
    let other = project(&MockRegistry::new(), &[]);
    let vendor = it.sandbox.path("gdn-vendor");
    let [old, recent] = [("old", 25), ("recent", 23)].map(|(name, hours)| {
        let path = vendor.join(format!(".gdn-tmp-{name}"));
        let time = SystemTime::now() - Duration::from_secs(hours * 3600);
        std::fs::File::create(&path).unwrap().set_modified(time).unwrap();
        path
    });
    other.gdn(&format!("vendor {}", vendor.display())).ok();
    assert_eq!((old.exists(), recent.exists()), (false, true));
    it.resume();
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_command_that_waits_for_a_lock_says_so() {
    let it = Stalling::new();
    let mut children = vec![it.start(&it.sandbox.gdn_command("install"), BUNDLES)];
    let project = it.sandbox.path("").display().to_string();
    for (arguments, what) in [("install", project.trim_end_matches('/')), ("cache clean", "the store")] {
        let mut child = it.sandbox.gdn_command(arguments).stderr(Stdio::piped()).spawn().unwrap();
        let mut line = String::new();
        BufReader::new(child.stderr.as_mut().unwrap()).read_line(&mut line).unwrap();
        assert_eq!(line.trim(), format!("Blocking waiting for file lock on {what}"));
        children.push(child);
    }
    it.resume();
    assert!(children.iter_mut().all(|child| child.wait().unwrap().success()));
    it.sandbox.gdn("install").ok().lacks("Blocking");
}

#[test]
#[ignore = "needs strace"]
fn a_clean_finishes_what_a_killed_clean_or_install_began() {
    let registry = diamond();
    let sandbox = project(&registry, &["@acme/right"]);
    let home = sandbox.home().join(".goondan");
    for (arguments, calls) in
        [("cache clean", "/^rename"), ("cache clean", "/^(unlink|rmdir)$"), ("install", "/^rename")]
    {
        for count in 1.. {
            sandbox.gdn(if arguments == "install" { "lock" } else { "install" }).ok();
            let strace =
                format!("set -- strace -o /dev/null -e 'inject={calls}:signal=KILL:when={count}' \"$@\"");
            let outcome = after("", &strace, &sandbox.gdn_command(arguments)).run();
            sandbox.gdn("cache clean").ok();
            let left = files_in_optional(&home.join("bundles")).into_keys().collect::<Vec<_>>();
            assert!(
                left.is_empty() && temporary_files(&home).is_empty(),
                "{arguments}, call {count}: {left:?}"
            );
            assert!(!home.join("bundles/@acme").exists(), "{arguments}, call {count}");
            if outcome.status.is_some() {
                outcome.ok();
                assert!(count > 1, "{arguments} was never killed");
                break;
            }
        }
    }
}
