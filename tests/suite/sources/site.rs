//! A publisher's server whose answers change during a test, and crates that download from it.

use std::collections::BTreeMap;
use std::ops::Deref;
use std::sync::{Arc, Mutex};

use gdn_tests::bad::Tar;
use gdn_tests::{Outcome, Response, Sandbox, Server, files_in};

use super::empty_crate;
use crate::programs::Programs;

pub(crate) struct Site {
    server: Server,
    answers: Arc<Mutex<BTreeMap<String, Response>>>,
}

impl Site {
    /// One that answers 404 to everything.
    pub(crate) fn new() -> Self {
        let answers = Arc::<Mutex<BTreeMap<String, Response>>>::default();
        let shared = answers.clone();
        let server = Server::new(move |request| {
            let path = request.path.split('?').next().unwrap();
            shared.lock().unwrap().get(path).cloned().unwrap_or(Response::new(404, ""))
        });
        Self { server, answers }
    }

    pub(crate) fn serve(&self, path: &str, bytes: impl Into<Vec<u8>>) -> &Self {
        self.answer(path, Response::new(200, bytes))
    }

    pub(crate) fn answer(&self, path: &str, response: Response) -> &Self {
        self.answers.lock().unwrap().insert(path.to_owned(), response);
        self
    }

    /// A manifest whose download `it` has these `fields`, a line each. `SITE` stands for this server.
    pub(crate) fn manifest(&self, fields: &str) -> String {
        let fields: String = fields.lines().map(|line| format!("      {line}\n")).collect();
        let head = "kind: Package\nmetadata:\n  name: app\n  version: 1.0.0\nspec:\n  dist: []\n  downloads:\n    it:\n";
        head.to_owned() + &fields.replace("SITE", &self.url(""))
    }

    /// A crate with that manifest, which has pinned nothing yet.
    pub(crate) fn user(&self, fields: &str) -> Sandbox {
        let sandbox = empty_crate();
        sandbox.write("package.yaml", self.manifest(fields));
        sandbox
    }
}

impl Deref for Site {
    type Target = Server;

    fn deref(&self) -> &Server {
        &self.server
    }
}

/// A .tgz with `files` at exactly these paths.
pub(crate) fn tar(files: &[(&str, &str)]) -> Vec<u8> {
    files.iter().fold(Tar::default(), |tar, (path, content)| tar.file(path, content)).gz()
}

/// Replaces `old` in the manifest.
#[track_caller]
pub(crate) fn edit(sandbox: &Sandbox, old: &str, new: &str) {
    let manifest = sandbox.read("package.yaml");
    assert!(manifest.contains(old), "`{old}` is not in:\n{manifest}");
    sandbox.write("package.yaml", manifest.replace(old, new));
}

pub(crate) fn empty_home(sandbox: &Sandbox) {
    _ = std::fs::remove_dir_all(sandbox.home().join(".goondan"));
}

/// Asserts that `command` fails with `code`, and changes no file of the project.
#[track_caller]
pub(crate) fn refused(sandbox: &Sandbox, command: &str, code: &str) -> Outcome {
    let before = files_in(&sandbox.path(""));
    let outcome = sandbox.gdn(command).fails(code);
    assert!(files_in(&sandbox.path("")) == before, "`{command}` has changed a file");
    outcome
}

/// How a message names the last line of the manifest that holds `text`.
#[track_caller]
pub(crate) fn line_of(sandbox: &Sandbox, text: &str) -> String {
    let manifest = sandbox.read("package.yaml");
    format!("package.yaml:{}", manifest[..manifest.rfind(text).unwrap()].matches('\n').count() + 1)
}
