//! Walks a ZIP by its central directory. Unlike a general reader, it shows repeated names, so that they can be
//! compared. The records are those of PKWARE's APPNOTE, section 4.3.

use std::io::{BufReader, Read, Seek, SeekFrom};

use flate2::CrcReader;
use flate2::read::DeflateDecoder;

use super::collect::Collector;
use super::links::Link;
use super::tar::text;
use super::{Tally, damaged, refused};
use crate::model::path::SafePath;
use crate::support::error::Result;
use crate::support::limits::{Limit, Limits};

const LOCAL_HEADER: &[u8; 4] = b"PK\x03\x04";
const DIRECTORY_HEADER: &[u8; 4] = b"PK\x01\x02";
const END: &[u8; 4] = b"PK\x05\x06";
const ZIP64_END: &[u8; 4] = b"PK\x06\x06";
const ZIP64_LOCATOR: &[u8; 4] = b"PK\x06\x07";

const END_LEN: usize = 22;
const ZIP64_LOCATOR_LEN: usize = 20;
const LONGEST_COMMENT: usize = 0xFFFF;

/// The id of the extra field that holds the numbers that do not fit 32 bits.
const ZIP64_EXTRA: u16 = 1;

const STORED: u16 = 0;
const DEFLATED: u16 = 8;
const ENCRYPTED_FLAG: u16 = 1;

/// The systems whose archives hold a Unix mode.
const UNIX: u8 = 3;
const MAC_OS: u8 = 19;

const TYPE_MASK: u32 = 0o170_000;
const SYMLINK: u32 = 0o120_000;
const REGULAR: u32 = 0o100_000;

pub(super) fn walk(reader: &mut (impl Read + Seek), collector: &mut Collector) -> Result<()> {
    for member in members(reader, collector.tally.limits)? {
        seek(reader, member.offset)?;
        skip_local_header(reader)?;
        let packed = reader.by_ref().take(member.packed_size);
        let content: Box<dyn Read> =
            if member.method == DEFLATED { Box::new(DeflateDecoder::new(packed)) } else { Box::new(packed) };
        let mut content = CrcReader::new(content);
        let path = SafePath::parse(&member.name)?;
        if member.mode & TYPE_MASK == SYMLINK {
            let mut target = Vec::new();
            content.by_ref().take(SafePath::MAX_LEN as u64).read_to_end(&mut target).map_err(damaged)?;
            collector.link(path.clone(), Link::Symbolic(text(&target)?))?;
        } else {
            collector.file(path.clone(), member.size, member.mode & 0o100 != 0, &mut content)?;
        }
        if content.read(&mut [0]).map_err(damaged)? > 0 || content.crc().sum() != member.crc {
            return Err(damaged(format!("`{path}` does not match its size or checksum")));
        }
    }
    Ok(())
}

/// The files and links of the archive. Their sizes are judged before any is inflated.
fn members(reader: &mut (impl Read + Seek), limits: Limits) -> Result<Vec<Member>> {
    let directory = Directory::find(reader)?;
    if directory.count > limits.files.saturating_mul(3).max(1000) {
        return Err(limits.exceeded(Limit::Files, "the package has too many files"));
    }
    seek(reader, directory.offset)?;
    let mut reader = BufReader::new(reader);
    let (mut tally, mut members) = (Tally::new(limits), Vec::new());
    for _ in 0..directory.count {
        let member = Member::read(&mut reader)?;
        let name = &member.name;
        SafePath::parse(name)?;
        if name.ends_with(['/', '\\']) {
            continue;
        }
        if !matches!(member.mode & TYPE_MASK, 0 | REGULAR | SYMLINK) {
            return Err(refused(name, "is a device or a pipe, not a file"));
        }
        if member.is_encrypted || !matches!(member.method, STORED | DEFLATED) {
            return Err(damaged(format!(
                "`{name}` is encrypted, or compressed by a method other than deflate"
            )));
        }
        // Counting the packed size too bounds the work when members overlap.
        tally.add(name.len(), member.size.max(member.packed_size / 2))?;
        members.push(member);
    }
    Ok(members)
}

/// One entry of the central directory.
struct Member {
    name: String,
    /// Its Unix mode; 0 when it has none.
    mode: u32,
    is_encrypted: bool,
    method: u16,
    crc: u32,
    size: u64,
    packed_size: u64,
    /// Where its local header is.
    offset: u64,
}

