//! A temporary folder with its own home, and commands that cannot leave loopback.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

/// The variables that commands keep. Apple's tools need the second line, and Windows and its linker the rest.
const INHERITED: &str = "PATH RUSTUP_TOOLCHAIN TMPDIR CC
    DEVELOPER_DIR SDKROOT
    SYSTEMROOT SYSTEMDRIVE WINDIR COMSPEC PATHEXT TEMP TMP PROGRAMDATA PROGRAMFILES PROGRAMFILES(X86) INCLUDE LIB";

/// A folder with `home/` in it. Commands start in its `project/`.
pub struct Sandbox(TempDir);

impl Default for Sandbox {
    fn default() -> Self {
        Self::new()
    }
}

impl Sandbox {
    /// An empty one.
    pub fn new() -> Self {
        let sandbox = Self(tempfile::Builder::new().prefix("gdn-test-").tempdir().unwrap());
        fs::create_dir(sandbox.home()).unwrap();
        fs::create_dir(sandbox.root().join("project")).unwrap();
        sandbox
    }

    /// The folder itself.
    pub fn root(&self) -> &Path {
        self.0.path()
    }

    /// What commands get as `HOME`.
    pub fn home(&self) -> PathBuf {
        self.root().join("home")
    }

    /// A path from `project/`; `../other` is beside it.
    pub fn path(&self, path: &str) -> PathBuf {
        match path.strip_prefix("../") {
            Some(beside) => self.root().join(beside),
            None => self.root().join("project").join(path).components().collect(),
        }
    }

    /// Writes a file at [`Sandbox::path`], with its folders.
    pub fn write(&self, path: &str, content: impl AsRef<[u8]>) -> &Self {
        let path = self.path(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
        self
    }

    /// The text of the file at [`Sandbox::path`].
    #[track_caller]
    pub fn read(&self, path: &str) -> String {
        fs::read_to_string(self.path(path)).unwrap_or_else(|error| panic!("cannot read {path}: {error}"))
    }

    /// A command with a clean environment. Its proxy is a closed port, so only loopback can be reached.
    /// These variables outrank a proxy in `CARGO_HOME`; a test that removes them must set `CARGO_HTTP_PROXY` or its own.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command.env_clear().current_dir(self.path("")).env("HOME", self.home());
        for name in INHERITED.split_whitespace() {
            command.envs(std::env::var_os(name).map(|value| (name, value)));
        }
        for (name, default) in [("CARGO_HOME", ".cargo"), ("RUSTUP_HOME", ".rustup")] {
            command.env(
                name,
                std::env::var_os(name).unwrap_or_else(|| std::env::home_dir().unwrap().join(default).into()),
            );
        }
        command.envs(["http_proxy", "https_proxy"].map(|name| (name, "http://127.0.0.1:1")));
        command.env("no_proxy", "127.0.0.1,localhost");
        // Many tests fail on purpose, and would each wait ten seconds.
        command.env("GDN_MAX_RETRY_WAIT_MS", "100");
        command
    }
}

/// Reads every file under `folder`, by its path from there. A link that leads to no file gives its target's path.
///
/// It panics if the folder is missing or a file cannot be read, so that two failures never compare equal.
#[track_caller]
pub fn files_in(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let mut files = BTreeMap::new();
    for entry in readable(folder, fs::read_dir(folder)).map(Result::unwrap) {
        let (name, path) = (entry.file_name().to_string_lossy().into_owned(), entry.path());
        let kind = entry.file_type().unwrap();
        if kind.is_dir() {
            files.extend(files_in(&path).into_iter().map(|(path, bytes)| (format!("{name}/{path}"), bytes)));
        } else if kind.is_symlink() && !path.is_file() {
            files.insert(name, fs::read_link(path).unwrap().into_os_string().into_encoded_bytes());
        } else {
            files.insert(name, readable(&path, fs::read(&path)));
        }
    }
    files
}

/// Like [`files_in`], for a folder that the program under test need not have created.
#[track_caller]
pub fn files_in_optional(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    if folder.exists() { files_in(folder) } else { BTreeMap::new() }
}

#[track_caller]
fn readable<T>(path: &Path, result: std::io::Result<T>) -> T {
    match result {
        Ok(value) => value,
        Err(error) => panic!("cannot read {}: {error}", path.display()),
    }
}
