//! Walks a ZIP by its central directory. Unlike a general reader, it shows repeated names, so that they can be
//! compared.

use std::io::{self, BufReader, Read, Seek, SeekFrom};

use flate2::CrcReader;
use flate2::read::DeflateDecoder;

use super::collect::Collector;
use super::links::Link;
use super::tar::text;
use super::{Tally, damaged, refused};
use crate::error::Result;
use crate::limits::{Limit, Limits};
use crate::path::SafePath;

const TYPE_MASK: u32 = 0o170_000;
const SYMLINK: u32 = 0o120_000;
const REGULAR: u32 = 0o100_000;

struct Member {
    path: SafePath,
    mode: u32,
    is_deflated: bool,
    crc: u32,
    size: u64,
    packed_size: u64,
    offset: u64,
}

pub(super) fn walk(reader: &mut (impl Read + Seek), collector: &mut Collector) -> Result<()> {
    for member in directory(reader, collector.tally.limits)? {
        seek(reader, member.offset)?;
        let header = record::<30>(reader, b"PK\x03\x04")?;
        reader.seek_relative((number(&header[26..28]) + number(&header[28..30])) as i64).map_err(damaged)?;
        let packed = reader.by_ref().take(member.packed_size);
        let content: Box<dyn Read> =
            if member.is_deflated { Box::new(DeflateDecoder::new(packed)) } else { Box::new(packed) };
        let mut content = CrcReader::new(content);
        if member.mode & TYPE_MASK == SYMLINK {
            let mut target = Vec::new();
            content.by_ref().take(SafePath::MAX_LEN as u64).read_to_end(&mut target).map_err(damaged)?;
            collector.link(member.path.clone(), Link::Symbolic(text(&target)?))?;
        } else {
            collector.file(member.path.clone(), member.size, member.mode & 0o100 != 0, &mut content)?;
        }
        if content.read(&mut [0]).map_err(damaged)? > 0 || content.crc().sum() != member.crc {
            return Err(damaged(format!("`{}` does not match its size or checksum", member.path)));
        }
    }
    Ok(())
}

/// The files and links of the archive. Their sizes are judged before any is inflated.
fn directory(reader: &mut (impl Read + Seek), limits: Limits) -> Result<Vec<Member>> {
    let (count, start) = find_directory(reader)?;
    if count > limits.files.saturating_mul(3).max(1000) {
        return Err(limits.exceeded(Limit::Files, "the package has too many files"));
    }
    seek(reader, start)?;
    let mut reader = BufReader::new(reader);
    let (mut tally, mut members) = (Tally::new(limits), Vec::new());
    for _ in 0..count {
        let header = record::<46>(&mut reader, b"PK\x01\x02")?;
        let mut field = |length: &[u8]| {
            let mut bytes = vec![0; number(length) as usize];
            reader.read_exact(&mut bytes).map(|()| bytes).map_err(damaged)
        };
        let (name, extra, _comment) =
            (text(&field(&header[28..30])?)?, field(&header[30..32])?, field(&header[32..34])?);
        let path = SafePath::parse(&name)?;
        if name.ends_with(['/', '\\']) {
            continue;
        }
        let is_from_unix = matches!(header[5], 3 | 19);
        let mode = if is_from_unix { number(&header[40..42]) as u32 } else { 0 };
        if !matches!(mode & TYPE_MASK, 0 | REGULAR | SYMLINK) {
            return Err(refused(name, "is a device or a pipe, not a file"));
        }
        let method = number(&header[10..12]);
        if header[8] & 1 != 0 || !matches!(method, 0 | 8) {
            return Err(damaged(format!(
                "`{name}` is encrypted, or compressed by a method other than deflate"
            )));
        }
        let mut wide = zip64_field(&extra).chunks_exact(8).map(number);
        let [size, packed_size, offset] = [24, 20, 42].map(|at| match number(&header[at..at + 4]) {
            0xFFFF_FFFF => wide.next().unwrap_or(0xFFFF_FFFF),
            narrow => narrow,
        });
        // Counting the packed size too bounds the work when members overlap.
        tally.add(name.len(), size.max(packed_size / 2))?;
        let crc = number(&header[16..20]) as u32;
        members.push(Member { path, mode, is_deflated: method == 8, crc, size, packed_size, offset });
    }
    Ok(members)
}

/// The number of entries in the central directory, and where it starts.
fn find_directory(reader: &mut (impl Read + Seek)) -> Result<(u64, u64)> {
    let length = reader.seek(SeekFrom::End(0)).map_err(damaged)?;
    seek(reader, length.saturating_sub(20 + 22 + 0xFFFF))?;
    let mut tail = Vec::new();
    reader.read_to_end(&mut tail).map_err(damaged)?;
    let at = tail
        .windows(22)
        .rposition(|end| end.starts_with(b"PK\x05\x06"))
        .ok_or_else(|| damaged("it is cut off"))?;
    match at
        .checked_sub(20)
        .map(|start| &tail[start..at])
        .filter(|locator| locator.starts_with(b"PK\x06\x07"))
    {
        Some(locator) => {
            seek(reader, number(&locator[8..16]))?;
            let end = record::<56>(reader, b"PK\x06\x06")?;
            Ok((number(&end[32..40]), number(&end[48..56])))
        }
        None => Ok((number(&tail[at + 10..at + 12]), number(&tail[at + 16..at + 20]))),
    }
}

fn zip64_field(mut extra: &[u8]) -> &[u8] {
    while let Some((head, rest)) = extra.split_first_chunk::<4>()
        && let Some((data, rest)) = rest.split_at_checked(number(&head[2..]) as usize)
    {
        if number(&head[..2]) == 1 {
            return data;
        }
        extra = rest;
    }
    &[]
}

fn record<const N: usize>(reader: &mut impl Read, signature: &[u8; 4]) -> Result<[u8; N]> {
    let mut bytes = [0; N];
    reader.read_exact(&mut bytes).map_err(|error: io::Error| damaged(error))?;
    if bytes.starts_with(signature) { Ok(bytes) } else { Err(damaged("its directory is damaged")) }
}

fn seek(reader: &mut impl Seek, offset: u64) -> Result<()> {
    reader.seek(SeekFrom::Start(offset)).map(drop).map_err(damaged)
}

fn number(little_endian: &[u8]) -> u64 {
    little_endian.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte))
}
