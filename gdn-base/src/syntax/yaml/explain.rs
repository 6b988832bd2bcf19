//! Names the usual causes of a YAML syntax error. The line is never quoted: it may hold a token.

use granit_parser::{ErrorKind, ScanError};

use crate::support::error::{Code, Error, Place};

/// Returns the line of the first git conflict marker in `text`, from 1.
pub fn conflict_line(text: &str) -> Option<usize> {
    text.lines().position(|line| line.starts_with("<<<<<<<")).map(|index| index + 1)
}

pub(super) fn syntax_error(text: &str, error: &ScanError, place: &Place, code: Code) -> Error {
    if let Some(line) = conflict_line(text) {
        return Error::new(code, "the file holds git conflict markers", "finish the merge")
            .at(&place.line(line));
    }
    let line_number = error.marker().line();
    let line = text.lines().nth(line_number.saturating_sub(1)).unwrap_or_default();
    // The parser often reports these mistakes one line too early or too late.
    let near = |has: fn(&str) -> bool| {
        text.lines()
            .zip(1..)
            .skip(line_number.saturating_sub(2))
            .take(3)
            .find(|(line, _)| has(line))
            .map(|(_, line_number)| line_number)
    };
    let (code, message, hint, line_number) = if matches!(error.kind(), ErrorKind::RecursionLimitExceeded) {
        (Code::LimitExceeded, "the YAML file is nested too deeply".to_owned(), "flatten it", line_number)
    } else if line.chars().nth(error.marker().col()) == Some('@') {
        let hint = "put it in quotes, as in \"@scope/name\"";
        (code, "YAML does not allow `@` at the start of unquoted text".to_owned(), hint, line_number)
    } else if line.starts_with("```") {
        (
            code,
            "the file holds a Markdown code fence".to_owned(),
            "remove the lines of backticks",
            line_number,
        )
    } else if let Some(line_number) = near(has_odd_space) {
        (
            code,
            "the line has a no-break or wide space, which YAML reads as text".to_owned(),
            "use plain spaces",
            line_number,
        )
    } else if let Some(line_number) = near(is_tabbed) {
        (
            code,
            "the line is indented with a tab, which YAML does not allow".to_owned(),
            "indent with spaces",
            line_number,
        )
    } else {
        let hint = "check the indentation and the quotes on this line and the one before";
        (code, format!("invalid YAML: {}", error.info()), hint, line_number)
    };
    Error::new(code, message, hint).at(&place.line(line_number))
}

fn is_tabbed(line: &str) -> bool {
    line.trim_start_matches(' ').starts_with('\t') && !line.trim().is_empty()
}

fn has_odd_space(line: &str) -> bool {
    let (start, spaces) = (line.trim_start_matches([' ', '-']), ['\u{a0}', '\u{3000}']);
    start.starts_with(spaces) || line.split_once(':').is_some_and(|(_, value)| value.starts_with(spaces))
}
