//! Prints all output. Reports go to standard output and everything else to standard error. Control characters in text
//! from a registry are never printed as they are.

use std::collections::HashMap;
use std::fmt::Display;
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use gdn_core::model::name::PackageId;
use gdn_core::support::env::Env;
use gdn_core::support::printable::{is_unprintable, printable};
use gdn_core::support::warning::WarningMessage;
use gdn_core::{Error, Result};
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::{Value, json};

const RED: u8 = 31;
const GREEN: u8 = 32;
const YELLOW: u8 = 33;
const CYAN: u8 = 36;

/// The flags that control output.
#[derive(Clone, Copy)]
pub(crate) struct Output {
    pub(crate) quiet: bool,
    pub(crate) json: bool,
}

pub(crate) struct Ui {
    is_quiet: bool,
    is_json: bool,
    has_colour: bool,
    downloads: Arc<Downloads>,
    /// `None` until a report is written. It then holds the first write error, if any.
    reported: Mutex<Option<Result<()>>>,
}

/// One bar for all downloads, shown on a terminal only.
pub(crate) struct Downloads {
    is_shown: bool,
    bar: OnceLock<ProgressBar>,
    /// The bytes received and the total bytes, for each package.
    bytes_by_package: Mutex<HashMap<PackageId, (u64, u64)>>,
}

impl Ui {
    pub(crate) fn new(flags: Output, env: &Env) -> Self {
        let is_terminal = io::stderr().is_terminal() && env.unwatched_text("TERM") != Some("dumb");
        Self {
            is_quiet: flags.quiet,
            is_json: flags.json,
            has_colour: is_terminal && env.unwatched("NO_COLOR").is_none(),
            downloads: Arc::new(Downloads {
                is_shown: is_terminal && !flags.quiet,
                bar: OnceLock::new(),
                bytes_by_package: Mutex::default(),
            }),
            reported: Mutex::default(),
        }
    }

    pub(crate) fn downloads(&self) -> Arc<Downloads> {
        self.downloads.clone()
    }

    /// Prints a status line as Cargo does: `Added htmx.org@2.0.4`.
    pub(crate) fn status(&self, verb: &str, message: impl Display) {
        if !self.is_quiet {
            self.write_stderr(&format!(
                "{} {}",
                self.paint(GREEN, &format!("{verb:>12}")),
                printable(&message.to_string())
            ));
        }
    }

    pub(crate) fn warn(&self, message: &WarningMessage) {
        if !self.is_quiet {
            self.write_stderr(&format!("{} {message}", self.paint(YELLOW, "warning:")));
        }
    }

    /// Prints information that needs no action from the user.
    pub(crate) fn note(&self, message: impl Display) {
        if !self.is_quiet {
            self.write_stderr(&format!("{} {}", self.paint(CYAN, "note:"), printable(&message.to_string())));
        }
    }

    pub(crate) fn error(&self, error: &Error) {
        error
            .faults()
            .iter()
            .for_each(|fault| self.write_stderr(&format!("{} {fault}", self.paint(RED, "error:"))));
        if self.is_json && self.reported.lock().is_ok_and(|reported| reported.is_none()) {
            let faults = error.faults().iter().map(|fault| {
                let place = &fault.place;
                json!({
                    "code": fault.code.as_str(), "message": fault.message, "details": fault.details,
                    "package": place.package, "file": place.file, "line": place.line, "hint": fault.hint,
                })
            });
            self.json(&json!({ "errors": faults.collect::<Vec<_>>() }));
        }
    }

    /// Prints a command's result: `value` under `--json`, otherwise `lines`.
    pub(crate) fn report(&self, value: &Value, lines: impl IntoIterator<Item = String>) {
        if self.is_json {
            return self.json(value);
        }
        self.write(lines.into_iter().map(|line| printable(&line) + "\n").collect::<String>().as_bytes());
    }

