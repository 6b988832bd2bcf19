//! The one place that listens and speaks to Cargo.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use gdn_core::project::platform::Platform;
use gdn_core::support::env::{Env, Var};
use gdn_core::support::error::IoContext;
use gdn_core::support::fs;
use gdn_core::support::printable::{is_unprintable, printable};
use gdn_core::{Code, Error, Result};

/// The crate that is being built.
pub(crate) struct Host {
    pub(crate) env: Env,
    pub(crate) crate_dir: PathBuf,
    pub(crate) out_dir: PathBuf,
}

impl Host {
    /// Reads the environment, and has Cargo watch the variables that matter.
    pub(crate) fn current() -> Result<Self> {
        let env = Env::current();
        let folder = |name: &str| {
            let unset = || {
                Error::new(Code::Usage, format!("`{name}` is not set"), "call gdn-build from a build script")
            };
            env.unwatched(name).map(PathBuf::from).ok_or_else(unset)
        };
        let (crate_dir, out_dir) = (folder("CARGO_MANIFEST_DIR")?, folder("OUT_DIR")?);
        Var::ALL.iter().for_each(|var| say("rerun-if-env-changed", var.name()));
        Ok(Self { env, crate_dir, out_dir })
    }

    /// A variable that Cargo sets, and for whose change it reruns the script by itself.
    pub(crate) fn cargo_variable(&self, name: &str) -> &str {
        self.env.unwatched_text(name).unwrap_or_default()
    }

    /// The target and the features of this build.
    pub(crate) fn platform(&self) -> Platform {
        // Not through `Env`, to which an empty variable is unset: that is how Cargo says `cfg(unix)`.
        let variables = std::env::vars_os();
        Platform::from_variables(
            variables.filter_map(|(name, value)| name.into_string().ok().zip(value.into_string().ok())),
        )
    }

    /// Reruns the script when `path` changes. A missing path would rerun it for ever, so it is left out.
    pub(crate) fn watch(&self, path: &Path) {
        // A name that cannot be put on a line is watched through its folder.
        let is_plain = |path: &&Path| {
            path.to_str().is_some_and(|text| !text.contains(is_unprintable) && text.trim() == text)
        };
        let relative = path.strip_prefix(&self.crate_dir).unwrap_or(path);
        if let Some(shown) = relative.ancestors().find(is_plain).filter(|_| path.exists()) {
            say("rerun-if-changed", shown.to_str().filter(|text| !text.is_empty()).unwrap_or("."));
        }
    }

    /// Reruns the script once `missing` exists.
    ///
    /// Cargo follows the links in a watched folder, and passes over those that lead nowhere. So a link to the path
    /// is quiet until the path is there. Where there are no links, the script runs in every build until then.
    pub(crate) fn watch_for(&self, missing: &Path, name: &str) -> Result<()> {
        let folder = self.out_dir.join("gdn-absent").join(name);
        fs::remove(&folder)?;
        std::fs::create_dir_all(&folder).doing("create", &folder)?;
        #[cfg(unix)]
        if std::os::unix::fs::symlink(missing, folder.join("link")).is_ok() {
            backdate(&folder);
            self.watch(&folder);
            return Ok(());
        }
        say("rerun-if-changed", &missing.to_string_lossy());
        Ok(())
    }
}

/// Dates a file or a folder at the start of 2000. If Cargo watched one that is newer than the start of the
/// script, it would rerun the script for ever.
pub(crate) fn backdate(path: &Path) {
    let mut options = File::options();
    // FILE_WRITE_ATTRIBUTES, and FILE_FLAG_BACKUP_SEMANTICS, without which no folder opens.
    #[cfg(windows)]
    std::os::windows::fs::OpenOptionsExt::custom_flags(
        std::os::windows::fs::OpenOptionsExt::access_mode(&mut options, 0x100),
        0x0200_0000,
    );
    let long_ago = SystemTime::UNIX_EPOCH + Duration::from_secs(946_684_800);
    // Failing costs a rebuild at worst.
    _ = options.read(true).open(path).and_then(|file| file.set_modified(long_ago));
}

/// Lets `#[link]` find the libraries in `folder`.
pub(crate) fn link_search(folder: &Path) {
    say("rustc-link-search", &format!("native={}", folder.display()));
}

/// Sets a variable for `env!` in the host.
pub(crate) fn set_variable(name: &str, value: &str) {
    say("rustc-env", &format!("{name}={value}"));
}

pub(crate) fn warn(message: &str) {
    say("warning", message);
}

/// Fails the build, with a line for each fault. The status is 0 because Cargo would else print every directive
/// of the script below the error.
pub(crate) fn fail(error: &Error) -> ! {
    for fault in error.faults() {
        let details =
            if fault.details.is_empty() { String::new() } else { format!(": {}", fault.details.join("; ")) };
        let place = Some(fault.place.to_string())
            .filter(|place| !place.is_empty())
            .map(|place| format!(" (at {place})"));
        say(
            "error",
            &format!(
                "{}: {}{details}{}. hint: {}",
                fault.code.as_str(),
                fault.message,
                place.unwrap_or_default(),
                fault.hint
            ),
        );
    }
    std::process::exit(0)
}

fn say(directive: &str, value: &str) {
    // Cargo has gone if this fails.
    _ = writeln!(std::io::stdout(), "cargo::{directive}={}", printable(value));
}
