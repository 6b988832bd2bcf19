//! Parses JSON into the same tree as YAML. serde_json would add five crates to every user's build.
//!
//! People edit these files by hand, so UTF-16 is accepted too, and common mistakes are explained with their line.

use std::collections::HashMap;

use super::encoding::Text;
use super::node::{Entry, Node, Position, Value};
use crate::support::error::{Code, Error, Place, Result};

/// More levels than this could overflow the stack.
const MAX_DEPTH: usize = 128;

/// Parses a whole file. A fault gets `code`.
pub fn parse(bytes: &[u8], place: &Place, code: Code) -> Result<Node> {
    let file = Text::decode(bytes, place, code)?.content;
    parse_text(&file).map_err(|mistake| mistake.explain(&file, place, code))
}

/// Parses text. If a key is repeated, its last value wins, as in JavaScript.
pub fn parse_text(text: &str) -> Result<Node, Mistake> {
    let mut parser = Parser { text, at: 0, line: 1 };
    let root = parser.value(0)?;
    match parser.next_token() {
        None => Ok(root),
        Some(_) => Err(parser.mistake("more follows the value")),
    }
}

/// Where and why text is not JSON.
#[derive(Debug)]
pub struct Mistake {
    /// The offset of the unexpected byte.
    pub at: usize,
    /// The parser's description of the error.
    pub why: String,
}

impl Mistake {
    /// Returns the error for this mistake in `file`, which names its likely cause.
    pub fn explain(&self, file: &str, place: &Place, code: Code) -> Error {
        let (before, rest) = file.as_bytes().split_at(self.at.min(file.len()));
        let why = match rest {
            _ if file.trim().is_empty() => "the file is empty",
            [b'<', b'<', b'<', ..] => "the file holds git conflict markers",
            [b'`', b'`', b'`', ..] => "the file holds a Markdown fence of backticks",
            [b'/' | b'#', ..] => "JSON cannot hold comments",
            // The first byte of a typographic quote.
            [b'\'' | 0xE2, ..] => "JSON takes only straight double quotes",
            [b'}' | b']', ..] if before.trim_ascii_end().ends_with(b",") => "JSON allows no trailing comma",
            _ => &self.why,
        };
        let line = before.iter().filter(|&&byte| byte == b'\n').count() + 1;
        Error::new(code, format!("invalid JSON: {why}"), "correct the file").at(&place.line(line))
    }
}

struct Parser<'a> {
    text: &'a str,
    /// The offset of the next byte.
    at: usize,
    line: usize,
}

