//! The text that the parser reads.
//!
//! People close a `[` or `{` under its key, as in JSON. YAML 1.2 forbids that, yet most parsers take it, so such
//! a line is indented here, and positions are given as they are in the file.

use std::collections::HashSet;

use saphyr_parser::{Marker, ScanError};

use super::node::Position;
use crate::limits::Limits;

/// Deeper than any key.
const PADDING: usize = 256;

pub(super) struct Source {
    text: String,
    /// The numbers of the lines that were indented.
    padded: HashSet<usize>,
    /// The bytes that failed passes have read.
    reread: u64,
}

impl Source {
    pub(super) fn new(text: String) -> Self {
        Self { text, padded: HashSet::new(), reread: 0 }
    }

    pub(super) fn text(&self) -> &str {
        &self.text
    }

    pub(super) fn position(&self, marker: Marker) -> Position {
        let padding = if self.padded.contains(&marker.line()) { PADDING } else { 0 };
        Position { line: marker.line(), column: marker.col().saturating_sub(padding) }
    }

    /// Indents the line of `error` if it begins with a closing bracket. Whether another pass is worth making.
    ///
    /// Only the parser can tell such a line from one inside a block of text, so each costs a pass.
    pub(super) fn excuse(&mut self, error: &ScanError, limits: Limits) -> bool {
        let line = error.marker().line();
        let start: usize = self.text.split_inclusive('\n').take(line.saturating_sub(1)).map(str::len).sum();
        self.reread += start as u64;
        let is_excused = error.info() == "invalid indentation"
            && self.text[start..].trim_start_matches(' ').starts_with([']', '}'])
            && self.reread <= limits.yaml_size
            && self.padded.insert(line);
        if is_excused {
            self.text.insert_str(start, &" ".repeat(PADDING));
        }
        is_excused
    }
}

#[cfg(test)]
mod tests {
    use crate::error::{Code, Place};
    use crate::limits::Limits;
    use crate::yaml::{Node, single_document};

    fn parse(text: &str) -> crate::Result<Node> {
        single_document(text.as_bytes(), &Place::default(), Code::SchemaInvalid, Limits::default())
    }

    #[test]
    fn a_bracket_may_close_under_its_key_and_blocks_of_text_stay_as_they_are() {
        let node =
            parse("a:\n  b: [\n    {\n      c: \"1\"\n  }, \"d\"\n  ]\n  text: |\n    [\n    ]\n").unwrap();
        let inner = node.get("a").unwrap();
        let last = &inner.get("b").unwrap().items()[1];
        assert_eq!((last.as_text(), last.start.line, last.start.column), (Some("d"), 5, 5));
        assert_eq!(inner.get("text").unwrap().as_text(), Some("[\n]\n"));
    }

    #[test]
    fn the_passes_are_bounded() {
        let text: String = (0..20_000).map(|key| format!("k{key}: [\n  \"a\"\n]\n")).collect();
        assert!(parse(&text).unwrap_err().to_string().contains("indentation"));
    }
}
