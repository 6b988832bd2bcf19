//! The text that the parser reads.
//!
//! People close a `[` or `{` under its key, as in JSON. YAML 1.2 forbids that, yet most parsers take it, so such
//! lines are indented here, and positions are given as they are in the file.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use saphyr_parser::{Marker, ScanError};

use super::node::Position;

/// The deepest column that a line is moved to. This bounds what the text can grow by.
const DEEPEST: usize = 64;

pub(super) struct Source<'a> {
    text: &'a str,
    /// The spaces to put before a line, by its number.
    padding: BTreeMap<usize, usize>,
}

impl<'a> Source<'a> {
    /// `text` as it is.
    pub(super) fn plain(text: &'a str) -> Self {
        Self { text, padding: BTreeMap::new() }
    }

    /// `text` with every line that begins with a closing bracket indented, if `error` is about such a line.
    pub(super) fn excusing(text: &'a str, error: &ScanError) -> Option<Self> {
        let (mut padding, mut needed) = (BTreeMap::new(), 0);
        for (line, number) in text.split('\n').zip(1..) {
            let content = line.trim_start_matches(' ');
            if content.starts_with([']', '}']) {
                padding.insert(number, needed - needed.min(line.len() - content.len()));
            } else if !content.trim().is_empty() && !content.starts_with('#') {
                needed = DEEPEST.min(line.len() - line.trim_start_matches([' ', '-']).len() + 1);
            }
        }
        padding.retain(|_, spaces| *spaces > 0);
        let is_excused =
            error.info() == "invalid indentation" && padding.contains_key(&error.marker().line());
        is_excused.then_some(Self { text, padding })
    }

    /// Takes the padding out of `blocks` of text, where it would be content. Whether there was any.
    pub(super) fn spare(&mut self, blocks: &[RangeInclusive<usize>]) -> bool {
        let inside: Vec<usize> = blocks
            .iter()
            .flat_map(|lines| self.padding.range(lines.clone()))
            .map(|(&line, _)| line)
            .collect();
        inside.iter().for_each(|line| _ = self.padding.remove(line));
        !inside.is_empty()
    }

    pub(super) fn to_text(&self) -> Cow<'a, str> {
        if self.padding.is_empty() {
            return self.text.into();
        }
        let lines = self.text.split_inclusive('\n').zip(1..);
        lines.map(|(line, number)| " ".repeat(self.padding_of(number)) + line).collect()
    }

    pub(super) fn position(&self, marker: Marker) -> Position {
        Position { line: marker.line(), column: marker.col().saturating_sub(self.padding_of(marker.line())) }
    }

    fn padding_of(&self, line: usize) -> usize {
        self.padding.get(&line).copied().unwrap_or(0)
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
            parse("a:\n  b: [\n    {\n      c: \"1\"\n  }, \"d\"\n  ]\n  text: |\n    [\n      1\n    ]\n")
                .unwrap();
        let inner = node.get("a").unwrap();
        let last = &inner.get("b").unwrap().items()[1];
        assert_eq!((last.as_text(), last.start.line, last.start.column), (Some("d"), 5, 5));
        assert_eq!(inner.get("text").unwrap().as_text(), Some("[\n  1\n]\n"));
    }

    #[test]
    fn any_number_of_brackets_may_do_so() {
        let text: String =
            (0..5000).map(|key| format!("- k{key}: [\n    \"a\"\n  # end\n  ]\n  e: [\n  ]\n")).collect();
        assert_eq!(parse(&text).unwrap().items().len(), 5000);
        assert!(parse("a: [\n  \"b\"\n]\n]\n").unwrap_err().to_string().contains("invalid YAML"));
    }
}
