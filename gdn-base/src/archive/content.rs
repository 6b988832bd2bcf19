//! Reads a decoder's output, and verifies gzip's checksums.
//!
//! In a build script, which is not optimised, the checksum takes half as long as inflating does. It is computed here,
//! and not in the decoder, so that the two can run on different threads.

use std::io::{self, ErrorKind, Read};
use std::ops::Range;

use flate2::Crc;

/// The next part of a compressed file's content.
pub(super) enum Chunk {
    /// The first `len` of `bytes`.
    Bytes { bytes: Vec<u8>, len: usize },
    /// The CRC-32 and the length of all bytes since the last trailer.
    GzipTrailer([u8; 8]),
}

pub(super) struct Content<I> {
    chunks: I,
    bytes: Vec<u8>,
    unread: Range<usize>,
    /// `None` if the check is turned off, or the format's decoder does its own.
    crc: Option<Crc>,
}

impl<I> Content<I> {
    pub(super) fn new(chunks: I, checks_crc: bool) -> Self {
        Self { chunks, bytes: Vec::new(), unread: 0..0, crc: checks_crc.then(Crc::new) }
    }
}

impl<I: Iterator<Item = io::Result<Chunk>>> Read for Content<I> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.unread.is_empty() {
            match self.chunks.next().transpose()? {
                None => return Ok(0),
                Some(Chunk::Bytes { bytes, len }) => {
                    if let Some(crc) = &mut self.crc {
                        crc.update(&bytes[..len]);
                    }
                    (self.bytes, self.unread) = (bytes, 0..len);
                }
                Some(Chunk::GzipTrailer(trailer)) => {
                    let Some(crc) = self.crc.as_mut().map(std::mem::take) else { continue };
                    if [crc.sum(), crc.amount()].map(u32::to_le_bytes).as_flattened() != trailer {
                        return Err(io::Error::new(ErrorKind::InvalidData, "gzip's checksum does not match"));
                    }
                }
            }
        }
        let count = (&self.bytes[self.unread.clone()]).read(buffer)?;
        self.unread.start += count;
        Ok(count)
    }
}
