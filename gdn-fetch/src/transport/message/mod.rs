//! HTTP/1.1 messages, for both the built-in client and curl.

mod body;
mod head;
#[cfg(test)]
mod properties;
mod status;

use std::io::{self, BufRead, Read};

use gdn_base::supply::transport::{Method, RawRequest, SendError, root_cause};

pub(super) use body::Framing;
pub(super) use head::Head;

/// The size of a read buffer. It is large because each call is slow in an unoptimised build script.
pub(super) const BUFFER_LEN: usize = 64 << 10;

/// Returns the headers of `request`, after checking that a build can send it.
pub(super) fn request_headers<'a>(request: &'a RawRequest<'_>) -> Result<Vec<(&'a str, &'a str)>, SendError> {
    if request.method != Method::Get || request.body.is_some() {
        return Err(SendError::NotSent("a build sends only `GET` requests".to_owned()));
    }
    let mut headers = Vec::new();
    for (name, value) in request.all_headers() {
        if has_control(value.as_bytes()) {
            return Err(SendError::NotSent(format!("the header `{name}` holds a control character")));
        }
        headers.push((name, value));
    }
    Ok(headers)
}

/// Says in a few words why a request got no answer.
pub(super) fn describe(cause: &io::Error) -> String {
    if cause.kind() == io::ErrorKind::TimedOut { "timed out".to_owned() } else { root_cause(cause) }
}

/// Reads a line and returns it without its line ending. Its length is subtracted from `budget`, and a longer line is an
/// error.
fn read_line(source: &mut dyn BufRead, budget: &mut usize) -> io::Result<Vec<u8>> {
    let mut line = Vec::new();
    *budget -= source.take(*budget as u64).read_until(b'\n', &mut line)?;
    if line.pop() != Some(b'\n') {
        return Err(if *budget == 0 { malformed("its headers are too long") } else { closed_early() });
    }
    if line.ends_with(b"\r") {
        line.pop();
    }
    Ok(line)
}

/// Reads a number that has only digits, since `from_str_radix` would also take a sign.
fn number(digits: &[u8], radix: u32) -> Option<u64> {
    let digits = std::str::from_utf8(digits).ok()?;
    if digits.starts_with('+') { None } else { u64::from_str_radix(digits, radix).ok() }
}

fn has_control(text: &[u8]) -> bool {
    text.iter().any(|&byte| byte.is_ascii_control() && byte != b'\t')
}

/// Returns the error for an answer that breaks the protocol. It quotes none of the answer, which may hold a secret.
fn malformed(why: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, format!("the answer is not valid HTTP: {why}"))
}

fn closed_early() -> io::Error {
    io::Error::new(io::ErrorKind::UnexpectedEof, "the connection was closed before the end of the answer")
}
