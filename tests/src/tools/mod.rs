//! Outside programs and packages, installed once under `target/interop`.

mod corpus;
mod gdn_server;
mod npm_packages;
mod rust_analyzer;
mod verdaccio;
mod web_libraries;

use std::fs::{self, File};
use std::net::TcpStream;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

pub use corpus::corpus;
pub use gdn_server::GdnServer;
pub use npm_packages::{NpmPackage, npm_packages, pack};
pub use rust_analyzer::RustAnalyzer;
pub use verdaccio::Verdaccio;
pub use web_libraries::{registry_of, web_libraries};

use crate::{Run, Sandbox, target_dir};

/// The folder `target/interop/<name>`, which `fill` has filled, now or in an earlier run.
pub fn cached(name: &str, fill: impl FnOnce(&Path)) -> PathBuf {
    let folder = target_dir().join("interop").join(name);
    fs::create_dir_all(&folder).unwrap();
    let mark = File::options().append(true).create(true).open(folder.join(".filled")).unwrap();
    mark.lock().unwrap();
    if mark.metadata().unwrap().len() == 0 {
        fill(&folder);
        mark.set_len(1).unwrap();
    }
    folder
}

/// Installs `name@version` with npm, and gives its `node_modules` folder.
pub fn npm_install(package: &str) -> PathBuf {
    assert_pinned(package, "@");
    let install = |folder: &Path| {
        fs::write(folder.join("package.json"), "{}").unwrap();
        Command::new("npm")
            .args(["install", "--no-audit", "--no-fund", package])
            .current_dir(folder)
            .run()
            .ok();
    };
    cached(&package.replace('/', "-"), install).join("node_modules")
}

/// Installs `name==version` with pip, and gives the `bin` folder of its environment.
pub fn pip_install(requirement: &str) -> PathBuf {
    assert_pinned(requirement, "==");
    let install = |folder: &Path| {
        Command::new("python3").args(["-m", "venv"]).arg(folder).run().ok();
        Command::new(folder.join("bin/pip")).args(["install", "--quiet", requirement]).run().ok();
    };
    cached(requirement, install).join("bin")
}

/// Installs conda-forge's packages `names`, which are separated by spaces, in `version` with micromamba. Returns the
/// root of their environment.
pub fn conda_install(names: &str, version: &str) -> PathBuf {
    let install = |folder: &Path| {
        let mut micromamba = Command::new("micromamba");
        micromamba
            .args(["create", "--quiet", "--yes", "--channel=conda-forge", "--prefix"])
            .arg(folder.join("env"));
        micromamba.args(names.split(' ').map(|name| format!("{name}=={version}"))).run().ok();
    };
    cached(&format!("{}-{version}", names.replace(' ', "+")), install).join("env")
}

/// Asserts that `package` ends in `separator` and an exact version, so that no new release changes a test's result.
fn assert_pinned(package: &str, separator: &str) {
    let is_exact = |version: &str| version.split('.').map(|part| part.parse::<u32>().is_ok()).eq([true; 3]);
    let is_pinned = package.rsplit_once(separator).is_some_and(|(_, version)| is_exact(version));
    assert!(is_pinned, "`{package}` needs an exact version");
}

/// Starts nginx in one process, with `sites` in its `http` block. One of them must listen on `port`.
pub fn nginx(sandbox: &Sandbox, sites: &str, port: u16) -> Daemon {
    let folders =
        ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(|kind| format!("{kind}_temp_path {kind};"));
    let settings = format!(
        "daemon off; master_process off; pid nginx.pid; events {{}} http {{ access_log off; {} {sites} }}",
        folders.join(" ")
    );
    let mut command = sandbox.write("../nginx/nginx.conf", settings).command("nginx");
    Daemon::start(
        command.args(["-e", "stderr", "-c", "nginx.conf", "-p"]).arg(sandbox.path("../nginx")),
        port,
    )
}

/// A server process that is killed when dropped.
pub struct Daemon(pub Child);

impl Daemon {
    /// Starts `command`, and waits until it listens on the loopback `port`.
    pub fn start(command: &mut Command, port: u16) -> Self {
        let mut daemon = Self(command.stdin(Stdio::null()).stdout(Stdio::null()).spawn().unwrap());
        let start = Instant::now();
        while TcpStream::connect(("127.0.0.1", port)).is_err() {
            assert!(daemon.0.try_wait().unwrap().is_none(), "{command:?} ended");
            assert!(start.elapsed() < Duration::from_secs(120), "{command:?} does not listen");
            std::thread::sleep(Duration::from_millis(10));
        }
        daemon
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}
