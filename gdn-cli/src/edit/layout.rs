//! Finds lines, tokens and the ends of values in YAML text. All positions are byte offsets, and the text ends in a
//! newline.

use gdn_core::syntax::node::Position;

#[derive(Clone, Copy)]
pub(super) struct Layout<'a>(pub(super) &'a str);

impl Layout<'_> {
    pub(super) fn offset(self, Position { line, column }: Position) -> usize {
        let start: usize = self.0.split_inclusive('\n').take(line.saturating_sub(1)).map(str::len).sum();
        self.0[start..].char_indices().nth(column).map_or(self.0.len(), |(at, _)| start + at)
    }

    pub(super) fn at(self, at: usize) -> u8 {
        self.0.as_bytes().get(at).copied().unwrap_or(b'\n')
    }

    pub(super) fn line_start(self, at: usize) -> usize {
        self.0.as_bytes()[..at].iter().rposition(|&byte| byte == b'\n').map_or(0, |newline| newline + 1)
    }

    /// Returns the start of the line after the one that holds `at`.
    pub(super) fn next_line(self, at: usize) -> usize {
        self.0.as_bytes()[at..]
            .iter()
            .position(|&byte| byte == b'\n')
            .map_or(self.0.len(), |newline| at + newline + 1)
    }

    /// Returns the number of spaces that the line of `at` begins with.
    pub(super) fn indent(self, at: usize) -> usize {
        self.0.as_bytes()[self.line_start(at)..].iter().take_while(|&&byte| byte == b' ').count()
    }

    pub(super) fn begins_line(self, at: usize) -> bool {
        self.line_start(at) + self.indent(at) == at
    }

    /// Returns the start of the comment lines directly above the line of `at`, or else of that line.
    pub(super) fn comments_start(self, at: usize) -> usize {
        let mut start = self.line_start(at);
        while start > 0 && self.at(self.line_start(start - 1) + self.indent(start - 1)) == b'#' {
            start = self.line_start(start - 1);
        }
        start
    }

    /// Returns the offset of the next token, after white space and comments.
    pub(super) fn token(self, mut at: usize) -> usize {
        while at < self.0.len() {
            match self.at(at) {
                b'#' => at = self.next_line(at),
                byte if byte.is_ascii_whitespace() => at += 1,
                _ => break,
            }
        }
        at
    }

    /// Returns the offset after any spaces, anchors and tags on the same line.
    pub(super) fn past_properties(self, mut at: usize) -> usize {
        loop {
            match self.at(at) {
                b' ' | b'\t' => at += 1,
                b'&' | b'!' => {
                    at +=
                        self.0.as_bytes()[at..].iter().take_while(|byte| !byte.is_ascii_whitespace()).count()
                }
                _ => return at,
            }
        }
    }

    /// Returns the end of the scalar, alias, `[…]` or `{…}` at `start`.
    pub(super) fn value_end(self, start: usize, in_flow: bool) -> usize {
        let (mut at, mut depth) = (start, 0);
        while at < self.0.len() {
            match self.at(at) {
                b'[' | b'{' => (at, depth) = (at + 1, depth + 1),
                b']' | b'}' if depth > 0 => (at, depth) = (at + 1, depth - 1),
                b',' | b':' if depth > 0 => at += 1,
                _ if depth > 0 => at = self.scalar_end(at, true).max(at + 1),
                _ => return self.scalar_end(at, in_flow),
            }
            if depth == 0 {
                break;
            }
            at = self.token(at);
        }
        at
    }

    /// Returns the end of the block that starts on the line of `at`. `belongs` says whether a later line is part of it,
    /// given that line's indent and whether it starts a list item. Trailing comments and blank lines are not included.
    pub(super) fn block_end(self, at: usize, belongs: impl Fn(usize, bool) -> bool) -> usize {
        let mut end = self.next_line(at);
        loop {
            let token = self.token(end);
            let is_marker = self.indent(token.min(self.0.len())) == 0
                && ["---", "..."].iter().any(|marker| self.0[token..].starts_with(marker));
            let is_item = self.at(token) == b'-' && self.at(token + 1).is_ascii_whitespace();
            if token == self.0.len() || is_marker || !belongs(self.indent(token), is_item) {
                return end;
            }
            end = self.next_line(token);
        }
    }

    fn scalar_end(self, start: usize, in_flow: bool) -> usize {
        let (quote, mut at) = (self.at(start), start + 1);
        if matches!(quote, b'"' | b'\'') {
            while at < self.0.len() {
                match (self.at(at), self.at(at + 1)) {
                    (b'\\', _) if quote == b'"' => at += 2,
                    (b'\'', b'\'') if quote == b'\'' => at += 2,
                    (byte, _) if byte == quote => return at + 1,
                    _ => at += 1,
                }
            }
            return self.0.len();
        }
        let ends_here = |at: usize| match (self.at(at), self.at(at + 1)) {
            (b'\n', _) | (b' ' | b'\t', b'#') | (b':', b' ' | b'\t' | b'\n') => true,
            (b',' | b']' | b'}', _) => in_flow,
            _ => false,
        };
        let end = (start..self.0.len()).find(|&at| ends_here(at)).unwrap_or(self.0.len());
        start + self.0.as_bytes()[start..end].trim_ascii_end().len()
    }
}
