//! The real rust-analyzer, driven over LSP as an editor drives it.

use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use serde_json::{Value, json};

use super::{Daemon, cached, conda_install};
use crate::{Host, Run};

const VERSION: &str = "1.95.0";

/// Long enough for Cargo to wait for the other hosts' builds, and then to build gdn-build.
const PATIENCE: Duration = Duration::from_secs(600);

/// LSP's `ContentModified` and `ServerCancelled`, after which a client asks again.
const RETRY_CODES: [i64; 2] = [-32801, -32802];

/// A server that has loaded some crates and run their build scripts.
pub struct RustAnalyzer {
    server: Daemon,
    messages: Receiver<Value>,
    last_id: u64,
}

impl RustAnalyzer {
    /// Starts it in the sandbox of `host` on the crates in `folders`, and waits until it is quiescent.
    /// Their builds are offline, so the store of `host` must have their archives.
    pub fn start(host: &Host, folders: &[PathBuf]) -> Self {
        let program = conda_install("rust", VERSION).join("bin/rust-analyzer");
        let library = conda_install("rust-src", VERSION).join("lib/rustlib/src/rust/library");
        // The standard library has dependencies of its own, which its lockfile pins.
        cached(&format!("rust-src-{VERSION}-crates"), |_| {
            let mut cargo = Command::new("cargo");
            cargo.args(["fetch", "--locked", "--manifest-path"]).arg(library.join("Cargo.toml"));
            cargo.env("RUSTC_BOOTSTRAP", "1").run().ok();
        });
        let mut command = host.command(program);
        command.env("CARGO_NET_OFFLINE", "true");
        command.env("CARGO_TARGET_DIR", Host::target_dir()).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut server = Daemon(command.stderr(Stdio::null()).spawn().unwrap());
        let (mut output, (sender, messages)) =
            (BufReader::new(server.0.stdout.take().unwrap()), mpsc::channel());
        std::thread::spawn(move || {
            std::iter::from_fn(|| read(&mut output)).try_for_each(|it| sender.send(it))
        });

        let options = json!({
            "linkedProjects": folders.iter().map(|folder| folder.join("Cargo.toml")).collect::<Vec<_>>(),
            "cargo": { "sysrootSrc": library },
            "cachePriming": { "enable": false },
            // Other tests have rustc's diagnostics.
            "checkOnSave": false,
            // `inactive-code` is how it greys out what is for another target.
            "diagnostics": { "experimental": { "enable": true }, "disabled": ["inactive-code"] },
        });
        let capabilities = json!({
            "experimental": { "serverStatusNotification": true },
            "textDocument": { "diagnostic": {} },
        });
        let mut analyzer = Self { server, messages, last_id: 0 };
        analyzer.request(
            "initialize",
            json!({ "rootUri": uri(&host.path("")), "capabilities": capabilities, "initializationOptions": options }),
        );
        analyzer.send(json!({ "method": "initialized", "params": {} }));
        let status = analyzer.wait_for(|message| message["params"]["quiescent"] == true);
        assert_eq!(status["params"]["health"], "ok", "{status}");
        analyzer
    }

    /// Returns each diagnostic of the file at `path` when it holds `text`, as `LINE: CODE: MESSAGE`.
    pub fn diagnostics(&mut self, path: &Path, text: &str) -> Vec<String> {
        let report = self.ask_about(path, text, "textDocument/diagnostic", json!({}));
        let describe = |item: &Value| {
            let line = item["range"]["start"]["line"].as_u64().unwrap() + 1;
            format!("{line}: {}: {}", item["code"], item["message"])
        };
        report["items"].as_array().unwrap().iter().map(describe).collect()
    }

    /// Returns the names that are offered at the `|` of `text`, which is ASCII.
    pub fn completions(&mut self, path: &Path, text: &str) -> Vec<String> {
        let (before, after) = text.split_once('|').unwrap();
        let column = before.rsplit('\n').next().unwrap().len();
        let params = json!({ "position": { "line": before.matches('\n').count(), "character": column } });
        let list = self.ask_about(path, &format!("{before}{after}"), "textDocument/completion", params);
        let items = list["items"].as_array().into_iter().flatten();
        items.map(|item| item["filterText"].as_str().unwrap().to_owned()).collect()
    }

    fn ask_about(&mut self, path: &Path, text: &str, method: &str, mut params: Value) -> Value {
        let document = json!({ "uri": uri(path), "languageId": "rust", "version": 1, "text": text });
        self.send(json!({ "method": "textDocument/didOpen", "params": { "textDocument": document } }));
        params["textDocument"] = json!({ "uri": uri(path) });
        let answer = self.request(method, params.clone());
        self.send(json!({ "method": "textDocument/didClose", "params": params }));
        answer
    }

    fn request(&mut self, method: &str, params: Value) -> Value {
        for _ in 0..100 {
            self.last_id += 1;
            let id = self.last_id;
            self.send(json!({ "id": id, "method": method, "params": params }));
            let mut answer = self.wait_for(|message| message["id"] == id && message["method"].is_null());
            match answer["error"]["code"].as_i64() {
                None => return answer["result"].take(),
                Some(code) => assert!(RETRY_CODES.contains(&code), "{answer}"),
            }
            std::thread::sleep(Duration::from_millis(100));
        }
        panic!("rust-analyzer keeps cancelling `{method}`");
    }

    fn wait_for(&mut self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        loop {
            let message = self.messages.recv_timeout(PATIENCE).expect("rust-analyzer has ended or is silent");
            if is_wanted(&message) {
                return message;
            }
            if message["method"].is_string() && !message["id"].is_null() {
                self.send(json!({ "id": message["id"], "result": null }));
            }
        }
    }

    fn send(&mut self, mut message: Value) {
        message["jsonrpc"] = json!("2.0");
        let (body, input) = (message.to_string(), self.server.0.stdin.as_mut().unwrap());
        write!(input, "Content-Length: {}\r\n\r\n{body}", body.len()).unwrap();
    }
}

fn uri(path: &Path) -> String {
    format!("file://{}", path.display())
}

/// Reads one message, or returns `None` when the server has ended.
fn read(output: &mut impl BufRead) -> Option<Value> {
    let headers: Vec<String> =
        output.lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
    let length = headers.iter().find_map(|line| line.strip_prefix("Content-Length: ")?.parse().ok())?;
    let mut body = vec![0; length];
    output.read_exact(&mut body).ok()?;
    serde_json::from_slice(&body).ok()
}