impl Parser<'_> {
    fn value(&mut self, depth: usize) -> Result<Node, Mistake> {
        let first = self.next_token();
        let start = self.position();
        let value = match first {
            Some(b'[' | b'{') if depth == MAX_DEPTH => return Err(self.mistake("it is nested too deeply")),
            Some(b'[') => Value::List(self.list(depth + 1)?),
            Some(b'{') => Value::Map(self.object(depth + 1)?),
            Some(b'"') => Value::String(self.string()?),
            Some(b'-' | b'0'..=b'9') => Value::Number(self.number()?),
            _ if self.take("null") => Value::Null,
            _ if self.take("true") => Value::Bool(true),
            _ if self.take("false") => Value::Bool(false),
            _ => return Err(self.mistake("expected a value")),
        };
        Ok(Node { value, start })
    }

    fn list(&mut self, depth: usize) -> Result<Vec<Node>, Mistake> {
        let mut items = Vec::new();
        self.separated(b']', |parser| parser.value(depth).map(|item| items.push(item)))?;
        Ok(items)
    }

    fn object(&mut self, depth: usize) -> Result<Vec<Entry>, Mistake> {
        let mut entries: Vec<Entry> = Vec::new();
        let mut indices: HashMap<String, usize> = HashMap::new();
        self.separated(b'}', |parser| {
            if parser.next_token() != Some(b'"') {
                return Err(parser.mistake("expected a key in double quotes"));
            }
            let (start, key) = (parser.position(), parser.string()?);
            parser.next_token();
            if !parser.take(":") {
                return Err(parser.mistake("expected `:`"));
            }
            let value = parser.value(depth)?;
            let index = *indices.entry(key.clone()).or_insert(entries.len());
            match entries.get_mut(index) {
                Some(existing) => existing.value = value,
                None => entries.push(Entry { key, start, value }),
            }
            Ok(())
        })?;
        Ok(entries)
    }

    /// Reads from an opening bracket to `close`, with `read` for each part between commas.
    fn separated(
        &mut self,
        close: u8,
        mut read: impl FnMut(&mut Self) -> Result<(), Mistake>,
    ) -> Result<(), Mistake> {
        self.at += 1;
        if self.next_token() != Some(close) {
            read(self)?;
            while self.next_token() == Some(b',') {
                self.at += 1;
                read(self)?;
            }
        }
        if self.peek() != Some(close) {
            return Err(self.mistake(&format!("expected `,` or `{}`", char::from(close))));
        }
        self.at += 1;
        Ok(())
    }

    fn string(&mut self) -> Result<String, Mistake> {
        let mut out = String::new();
        self.at += 1;
        loop {
            let start = self.at;
            self.skip_while(|byte| !matches!(byte, b'"' | b'\\' | ..0x20));
            out.push_str(&self.text[start..self.at]);
            if self.take("\"") {
                return Ok(out);
            }
            if !self.take("\\") {
                return Err(self.mistake("a string holds a line break or a control character"));
            }
            out.push(self.escaped().ok_or_else(|| self.mistake("a string holds an invalid escape"))?);
        }
    }

    /// Reads the rest of an escape sequence after its backslash, and returns the character.
    fn escaped(&mut self) -> Option<char> {
        let letter = self.peek().filter(u8::is_ascii)?;
        self.at += 1;
        Some(match letter {
            b'"' | b'\\' | b'/' => char::from(letter),
            b'b' => '\u{8}',
            b'f' => '\u{c}',
            b'n' => '\n',
            b'r' => '\r',
            b't' => '\t',
            b'u' => {
                let mut units = vec![self.utf16_unit()?];
                let is_high_surrogate = (0xD800..0xDC00).contains(&units[0]);
                if is_high_surrogate && self.take("\\u") {
                    units.push(self.utf16_unit()?);
                }
                char::decode_utf16(units).next()?.ok()?
            }
            _ => return None,
        })
    }

    fn utf16_unit(&mut self) -> Option<u16> {
        let digits = self.text.get(self.at..self.at + 4).filter(|digits| !digits.starts_with('+'))?;
        self.at += 4;
        u16::from_str_radix(digits, 16).ok()
    }

    fn number(&mut self) -> Result<String, Mistake> {
        let start = self.at;
        self.take("-");
        if !self.take("0") {
            self.digits()?;
        }
        if self.take(".") {
            self.digits()?;
        }
        if self.take("e") || self.take("E") {
            _ = self.take("+") || self.take("-");
            self.digits()?;
        }
        Ok(self.text[start..self.at].to_owned())
    }

    fn digits(&mut self) -> Result<(), Mistake> {
        let start = self.at;
        self.skip_while(|byte| byte.is_ascii_digit());
        if self.at == start { Err(self.mistake("expected a digit")) } else { Ok(()) }
    }

    /// Moves past white space, and returns the byte after it.
    fn next_token(&mut self) -> Option<u8> {
        while let Some(space @ (b' ' | b'\t' | b'\r' | b'\n')) = self.peek() {
            self.line += usize::from(space == b'\n');
            self.at += 1;
        }
        self.peek()
    }

    /// Moves past `word`, if that is next.
    fn take(&mut self, word: &str) -> bool {
        let is_next = self.text.as_bytes()[self.at..].starts_with(word.as_bytes());
        self.at += if is_next { word.len() } else { 0 };
        is_next
    }

    fn skip_while(&mut self, belongs: impl Fn(u8) -> bool) {
        while self.peek().is_some_and(&belongs) {
            self.at += 1;
        }
    }

    fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    /// Returns the current line. The column is always 0, since only the editing of YAML needs it.
    fn position(&self) -> Position {
        Position { line: self.line, column: 0 }
    }

    fn mistake(&self, why: &str) -> Mistake {
        let why = if self.at == self.text.len() { "the file ends too early" } else { why };
        Mistake { at: self.at, why: why.to_owned() }
    }
}