impl Member {
    fn read(reader: &mut dyn Read) -> Result<Self> {
        let mut fields = Fields::after(DIRECTORY_HEADER, reader)?;
        let [_version, system] = fields.array()?;
        let _version_needed = fields.u16()?;
        let flags = fields.u16()?;
        let method = fields.u16()?;
        let _time_and_date = fields.u32()?;
        let crc = fields.u32()?;
        let packed_size = fields.u32()?;
        let size = fields.u32()?;
        let name_len = fields.u16()?;
        let extra_len = fields.u16()?;
        let comment_len = fields.u16()?;
        let _disk = fields.u16()?;
        let _internal_attributes = fields.u16()?;
        let external_attributes = fields.u32()?;
        let offset = fields.u32()?;
        let name = text(&fields.bytes(name_len)?)?;
        let extra = fields.bytes(extra_len)?;
        let _comment = fields.bytes(comment_len)?;

        // A number that does not fit is all ones. The extra field then has it, in the order below.
        let zip64 = extra_field(&extra, ZIP64_EXTRA).unwrap_or_default();
        let mut zip64 = zip64.as_slice();
        let mut wide_numbers = Fields(&mut zip64);
        let mut widened = |narrow: u32| match narrow {
            u32::MAX => wide_numbers.u64().unwrap_or(narrow.into()),
            _ => narrow.into(),
        };
        Ok(Self {
            name,
            mode: if matches!(system, UNIX | MAC_OS) { external_attributes >> 16 } else { 0 },
            is_encrypted: flags & ENCRYPTED_FLAG != 0,
            method,
            crc,
            size: widened(size),
            packed_size: widened(packed_size),
            offset: widened(offset),
        })
    }
}

/// The data of the extra field `wanted`.
fn extra_field(mut extra: &[u8], wanted: u16) -> Option<Vec<u8>> {
    let mut fields = Fields(&mut extra);
    loop {
        let (id, len) = (fields.u16().ok()?, fields.u16().ok()?);
        let data = fields.bytes(len).ok()?;
        if id == wanted {
            return Some(data);
        }
    }
}

fn skip_local_header(reader: &mut (impl Read + Seek)) -> Result<()> {
    let header: [u8; 30] = Fields(reader).array()?;
    let mut header = header.as_slice();
    let mut fields = Fields::after(LOCAL_HEADER, &mut header)?;
    let _as_in_the_directory: [u8; 22] = fields.array()?;
    let (name_len, extra_len) = (fields.u16()?, fields.u16()?);
    reader.seek_relative(i64::from(name_len) + i64::from(extra_len)).map_err(damaged)
}

/// Where the central directory is.
struct Directory {
    count: u64,
    offset: u64,
}

impl Directory {
    /// Reads the record at the end of the archive, which only a comment follows.
    fn find(reader: &mut (impl Read + Seek)) -> Result<Self> {
        let length = reader.seek(SeekFrom::End(0)).map_err(damaged)?;
        seek(reader, length.saturating_sub((ZIP64_LOCATOR_LEN + END_LEN + LONGEST_COMMENT) as u64))?;
        let mut tail = Vec::new();
        reader.read_to_end(&mut tail).map_err(damaged)?;
        let end_at = tail.windows(END_LEN).rposition(|record| record.starts_with(END));
        let (before, mut end) = tail.split_at(end_at.ok_or_else(|| damaged("it is cut off"))?);
        match before.last_chunk::<ZIP64_LOCATOR_LEN>().filter(|record| record.starts_with(ZIP64_LOCATOR)) {
            Some(locator) => Self::from_zip64_end(locator, reader),
            None => Self::from_end(&mut end),
        }
    }

    fn from_end(record: &mut dyn Read) -> Result<Self> {
        let mut fields = Fields::after(END, record)?;
        let _disks = fields.u32()?;
        let _count_on_this_disk = fields.u16()?;
        let count = fields.u16()?.into();
        let _size = fields.u32()?;
        Ok(Self { count, offset: fields.u32()?.into() })
    }

    fn from_zip64_end(mut locator: &[u8], reader: &mut (impl Read + Seek)) -> Result<Self> {
        let mut fields = Fields::after(ZIP64_LOCATOR, &mut locator)?;
        let _disk = fields.u32()?;
        seek(reader, fields.u64()?)?;

        let mut fields = Fields::after(ZIP64_END, reader)?;
        let _record_size = fields.u64()?;
        let _versions = fields.u32()?;
        let _disks = fields.u64()?;
        let _count_on_this_disk = fields.u64()?;
        let count = fields.u64()?;
        let _size = fields.u64()?;
        Ok(Self { count, offset: fields.u64()? })
    }
}

/// Reads the little-endian fields of a record, one after the other.
struct Fields<'a>(&'a mut dyn Read);

impl<'a> Fields<'a> {
    /// The fields of a record that must begin with `signature`.
    fn after(signature: &[u8; 4], reader: &'a mut dyn Read) -> Result<Self> {
        let mut fields = Self(reader);
        if fields.array()? == *signature { Ok(fields) } else { Err(damaged("its directory is damaged")) }
    }

    fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        self.0.read_exact(&mut bytes).map(|()| bytes).map_err(damaged)
    }

    fn bytes(&mut self, len: u16) -> Result<Vec<u8>> {
        let mut bytes = vec![0; len.into()];
        self.0.read_exact(&mut bytes).map(|()| bytes).map_err(damaged)
    }

    fn u16(&mut self) -> Result<u16> {
        self.array().map(u16::from_le_bytes)
    }

    fn u32(&mut self) -> Result<u32> {
        self.array().map(u32::from_le_bytes)
    }

    fn u64(&mut self) -> Result<u64> {
        self.array().map(u64::from_le_bytes)
    }
}

fn seek(reader: &mut impl Seek, offset: u64) -> Result<()> {
    reader.seek(SeekFrom::Start(offset)).map(drop).map_err(damaged)
}
