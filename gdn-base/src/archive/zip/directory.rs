//! Finds the central directory of a ZIP from the records at its end.

use std::io::{Read, Seek, SeekFrom};

use super::fields::{Fields, seek};
use crate::archive::errors::damaged;
use crate::support::error::Result;

/// The signature of each entry in the directory.
pub(super) const DIRECTORY_HEADER: &[u8; 4] = b"PK\x01\x02";
const END: &[u8; 4] = b"PK\x05\x06";
const ZIP64_END: &[u8; 4] = b"PK\x06\x06";
const ZIP64_LOCATOR: &[u8; 4] = b"PK\x06\x07";

const END_LEN: usize = 22;
const ZIP64_END_LEN: u64 = 56;
const ZIP64_LOCATOR_LEN: usize = 20;
const MAX_COMMENT_LEN: usize = 0xFFFF;

/// Where the central directory is.
pub(super) struct Directory {
    /// Its position in the file.
    pub(super) start: u64,
    /// The length of any data before the ZIP, such as a script, that the recorded offsets do not
    /// include.
    pub(super) prefix: u64,
    /// The number of entries that the end record states.
    pub(super) count: u64,
}

/// The end of central directory record.
struct End {
    /// The position of the record itself.
    position: u64,
    disk: u32,
    count: u64,
    size: u64,
    offset: u64,
}

impl Directory {
    pub(super) fn find(reader: &mut (impl Read + Seek)) -> Result<Self> {
        let End { position, disk, count, size, offset } = End::find(reader)?;
        if disk != 0 {
            return Err(damaged("it is one part of a ZIP that is split over several files"));
        }
        // The directory ends where the end record begins. Data before the archive, such as a
        // self-extractor, shifts every recorded offset by its length.
        let start = match position.checked_sub(size) {
            Some(start) if start < offset => offset,
            Some(start) if size == 0 && count == 0 => start,
            Some(start) if size > 0 && has_signature(reader, start, DIRECTORY_HEADER) => start,
            _ => offset,
        };
        Ok(Self { start, prefix: start - offset, count })
    }

    /// Returns whether `found` entries agree with the stated count. Without Zip64 the count has 16 bits, and
    /// programs either let it overflow or stop it at its maximum.
    pub(super) fn has_count(&self, found: u64) -> bool {
        found == self.count || found > 0xFFFF && [found & 0xFFFF, 0xFFFF].contains(&self.count)
    }
}

impl End {
    fn find(reader: &mut (impl Read + Seek)) -> Result<Self> {
        let length = reader.seek(SeekFrom::End(0)).map_err(damaged)?;
        let tail_at = length.saturating_sub((ZIP64_LOCATOR_LEN + END_LEN + MAX_COMMENT_LEN) as u64);
        seek(reader, tail_at)?;
        let mut tail = Vec::new();
        reader.read_to_end(&mut tail).map_err(damaged)?;
        let records =
            || tail.windows(END_LEN).enumerate().rev().filter(|(_, record)| record.starts_with(END));
        // A comment may hold the signature too, so a record whose comment ends the file is preferred.
        let ends_file = |(at, record): &(usize, &[u8])| {
            at + END_LEN + usize::from(u16::from_le_bytes([record[20], record[21]])) == tail.len()
        };
        let found = records().find(ends_file).or_else(|| records().next());
        let (at, mut record) = found.ok_or_else(|| damaged("it is cut off"))?;
        let position = tail_at + at as u64;
        match tail[..at].last_chunk::<ZIP64_LOCATOR_LEN>().filter(|it| it.starts_with(ZIP64_LOCATOR)) {
            Some(locator) => Self::read_zip64(locator, position - ZIP64_LOCATOR_LEN as u64, reader),
            None => Self::read(&mut record, position),
        }
    }

    fn read(record: &mut dyn Read, position: u64) -> Result<Self> {
        let mut fields = Fields::after(END, record)?;
        let disk = fields.u16()?.into();
        let _directory_disk = fields.u16()?;
        let _count_on_this_disk = fields.u16()?;
        let count = fields.u16()?.into();
        Ok(Self { position, disk, count, size: fields.u32()?.into(), offset: fields.u32()?.into() })
    }

    fn read_zip64(mut locator: &[u8], locator_at: u64, reader: &mut (impl Read + Seek)) -> Result<Self> {
        let mut fields = Fields::after(ZIP64_LOCATOR, &mut locator)?;
        let _disk = fields.u32()?;
        let stated = fields.u64()?;
        // Data before the archive shifts the stated position too. The record is nearly always just
        // before the locator, so look there first.
        let usual = locator_at.checked_sub(ZIP64_END_LEN);
        let position = usual.filter(|&at| has_signature(reader, at, ZIP64_END)).unwrap_or(stated);
        seek(reader, position)?;

        let mut fields = Fields::after(ZIP64_END, reader)?;
        let _record_size = fields.u64()?;
        let _versions = fields.u32()?;
        let disk = fields.u32()?;
        let _directory_disk = fields.u32()?;
        let _count_on_this_disk = fields.u64()?;
        Ok(Self { position, disk, count: fields.u64()?, size: fields.u64()?, offset: fields.u64()? })
    }
}

pub(super) fn has_signature(reader: &mut (impl Read + Seek), position: u64, signature: &[u8; 4]) -> bool {
    seek(reader, position).is_ok() && Fields::after(signature, reader).is_ok()
}
