//! Decodes text files in the encodings and line endings that editors use.

use crate::support::error::{Code, Error, Place, Result};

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
    Utf8WithBom,
    Utf16 {
        big_endian: bool,
        has_bom: bool,
    },
}

impl Text {
    /// Decodes UTF-8 or UTF-16. Anything else fails with `code`: a code page cannot be guessed.
    pub fn decode(bytes: &[u8], place: &Place, code: Code) -> Result<Self> {
        let utf16 = |big_endian, has_bom| Encoding::Utf16 { big_endian, has_bom };
        let (encoding, body) = match bytes {
            [0xEF, 0xBB, 0xBF, body @ ..] => (Encoding::Utf8WithBom, body),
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
        let invalid_utf16 = || refuse("the file starts as UTF-16 but is not valid UTF-16", &[]);
        let content = match encoding {
            Encoding::Utf16 { .. } if body.len() % 2 != 0 => return Err(invalid_utf16()),
            Encoding::Utf16 { big_endian, .. } => {
                let unit = if big_endian { u16::from_be_bytes } else { u16::from_le_bytes };
                char::decode_utf16(body.chunks_exact(2).map(|pair| unit([pair[0], pair[1]])))
                    .collect::<Result<String, _>>()
                    .map_err(|_| invalid_utf16())?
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
            Encoding::Utf8WithBom => format!("\u{feff}{content}").into_bytes(),
            Encoding::Utf16 { big_endian, has_bom } => {
                let bytes = if big_endian { u16::to_be_bytes } else { u16::to_le_bytes };
                has_bom.then_some(0xFEFF).into_iter().chain(content.encode_utf16()).flat_map(bytes).collect()
            }
        }
    }
}
