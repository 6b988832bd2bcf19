//! Reads Cargo's variables and prints its directives. No other module of this crate or of gdn-build prints.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::SystemTime;

use gdn_base::model::integrity::Algorithm;
use gdn_base::project::platform::Platform;
use gdn_base::support::cargo_internals;
use gdn_base::support::env::{Env, Var};
use gdn_base::support::printable::{is_unprintable, printable};
use gdn_base::support::warning::{WarningMessage, Warnings};
use gdn_base::{Code, Error, Result};

/// The `rerun-if` directives, held back until [`flush_watches`]. Cargo shows all output of a failed script, and these
/// would bury the error. Cargo reruns a failed script anyway.
static WATCHES: Mutex<Vec<(&str, String)>> = Mutex::new(Vec::new());

/// The crate that is being built.
pub struct Host {
    pub env: Env,
    pub crate_dir: PathBuf,
    pub out_dir: PathBuf,
    /// When the script called gdn.
    pub called_at: SystemTime,
}

impl Host {
    /// Reads the environment, and has Cargo watch the variables that matter.
    fn current() -> Result<Self> {
        let env = Env::current();
        let folder = |name: &str| {
            let unset =
                || Error::new(Code::Usage, format!("`{name}` is not set"), "call this from a build script");
            env.unwatched(name).map(PathBuf::from).ok_or_else(unset)
        };
        let (crate_dir, out_dir) = (folder("CARGO_MANIFEST_DIR")?, folder("OUT_DIR")?);
        for var in Var::WATCHED {
            var.spellings().iter().for_each(|name| hold_watch("rerun-if-env-changed", name));
        }
        Ok(Self { env, crate_dir, out_dir, called_at: SystemTime::now() })
    }

    /// Returns a variable that Cargo sets. Cargo reruns the script by itself when one changes.
    pub fn cargo_variable(&self, name: &str) -> &str {
        self.env.unwatched_text(name).unwrap_or_default()
    }

    /// Returns the target and the features of this build.
    pub fn platform(&self) -> Platform {
        // `Env` treats an empty variable as unset, but Cargo passes `cfg(unix)` as an empty variable.
        let variables = std::env::vars_os();
        Platform::from_variables(
            variables.filter_map(|(name, value)| name.into_string().ok().zip(value.into_string().ok())),
        )
    }

    /// Reruns the script when `path` changes. A missing path would rerun it for ever, so it is left out.
    pub fn watch(&self, path: &Path) {
        // A path that cannot be printed in a directive is watched through its nearest printable ancestor.
        let is_printable = |path: &&Path| {
            path.to_str().is_some_and(|text| !text.contains(is_unprintable) && text.trim() == text)
        };
        let path = cargo_internals::path_to_watch(&self.crate_dir, path);
        // If the crate's own path cannot be printed, a path relative to it is used.
        let base = if is_printable(&self.crate_dir.as_path()) { Path::new("") } else { &self.crate_dir };
        if !path.exists() {
            return;
        }
        if let Some(shown) = path.strip_prefix(base).unwrap_or(&path).ancestors().find(is_printable) {
            hold_watch("rerun-if-changed", shown.to_str().filter(|text| !text.is_empty()).unwrap_or("."));
        }
    }

    /// Reruns the script once `missing` exists. Without symbolic links, the script runs in every build until then.
    pub fn watch_for(&self, missing: &Path) -> Result<()> {
        let name = Algorithm::Sha256.digest(missing.as_os_str().as_encoded_bytes()).to_hex();
        let folder = self.out_dir.join("gdn-absent").join(&name[..16]);
        if cargo_internals::link_to_missing_path(&folder, missing, &self.env)? {
            self.watch(&folder);
        } else {
            hold_watch("rerun-if-changed", &missing.to_string_lossy());
        }
        Ok(())
    }

    /// Returns the time at which Cargo started this script, if that can be found.
    pub fn started(&self) -> Option<SystemTime> {
        cargo_internals::script_start_time(&self.out_dir)
    }
}

/// Runs one call from the script, and prints its warnings for Cargo.
pub fn run<T>(work: impl FnOnce(&Host, &Warnings) -> Result<T>) -> Result<T> {
    let warnings = Warnings::default();
    let outcome = Host::current().and_then(|host| work(&host, &warnings));
    warnings.take().iter().for_each(warn);
    outcome
}

/// Sets the modification time of a file or a folder. Errors are ignored: a time that is too new costs a rebuild at
/// worst.
pub fn set_modified(path: &Path, time: SystemTime) {
    let mut options = File::options();
    // FILE_WRITE_ATTRIBUTES, and FILE_FLAG_BACKUP_SEMANTICS, which is required to open a folder.
    #[cfg(windows)]
    std::os::windows::fs::OpenOptionsExt::custom_flags(
        std::os::windows::fs::OpenOptionsExt::access_mode(&mut options, 0x100),
        0x0200_0000,
    );
    _ = options.read(true).open(path).and_then(|file| file.set_modified(time));
}

/// Returns the value of a variable, even an empty one, and reruns the script when it changes.
#[expect(clippy::disallowed_methods, reason = "it is watched here")]
pub fn watched_variable(name: &str) -> Option<std::ffi::OsString> {
    hold_watch("rerun-if-env-changed", name);
    std::env::var_os(name)
}

/// Lets `#[link]` find the libraries in `folder`.
pub fn link_search(folder: &Path) {
    print_directive("rustc-link-search", &format!("native={}", folder.display()));
}

/// Sets a variable for `env!` in the crate that is being built.
pub fn set_variable(name: &str, value: &str) {
    print_directive("rustc-env", &format!("{name}={value}"));
}

pub(crate) fn warn(message: &WarningMessage) {
    print_directive("warning", &message.to_string());
}

/// Prints the `rerun-if` directives that were held back.
fn flush_watches() {
    let watches = std::mem::take(&mut *WATCHES.lock().unwrap_or_else(PoisonError::into_inner));
    watches.iter().for_each(|(directive, value)| print_directive(directive, value));
}

/// Returns the outcome of a call. The script may go on after an error, so Cargo is told what to watch either way.
pub fn or_return<T>(outcome: Result<T>) -> Result<T, crate::Error> {
    flush_watches();
    outcome.map_err(crate::Error)
}

/// Returns the value of a call, or reports its error and ends the script.
pub fn or_exit<T>(outcome: Result<T>) -> T {
    let value = outcome.unwrap_or_else(|error| fail(&error));
    flush_watches();
    value
}

/// Ends the script with a failing status, which is all that Bazel, Buck2 and crate2nix look at.
fn fail(error: &Error) -> ! {
    error.faults().iter().for_each(|fault| _ = writeln!(std::io::stderr(), "error: {fault}"));
    std::process::exit(1)
}

fn hold_watch(directive: &'static str, value: &str) {
    WATCHES.lock().unwrap_or_else(PoisonError::into_inner).push((directive, value.to_owned()));
}

fn print_directive(directive: &str, value: &str) {
    // Cargo refuses `cargo::` from a crate whose `rust-version` is below 1.77, but always accepts `cargo:`. A write
    // fails only if Cargo has exited.
    _ = writeln!(std::io::stdout(), "cargo:{directive}={}", printable(value));
}
