//! Reads the body of an answer, up to its end and no further.

use std::io::{self, BufRead, ErrorKind};

use super::{closed_early, head, malformed, number, read_line};

/// How the end of a body is known, and how much of it is left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Framing {
    /// This many bytes are left. A chunked body also becomes `Length(0)` at its end.
    Length(u64),
    /// The size of a chunk comes next.
    ChunkStart,
    /// This many bytes of a chunk are left, followed by a line ending.
    Chunk(u64),
    /// The body ends when the connection does.
    UntilClose,
}

impl Framing {
    /// Reads the next bytes of the body from `source`. It fails if that ends before the body does.
    pub(crate) fn read(&mut self, source: &mut dyn BufRead, buffer: &mut [u8]) -> io::Result<usize> {
        if buffer.is_empty() {
            return Ok(0);
        }
        loop {
            match self {
                Self::Length(0) => return Ok(0),
                Self::ChunkStart => *self = read_chunk_start(source)?,
                Self::Chunk(0) => {
                    if !read_line(source, &mut { head::MAX_LEN })?.is_empty() {
                        return Err(malformed("a chunk is longer than it says"));
                    }
                    *self = Self::ChunkStart;
                }
                Self::Length(left) | Self::Chunk(left) => {
                    let max_len = (*left).min(buffer.len() as u64) as usize;
                    let count = source.read(&mut buffer[..max_len])?;
                    *left -= count as u64;
                    return if count == 0 { Err(closed_early()) } else { Ok(count) };
                }
                // Many servers end such a body without a clean TLS or TCP shutdown. The hash check detects real
                // truncation.
                Self::UntilClose => {
                    return match source.read(buffer) {
                        Err(cause) if is_disconnection(&cause) => Ok(0),
                        other => other,
                    };
                }
            }
        }
    }
}

/// Reads the size of a chunk. After the last chunk, it also skips the trailers.
fn read_chunk_start(source: &mut dyn BufRead) -> io::Result<Framing> {
    let mut budget = head::MAX_LEN;
    let line = read_line(source, &mut budget)?;
    let digits = line.split(|&byte| byte == b';').next().unwrap_or_default().trim_ascii();
    let size = number(digits, 16).ok_or_else(|| malformed("the size of a chunk is not a number"))?;
    if size > 0 {
        return Ok(Framing::Chunk(size));
    }
    loop {
        match read_line(source, &mut budget) {
            Ok(trailer) if !trailer.is_empty() => {}
            Ok(_) => return Ok(Framing::Length(0)),
            // The body is whole, even if the server leaves out the empty line that should follow it.
            Err(cause) if is_disconnection(&cause) => return Ok(Framing::Length(0)),
            Err(cause) => return Err(cause),
        }
    }
}

fn is_disconnection(cause: &io::Error) -> bool {
    matches!(
        cause.kind(),
        ErrorKind::UnexpectedEof | ErrorKind::ConnectionReset | ErrorKind::ConnectionAborted
    )
}