    /// Prints the results for several projects. Under `--json` that is a list if `as_list` is set, otherwise the only
    /// value.
    pub(crate) fn report_each(&self, as_list: bool, reports: Vec<(Value, Vec<String>)>) {
        let (mut values, lines): (Vec<_>, Vec<_>) = reports.into_iter().unzip();
        let value = if as_list { Value::Array(values) } else { values.pop().unwrap_or_default() };
        self.report(&value, lines.concat());
    }

    pub(crate) fn json(&self, value: &Value) {
        let mut text = String::new();
        // `serde_json` escapes only the control characters below U+0020.
        for c in format!("{value:#}\n").chars() {
            if c != '\n' && is_unprintable(c) {
                text.push_str(&format!("\\u{:04x}", u32::from(c)))
            } else {
                text.push(c)
            }
        }
        self.write(text.as_bytes());
    }

    /// Writes gdn's own text to standard output as it is.
    pub(crate) fn write(&self, bytes: &[u8]) {
        self.downloads.clear();
        let outcome = match io::stdout().write_all(bytes).and_then(|()| io::stdout().flush()) {
            // A broken pipe is no error: a reader such as `head` closes it on purpose.
            Err(error) if error.kind() != ErrorKind::BrokenPipe => {
                Err(Error::io("write to", Path::new("standard output"), &error))
            }
            _ => Ok(()),
        };
        let mut reported = self.reported.lock().unwrap_or_else(PoisonError::into_inner);
        *reported = Some(reported.take().unwrap_or(Ok(())).and(outcome));
    }

    /// Fails if a report could not be written.
    pub(crate) fn finish(&self) -> Result<()> {
        self.downloads.clear();
        self.reported.lock().unwrap_or_else(PoisonError::into_inner).clone().unwrap_or(Ok(()))
    }

    fn write_stderr(&self, line: &str) {
        self.downloads.clear();
        _ = writeln!(io::stderr(), "{line}");
    }

    fn paint(&self, colour: u8, text: &str) -> String {
        if self.has_colour { format!("\x1b[1;{colour}m{text}\x1b[0m") } else { text.to_owned() }
    }
}

impl Downloads {
    pub(crate) fn advance(&self, id: &PackageId, done: u64, total: Option<u64>) {
        if !self.is_shown {
            return;
        }
        let mut bytes_by_package = self.bytes_by_package.lock().unwrap_or_else(PoisonError::into_inner);
        let bar = self.bar.get_or_init(|| {
            let style =
                ProgressStyle::with_template(" Downloading [{bar:28}] {bytes}/{total_bytes} {wide_msg}");
            ProgressBar::new(0)
                .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> "))
        });
        if bytes_by_package.is_empty() {
            bar.reset();
        }
        bytes_by_package.insert(id.clone(), (done, total.unwrap_or(done)));
        bar.set_length(bytes_by_package.values().map(|part| part.1).sum());
        bar.set_position(bytes_by_package.values().map(|part| part.0).sum());
        bar.set_message(id.to_string());
    }

    fn clear(&self) {
        let mut bytes_by_package = self.bytes_by_package.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(bar) = self.bar.get()
            && !bytes_by_package.is_empty()
        {
            bytes_by_package.clear();
            bar.finish_and_clear();
        }
    }
}

/// Formats a count, such as `3 packages` or `1 package`.
pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// Formats a size in bytes, such as `12.5 KB`.
pub(crate) fn size(bytes: u64) -> String {
    match [(1 << 30, "GB"), (1 << 20, "MB"), (1 << 10, "KB")].into_iter().find(|&(scale, _)| bytes >= scale) {
        Some((scale, unit)) => format!("{:.1} {unit}", bytes as f64 / scale as f64),
        None => format!("{bytes} B"),
    }
}

/// Formats rows as lines with aligned columns.
pub(crate) fn table<const N: usize>(rows: &[[String; N]]) -> Vec<String> {
    let widths: [usize; N] = std::array::from_fn(|column| {
        rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0).min(60)
    });
    let line = |row: &[String; N]| {
        row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  ")).collect::<String>()
    };
    rows.iter().map(|row| line(row).trim_end().to_owned()).collect()
}
