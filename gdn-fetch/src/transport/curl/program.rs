//! Finds curl, checks its version, and starts it without the user's curl settings.

use std::io;
use std::process::{Command, Stdio};

use gdn_base::support::env::Env;
use gdn_base::{Code, Error, Result};

/// Earlier versions repeat the bytes of a chunked body under `--raw`, or ignore `--cacert` on Windows.
const OLDEST: (u32, u32) = (7, 60);

/// The variables that curl needs to start, to look up a name and to find the system's TLS settings. It gets no
/// others, since they may hold a token, or name a proxy or an authority that gdn has not chosen.
const INHERITED: &str = "PATH HOME TMPDIR LD_LIBRARY_PATH DYLD_LIBRARY_PATH DYLD_FALLBACK_LIBRARY_PATH
    LOCALDOMAIN RES_OPTIONS HOSTALIASES OPENSSL_CONF OPENSSL_MODULES NIX_SSL_CERT_FILE
    SYSTEMROOT SYSTEMDRIVE WINDIR TEMP TMP";

/// A curl that is new enough.
pub(super) struct Program {
    pub(super) env: Env,
}

impl Program {
    pub(super) fn find() -> Result<Self> {
        let program = Self { env: Env::current() };
        let output = program.command().arg("--version").stdin(Stdio::null()).output();
        let output = output.map_err(|cause| cannot_start(&cause))?;
        match version(&String::from_utf8_lossy(&output.stdout)) {
            Some(found) if found >= OLDEST => Ok(program),
            Some((major, minor)) => Err(unusable(&format!("its version {major}.{minor} is too old"))),
            None => Err(unusable("`curl --version` does not give its version")),
        }
    }

    pub(super) fn command(&self) -> Command {
        let mut command = Command::new("curl");
        // `-q` stops curl from reading `.curlrc`, but only as the first argument.
        command.arg("-q").env_clear();
        for name in INHERITED.split_whitespace() {
            if let Some(value) = self.env.unwatched(name) {
                command.env(name, value);
            }
        }
        command
    }
}

pub(super) fn cannot_start(cause: &io::Error) -> Error {
    match cause.kind() {
        io::ErrorKind::NotFound => unusable("it is not installed, or not on `PATH`"),
        _ => unusable(&format!("it does not start: {cause}")),
    }
}

/// Returns the error for an unusable curl. Its hint lists the alternatives.
pub(super) fn unusable(why: &str) -> Error {
    let (major, minor) = OLDEST;
    let hint = format!(
        "install curl {major}.{minor} or later; or turn on the built-in client, which is the `tls` feature of \
         gdn-fetch and the `fetch` feature of gdn-build; or run `gdn fetch` before the build; or name a vendor \
         folder in `GDN_VENDOR`"
    );
    Error::new(Code::Network, format!("cannot download with curl: {why}"), hint)
}

/// Reads the first two numbers of a text such as `curl 8.5.0 (x86_64-pc-linux-gnu)`.
fn version(text: &str) -> Option<(u32, u32)> {
    let (major, rest) = text.strip_prefix("curl ")?.split_once('.')?;
    Some((major.parse().ok()?, rest.split_once('.')?.0.parse().ok()?))
}
