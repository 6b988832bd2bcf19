//! Reads the start of a stream, or passes over it.
//!
//! The standard library's `read_to_end` and `copy` would be compiled again for each type of reader. These are not.

use std::io::{self, ErrorKind, Read};

/// Adds at most `max` further bytes of `reader` to `bytes`. After an error, it has those that came before.
pub fn read_up_to(mut reader: impl Read, max: u64, bytes: &mut Vec<u8>) -> io::Result<()> {
    pass(&mut |buffer| reader.read(buffer), max, &mut |chunk| bytes.extend_from_slice(chunk)).map(drop)
}

/// Returns as many of the first `max` bytes of `reader` as can be read.
pub fn head(reader: impl Read, max: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    _ = read_up_to(reader, max, &mut bytes);
    bytes
}

/// Reads and drops at most `max` bytes of `reader`, and returns how many there were.
pub fn skip(mut reader: impl Read, max: u64) -> io::Result<u64> {
    pass(&mut |buffer| reader.read(buffer), max, &mut |_| {})
}

fn pass(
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
