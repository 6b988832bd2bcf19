//! Text as people save it: the one place that decodes a file, and that makes foreign text safe to print.

use crate::error::{Code, Error, Place, Result};

/// A decoded file. It remembers how it was saved, so that an edit can be saved the same way.
#[derive(Clone, Debug, Default)]
pub struct Text {
    /// The content, with LF line ends and no byte-order mark.
    pub content: String,
    encoding: Encoding,
    line_end: Option<&'static str>,
}

#[derive(Clone, Copy, Debug, Default)]
enum Encoding {
    #[default]
    Utf8,
    Utf8Marked,
    Utf16 {
        big_endian: bool,
        marked: bool,
    },
}

impl Text {
    /// Decodes UTF-8 or UTF-16. Anything else fails with `code`: a code page cannot be guessed.
    pub fn decode(bytes: &[u8], place: &Place, code: Code) -> Result<Self> {
        let utf16 = |big_endian, marked| Encoding::Utf16 { big_endian, marked };
        let (encoding, body) = match bytes {
            [0xEF, 0xBB, 0xBF, body @ ..] => (Encoding::Utf8Marked, body),
            [0xFF, 0xFE, body @ ..] => (utf16(false, true), body),
            [0xFE, 0xFF, body @ ..] => (utf16(true, true), body),
            [1..=127, 0, ..] => (utf16(false, false), bytes),
            [0, 1..=127, ..] => (utf16(true, false), bytes),
            _ => (Encoding::Utf8, bytes),
        };
        let refuse = |message: &str, before: &[u8]| {
            let line = 1 + before.iter().filter(|&&byte| byte == b'\n').count();
            Error::new(code, message, "save the file as UTF-8").at(&place.line(line))
        };
        let content = match encoding {
            Encoding::Utf16 { big_endian, .. } => {
                let (pairs, rest) = body.as_chunks::<2>();
                let unit = if big_endian { u16::from_be_bytes } else { u16::from_le_bytes };
                char::decode_utf16(pairs.iter().copied().map(unit))
                    .collect::<Result<String, _>>()
                    .ok()
                    .filter(|_| rest.is_empty())
                    .ok_or_else(|| refuse("the file starts as UTF-16 but is not valid UTF-16", &[]))?
            }
            _ => std::str::from_utf8(body).map(str::to_owned).map_err(|error| {
                let message = "the file is not UTF-8 or UTF-16; it may be in a legacy code page";
                refuse(message, &body[..error.valid_up_to()])
            })?,
        };
        if let Some(at) = content.find('\0') {
            let message = "the file holds NUL characters; it is binary or UTF-32";
            return Err(refuse(message, &content.as_bytes()[..at]));
        }
        let line_end = ["\r\n", "\r"].into_iter().find(|end| content.contains(end));
        let content = match line_end {
            Some(_) => content.replace("\r\n", "\n").replace('\r', "\n"),
            None => content,
        };
        Ok(Self { content, encoding, line_end })
    }

    /// Encodes `content` with this file's encoding and line ends.
    pub fn encode(&self, content: &str) -> Vec<u8> {
        let content = content.replace('\n', self.line_end.unwrap_or("\n"));
        match self.encoding {
            Encoding::Utf8 => content.into_bytes(),
            Encoding::Utf8Marked => format!("\u{feff}{content}").into_bytes(),
            Encoding::Utf16 { big_endian, marked } => {
                let bytes = if big_endian { u16::to_be_bytes } else { u16::to_le_bytes };
                marked.then_some(0xFEFF).into_iter().chain(content.encode_utf16()).flat_map(bytes).collect()
            }
        }
    }
}

/// Escapes control and direction-changing characters, which could rewrite a terminal or a `cargo::` line.
pub fn printable(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    for c in text.chars() {
        if is_unprintable(c) { out.extend(c.escape_default()) } else { out.push(c) }
    }
    out
}

/// `text` without its middle if it is very long, as a message is that quotes a huge value.
pub(crate) fn shortened(text: String) -> String {
    const KEPT: usize = 4000;
    if text.len() <= 2 * KEPT {
        return text;
    }
    let (head, tail) = (text.floor_char_boundary(KEPT), text.ceil_char_boundary(text.len() - KEPT));
    format!("{}…{}", &text[..head], &text[tail..])
}

/// Whether [`printable`] escapes `c`.
pub fn is_unprintable(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

/// `text` in double quotes, valid as both JSON and YAML.
pub fn quoted(text: &str) -> String {
    let mut out = String::with_capacity(text.len() + 2);
    out.push('"');
    for c in text.chars() {
        match c {
            '"' | '\\' => out.extend(['\\', c]),
            '\n' => out.push_str("\\n"),
            _ if is_unprintable(c) || matches!(c, '\u{FEFF}' | '\u{FFFE}' | '\u{FFFF}') => {
                out.push_str(&format!("\\u{:04x}", u32::from(c)))
            }
            _ => out.push(c),
        }
    }
    out.push('"');
    out
}

/// A URL without the parts that may hold a credential: user information, query and fragment.
pub fn redacted_url(url: &str) -> String {
    let without_query = |text| str::split(text, ['?', '#']).next().unwrap_or_default();
    let Some((scheme, rest)) = url.split_once("://").filter(|(scheme, _)| !scheme.contains(['?', '#']))
    else {
        return without_query(url).to_owned();
    };
    let authority = rest.split(['/', '?', '#']).next().unwrap_or_default();
    // What is no port is the start of a password with a `/`, `?` or `#` in it.
    let after_host = authority.rsplit(['@', ']']).next().and_then(|host| host.split_once(':'));
    let is_cut_short = after_host.is_some_and(|(_, port)| port.parse::<u16>().is_err());
    let user_end = if is_cut_short { rest.rfind('@') } else { authority.rfind('@') };
    format!("{scheme}://{}", without_query(&rest[user_end.map_or(0, |at| at + 1)..]))
}

/// Undoes `%XX` escapes. What is not a valid escape stays as it is.
pub fn percent_decoded(text: &str) -> String {
    let mut out = Vec::with_capacity(text.len());
    let mut rest = text.as_bytes();
    let digit = |byte: &u8| char::from(*byte).to_digit(16);
    while let [first, tail @ ..] = rest {
        rest = tail;
        if let (b'%', [high, low, tail @ ..]) = (first, tail)
            && let (Some(high), Some(low)) = (digit(high), digit(low))
        {
            out.push((high * 16 + low) as u8);
            rest = tail;
        } else {
            out.push(*first);
        }
    }
    String::from_utf8(out).unwrap_or_else(|_| text.to_owned())
}
