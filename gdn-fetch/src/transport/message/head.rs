//! Reads the status line and the headers of an answer.

use std::io::{self, BufRead, Read};

use gdn_base::supply::transport::{RawResponse, Status};

use super::{Framing, has_control, malformed, number, read_line, status};

/// The most bytes that one head may have.
pub(super) const MAX_LEN: usize = 64 << 10;

/// The head of an answer.
pub(crate) struct Head {
    pub(crate) status: Status,
    is_http_1_0: bool,
    /// Names are in lower case.
    fields: Vec<(String, Vec<u8>)>,
}

impl Head {
    /// Reads the head of the final answer, and skips interim ones such as `103 Early Hints`.
    pub(crate) fn read(source: &mut dyn BufRead) -> io::Result<Self> {
        loop {
            let head = Self::read_one(source)?;
            if head.status.code >= 200 || head.status.code == 101 {
                return Ok(head);
            }
        }
    }

    /// Returns how the end of the body is known.
    pub(crate) fn framing(&self) -> io::Result<Framing> {
        if matches!(self.status.code, 101 | 204 | 304) {
            return Ok(Framing::Length(0));
        }
        if !self.is_http_1_0 && self.has_item("transfer-encoding", "chunked") {
            return Ok(Framing::ChunkStart);
        }
        let mut length = None;
        for item in self.items("content-length") {
            let stated = number(item, 10);
            if stated.is_none() || length.is_some() && length != stated {
                return Err(malformed("its `Content-Length` is not one number"));
            }
            length = stated;
        }
        Ok(length.map_or(Framing::UntilClose, Framing::Length))
    }

    /// Returns whether the connection may carry another request after this answer.
    #[cfg_attr(not(feature = "tls"), allow(dead_code, reason = "each run of curl has its own connection"))]
    pub(crate) fn keeps_alive(&self) -> bool {
        // With both headers, a proxy may disagree with this client about where the body ends.
        let is_ambiguous =
            !self.items("transfer-encoding").is_empty() && !self.items("content-length").is_empty();
        let is_offered = !self.is_http_1_0 || self.has_item("connection", "keep-alive");
        is_offered && !is_ambiguous && !self.has_item("connection", "close") && self.status.code != 101
    }

    pub(crate) fn with_body(self, body: Box<dyn Read>) -> RawResponse {
        let headers = self.fields.iter().map(|(name, value)| (name.as_str(), value.as_slice())).collect();
        RawResponse { status: self.status, headers, body }
    }

    fn read_one(source: &mut dyn BufRead) -> io::Result<Self> {
        let (mut budget, mut line) = (MAX_LEN, Vec::new());
        // Some servers send an empty line after a body, which then comes before the next answer.
        while line.is_empty() {
            line = read_line(source, &mut budget)?;
        }
        let mut head = Self::from_status_line(&line).ok_or_else(|| malformed("it has no status line"))?;
        loop {
            let line = read_line(source, &mut budget)?;
            if line.is_empty() {
                return Ok(head);
            }
            head.add_field(&line).ok_or_else(|| malformed("one of its headers cannot be read"))?;
        }
    }

    fn from_status_line(line: &[u8]) -> Option<Self> {
        let [minor @ (b'0' | b'1'), b' ', rest @ ..] = line.strip_prefix(b"HTTP/1.")? else { return None };
        let (digits, reason) = rest.split_at_checked(3)?;
        let code = number(digits, 10)? as u16;
        if code < 100 || !matches!(reason, [] | [b' ', ..]) {
            return None;
        }
        let status = Status { code, reason: status::reason(code) };
        Some(Self { status, is_http_1_0: *minor == b'0', fields: Vec::new() })
    }

    fn add_field(&mut self, line: &[u8]) -> Option<()> {
        if has_control(line) {
            return None;
        }
        // An indented line continues the one before it.
        if matches!(line, [b' ' | b'\t', ..]) {
            let (_, value) = self.fields.last_mut()?;
            *value = [value.as_slice(), b" ", line.trim_ascii()].concat().trim_ascii().to_vec();
            return Some(());
        }
        let colon = line.iter().position(|&byte| byte == b':')?;
        let name = std::str::from_utf8(&line[..colon]).ok()?.trim_end().to_ascii_lowercase();
        self.fields.push((name, line[colon + 1..].trim_ascii().to_vec()));
        Some(())
    }

    /// Returns the comma-separated items of every header that is called `name`.
    fn items(&self, name: &str) -> Vec<&[u8]> {
        let mut items = Vec::new();
        for (field_name, value) in &self.fields {
            if field_name == name {
                for item in value.split(|&byte| byte == b',') {
                    items.push(item.trim_ascii());
                }
            }
        }
        items
    }

    fn has_item(&self, name: &str, word: &str) -> bool {
        self.items(name).iter().any(|item| item.eq_ignore_ascii_case(word.as_bytes()))
    }
}
