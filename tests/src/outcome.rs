//! Runs commands, and asserts on how they ended.

use std::io::Write;
use std::process::{Command, Output, Stdio};

/// How a command ended.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// Its exit status; `None` after a signal.
    pub status: Option<i32>,
    /// Its standard output.
    pub stdout: String,
    /// Its standard error.
    pub stderr: String,
}

/// Runs a [`Command`] to its end.
pub trait Run {
    /// Runs it with no input.
    fn run(&mut self) -> Outcome;
    /// Runs it with `input` on its standard input.
    fn run_with(&mut self, input: &str) -> Outcome;
}

impl Run for Command {
    #[track_caller]
    fn run(&mut self) -> Outcome {
        self.output().unwrap_or_else(|error| panic!("cannot run {:?}: {error}", self.get_program())).into()
    }

    #[track_caller]
    fn run_with(&mut self, input: &str) -> Outcome {
        let mut child =
            self.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        // The command may end without reading.
        _ = child.stdin.take().unwrap().write_all(input.as_bytes());
        child.wait_with_output().unwrap().into()
    }
}

impl From<Output> for Outcome {
    fn from(output: Output) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self { status: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }
}

impl Outcome {
    /// Both outputs.
    pub fn text(&self) -> String {
        format!("{}{}", self.stdout, self.stderr)
    }

    /// Whether it succeeded.
    pub fn is_ok(&self) -> bool {
        self.status == Some(0)
    }

    /// Asserts that it succeeded.
    #[track_caller]
    pub fn ok(self) -> Self {
        assert!(self.is_ok(), "it failed with {:?}:\n{}", self.status, self.text());
        self
    }

    /// Asserts that it failed without a panic, saying `code`.
    #[track_caller]
    pub fn fails(self, code: &str) -> Self {
        assert!(
            !self.is_ok() && self.status.is_some(),
            "it should fail with {code}, but ended with {:?}:\n{}",
            self.status,
            self.text()
        );
        self.lacks("panicked at").has(code)
    }

    /// Asserts its exit status.
    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "{}", self.text());
        self
    }

    /// Asserts that an output holds `text`.
    #[track_caller]
    pub fn has(self, text: &str) -> Self {
        assert!(self.text().contains(text), "`{text}` is not in:\n{}", self.text());
        self
    }

    /// Asserts that no output holds `text`.
    #[track_caller]
    pub fn lacks(self, text: &str) -> Self {
        assert!(!self.text().contains(text), "`{text}` is in:\n{}", self.text());
        self
    }

    /// Its standard output, as JSON.
    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}:\n{}", self.text()))
    }
}
