//! A running `gdn registry serve`.

use std::ffi::OsStr;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use super::Daemon;
use crate::{Response, Sandbox, http};

/// gdn's own server, on a free port.
pub struct GdnServer {
    /// Its address, with no final slash.
    pub url: String,
    /// Its process.
    pub daemon: Daemon,
}

impl GdnServer {
    /// The publishing token in its environment.
    pub const TOKEN: &str = "a-standing-test-token";

    /// Serves `../registry` of `sandbox` with the program `gdn`, and further `arguments`.
    pub fn start(gdn: impl AsRef<OsStr>, sandbox: &Sandbox, arguments: &str) -> Self {
        let mut command = sandbox.command(gdn);
        command
            .args(["registry", "serve", "../registry", "--listen", "0"])
            .args(arguments.split_whitespace());
        command.env("GDN_REGISTRY_TOKEN", Self::TOKEN).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut daemon = Daemon(command.spawn().unwrap());
        let mut line = String::new();
        BufReader::new(daemon.0.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
        let url = line.trim().strip_prefix("Listening on ").expect("the server starts").to_owned();
        Self { url, daemon }
    }

    /// Sends one request for `path`, with a bearer `token` unless that is empty.
    #[track_caller]
    pub fn ask(&self, method: &str, path: &str, token: &str, body: &[u8]) -> Response {
        let header = [("authorization", &*format!("Bearer {token}"))];
        let headers = if token.is_empty() { &[][..] } else { &header };
        http(method, &format!("{}{path}", self.url), headers, body).unwrap()
    }
}
