//! JSON that people also edit: any encoding is read, and a near miss is named with its line.

use crate::error::{Code, Error, Place, Result};
use crate::text::Text;

/// Parses a whole file. A fault gets `code`.
pub fn parse(bytes: &[u8], place: &Place, code: Code) -> Result<serde_json::Value> {
    let file = Text::decode(bytes, place, code)?.content;
    serde_json::from_str(&file).map_err(|error| explain(&file, 0, &error, place, code))
}

/// The fault in the part of `file` that begins at the byte `start`.
pub fn explain(file: &str, start: usize, error: &serde_json::Error, place: &Place, code: Code) -> Error {
    let lines_before = file[start..].split_inclusive('\n').take(error.line().saturating_sub(1));
    let at = start + lines_before.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
    let (before, rest) = file.as_bytes().split_at(at.min(file.len()));
    let message = error.to_string();
    let plain = message.rsplit_once(" at line ").map_or(&*message, |(why, _)| why);
    let why = match rest {
        _ if file.trim().is_empty() => "the file is empty",
        _ if !error.is_syntax() => plain,
        [b'<', b'<', b'<', ..] => "the file holds git conflict markers",
        [b'`', b'`', b'`', ..] => "the file holds a Markdown fence of backticks",
        [b'/' | b'#', ..] => "JSON cannot hold comments",
        // The first byte of a typographic quote.
        [b'\'' | 0xE2, ..] => "JSON takes only straight double quotes",
        [b'}' | b']', ..] if before.trim_ascii_end().ends_with(b",") => "JSON allows no trailing comma",
        _ => plain,
    };
    let line = before.iter().filter(|&&byte| byte == b'\n').count() + 1;
    Error::new(code, format!("invalid JSON: {why}"), "correct the file").at(&place.line(line))
}
