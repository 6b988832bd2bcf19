//! Parses JSON files into `serde_json` values, with the same errors as gdn's own parser.

use gdn_core::support::error::Place;
use gdn_core::syntax::json::{self, Mistake};
use gdn_core::{Code, Error, Result};

/// Parses a whole file as a build would. Errors are reported with `code`.
pub(crate) fn parse(bytes: &[u8], place: &Place, code: Code) -> Result<serde_json::Value> {
    let compact = json::parse(bytes, place, code)?.to_json();
    serde_json::from_str(&compact).map_err(|error| explain(&compact, 0, &error, place, code))
}

/// Converts a `serde_json` error into one with a position in `file`. The parsed text began at the byte offset `start`.
pub(crate) fn explain(
    file: &str,
    start: usize,
    error: &serde_json::Error,
    place: &Place,
    code: Code,
) -> Error {
    let lines_before = file[start..].split_inclusive('\n').take(error.line().saturating_sub(1));
    let at = start + lines_before.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
    let message = error.to_string();
    let why = message.rsplit_once(" at line ").map_or(&*message, |(why, _)| why);
    Mistake { at, why: why.to_owned() }.explain(file, place, code)
}
