//! Compares a whole error or warning with its file in `tests/snapshots/`, so that a change of wording is reviewed.
//!
//! `UPDATE_EXPECT=1 cargo test --workspace` rewrites the files.

use std::path::PathBuf;

use crate::{Outcome, repository};

/// The texts that differ between runs: what precedes each, and what replaces both.
const VARYING: [(&str, &str); 3] =
    [("127.0.0.1:", "[SERVER]"), ("localhost:", "[SERVER]"), ("gdn-test-", "[SANDBOX]")];

/// The file that holds the snapshot of the error code or the warning called `name`.
fn snapshot_path(name: &str) -> PathBuf {
    repository().join("tests/snapshots").join(format!("{name}.txt"))
}

impl Outcome {
    /// Asserts that it has the error code or the warning called `name`, worded as in its snapshot.
    ///
    /// The wording is compared on Linux only, since other systems have other paths and other texts for their errors.
    #[track_caller]
    pub fn snapshot(self, name: &str) -> Self {
        let (text, label) = (self.text(), format!("[{name}]"));
        let lines: Vec<&str> = if name.starts_with("PKG_") {
            self.stderr.lines().skip_while(|line| !line.contains(name)).collect()
        } else {
            text.lines().filter(|line| line.ends_with(&label)).collect()
        };
        assert!(!lines.is_empty(), "`{name}` is not in:\n{text}");
        if cfg!(target_os = "linux") {
            expect_test::expect_file![snapshot_path(name)].assert_eq(&redacted(&(lines.join("\n") + "\n")));
        }
        self
    }
}

fn redacted(text: &str) -> String {
    let sandboxes = std::env::temp_dir().join("gdn-test-").display().to_string();
    let mut text = text.replace(&sandboxes, "gdn-test-");
    for (prefix, replacement) in VARYING {
        while let Some((before, rest)) = text.split_once(prefix) {
            let after = rest.trim_start_matches(|c: char| c.is_ascii_alphanumeric());
            text = format!("{before}{replacement}{after}");
        }
    }
    text
}
