//! Reads or skips the start of a stream.
//!
//! The standard library's `read_to_end` and `copy` are compiled again for each type of reader. These functions share
//! one loop that is not generic.

use std::io::{self, ErrorKind, Read};

/// Appends at most `max` bytes of `reader` to `bytes`. On an error, `bytes` keeps what was read before it.
pub fn read_up_to(mut reader: impl Read, max: u64, bytes: &mut Vec<u8>) -> io::Result<()> {
    read_chunks(&mut |buffer| reader.read(buffer), max, &mut |chunk| bytes.extend_from_slice(chunk)).map(drop)
}

/// Returns as many of the first `max` bytes of `reader` as can be read.
pub fn head(reader: impl Read, max: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    _ = read_up_to(reader, max, &mut bytes);
    bytes
}

/// Reads and drops at most `max` bytes of `reader`, and returns how many there were.
pub fn skip(mut reader: impl Read, max: u64) -> io::Result<u64> {
    read_chunks(&mut |buffer| reader.read(buffer), max, &mut |_| {})
}

fn read_chunks(
    read: &mut dyn FnMut(&mut [u8]) -> io::Result<usize>,
    max: u64,
    sink: &mut dyn FnMut(&[u8]),
) -> io::Result<u64> {
    let (mut buffer, mut done) = (vec![0; max.min(16 << 10) as usize], 0);
    while done < max {
        let room = (max - done).min(buffer.len() as u64) as usize;
        match read(&mut buffer[..room]) {
            Ok(0) => break,
            Ok(count) => {
                sink(&buffer[..count]);
                done += count as u64;
            }
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(done)
}
