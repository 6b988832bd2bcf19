//! Reads the entries of a ZIP from its central directory. Unlike a general reader, it reports
//! entries with the same name, so that they can be compared. The records are specified in PKWARE's
//! APPNOTE, section 4.3.

mod directory;
mod fields;
mod name;

use std::io::{BufReader, Read, Seek};

use flate2::Crc;
use flate2::read::DeflateDecoder;

use super::LimitCounter;
use super::collect::Collector;
use super::errors::{damaged, path_conflict, utf8_name};
use super::links::Link;
use crate::model::path::SafePath;
use crate::support::error::Result;
use crate::support::limits::{Limit, Limits, Origin};
use crate::support::{platform, stream};
use directory::{DIRECTORY_HEADER, Directory, has_signature};
use fields::{Fields, extra_field, seek};

const LOCAL_HEADER: &[u8; 4] = b"PK\x03\x04";

/// The id of the extra field that holds the numbers that do not fit 32 bits.
const ZIP64_EXTRA: u16 = 1;

const STORED: u16 = 0;
const DEFLATED: u16 = 8;

/// The flags of traditional encryption, strong encryption and an encrypted directory.
const ENCRYPTED_FLAGS: u16 = 1 | 1 << 6 | 1 << 13;
/// The flag of content that is a patch for another file.
const PATCH_FLAG: u16 = 1 << 5;

/// The systems whose archives hold a Unix mode.
const UNIX: u8 = 3;
const MAC_OS: u8 = 19;

const TYPE_MASK: u32 = 0o170_000;
const SYMLINK: u32 = 0o120_000;
const REGULAR: u32 = 0o100_000;
const FOLDER: u32 = 0o040_000;
const PIPE: u32 = 0o010_000;

/// The attribute by which DOS and Windows mark a folder.
const DOS_FOLDER: u32 = 0x10;

pub(super) fn walk(reader: &mut (impl Read + Seek), collector: &mut Collector) -> Result<()> {
    for member in members(reader, collector)? {
        if member.is_folder() {
            collector.leave_out(path_conflict(
                &SafePath::parse(&member.name)?,
                "is named as a folder, but has content",
            ));
            continue;
        }
        if member.is_special_file() {
            collector.special_file(&SafePath::parse(&member.name)?)?;
            continue;
        }
        seek(reader, member.offset)?;
        skip_local_header(reader)?;
        let packed = reader.by_ref().take(member.packed_size);
        let reader: Box<dyn Read> =
            if member.method == DEFLATED { Box::new(DeflateDecoder::new(packed)) } else { Box::new(packed) };
        let mut content = Content { reader, crc: collector.checks_crc.then(Crc::new) };
        let path = SafePath::parse(&member.name)?;
        let mut start = |len: u64| {
            let mut bytes = Vec::new();
            stream::read_up_to(&mut content, len, &mut bytes).map(|()| bytes).map_err(damaged)
        };
        if member.mode & TYPE_MASK == SYMLINK {
            collector
                .link(path.clone(), Link::Symbolic(utf8_name(&start(SafePath::MAX_LEN as u64 + 1)?)?))?;
        } else {
            // Without a mode, only the first bytes tell that a file is a program.
            let start = if member.mode == 0 { start(member.size.min(8))? } else { Vec::new() };
            let executable = member.mode & 0o100 != 0 || platform::is_program(start.as_slice());
            collector.file(
                path.clone(),
                member.size,
                executable,
                &mut start.as_slice().chain(&mut content),
            )?;
        }
        if content.read(&mut [0]).map_err(damaged)? > 0
            || content.crc.is_some_and(|crc| crc.sum() != member.crc)
        {
            return Err(damaged(format!("`{path}` does not match its size or checksum")));
        }
    }
    Ok(())
}

/// The content of a member, with a running CRC if it is to be checked.
struct Content<'a> {
    reader: Box<dyn Read + 'a>,
    crc: Option<Crc>,
}

impl Read for Content<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let count = self.reader.read(buffer)?;
        if let Some(crc) = &mut self.crc {
            crc.update(&buffer[..count]);
        }
        Ok(count)
    }
}

/// Returns whether the end of `reader` leads to a central directory with an entry.
pub(super) fn has_directory(reader: &mut (impl Read + Seek)) -> bool {
    Directory::find(reader).is_ok_and(|directory| has_signature(reader, directory.start, DIRECTORY_HEADER))
}

/// Returns the files and links of the archive, and passes its folders to `collector`. The stated
/// sizes are checked against the limits before any file is inflated.
fn members(reader: &mut (impl Read + Seek), collector: &mut Collector) -> Result<Vec<Member>> {
    let mut limits = collector.counter.limits;
    // This count includes entries that do not become files, so it may exceed a pinned size. The
    // collector enforces the pinned size on the files themselves.
    if limits.unpacked_size_origin == Origin::Pin {
        limits.unpacked_size = limits.unpacked_size.saturating_add(Limits::default().unpacked_size);
    }
    let directory = Directory::find(reader)?;
    // When the end of a ZIP is lost, the last directory in the file may be that of a ZIP stored inside it.
    if directory.prefix > 0 && has_signature(reader, 0, LOCAL_HEADER) {
        return Err(damaged("it is cut off, or is several ZIPs in one file"));
    }
    seek(reader, directory.start)?;
    let mut reader = BufReader::new(reader);
    let (mut counter, mut members, mut count) = (LimitCounter::new(limits), Vec::new(), 0);
    // The stated count may have overflowed, so read until the signature changes.
    while Fields(&mut reader).array()? == *DIRECTORY_HEADER {
        count += 1;
        if directory.count.max(count) > limits.files.saturating_mul(3).max(1000) {
            return Err(limits.exceeded(Limit::Files, "the package has too many files"));
        }
        let member = Member::read(&mut reader, directory.prefix)?;
        // Some programs write an entry for the root.
        let path = if member.name == "/" { SafePath::default() } else { SafePath::parse(&member.name)? };
        if member.is_folder() && member.size == 0 {
            collector.folder(path)?;
            continue;
        }
        member.check_is_readable()?;
        // Counting the packed size too bounds the work when members overlap.
        counter.add(member.name.len(), member.size.max(member.packed_size / 2))?;
        members.push(member);
    }
    if !directory.has_count(count) {
        return Err(damaged(format!("its directory has {count} entries, but states {}", directory.count)));
    }
    Ok(members)
}

/// One entry of the central directory.
struct Member {
    name: String,
    /// Its Unix mode; 0 when it has none.
    mode: u32,
    has_folder_attribute: bool,
    flags: u16,
    method: u16,
    crc: u32,
    size: u64,
    packed_size: u64,
    /// Where its local header is in the file.
    offset: u64,
}

impl Member {
    /// Reads the fields after the signature. `prefix` is added to the offset.
    fn read(reader: &mut dyn Read, prefix: u64) -> Result<Self> {
        let mut fields = Fields(reader);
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
        let name = fields.bytes(name_len)?;
        let extra = fields.bytes(extra_len)?;
        let _comment = fields.bytes(comment_len)?;

        // A field that overflows 32 bits is set to all ones. The Zip64 extra field then holds the
        // real values, in the order below.
        let zip64 = extra_field(&extra, ZIP64_EXTRA).unwrap_or_default();
        let mut zip64 = zip64.as_slice();
        let mut wide_numbers = Fields(&mut zip64);
        let mut widened = |narrow: u32| match narrow {
            u32::MAX => wide_numbers.u64().unwrap_or(narrow.into()),
            _ => narrow.into(),
        };
        // Some Java programs write a mode of all ones for an unknown one.
        let has_mode = matches!(system, UNIX | MAC_OS) && external_attributes >> 16 != 0xFFFF;
        Ok(Self {
            name: name::decode(&name, flags, &extra)?,
            mode: if has_mode { external_attributes >> 16 } else { 0 },
            has_folder_attribute: external_attributes & DOS_FOLDER != 0,
            flags,
            method,
            crc,
            size: widened(size),
            packed_size: widened(packed_size),
            offset: widened(offset).saturating_add(prefix),
        })
    }

    fn is_folder(&self) -> bool {
        let is_marked = match self.mode & TYPE_MASK {
            0 => self.has_folder_attribute,
            kind => kind == FOLDER,
        };
        self.name.ends_with(['/', '\\']) || is_marked && self.size == 0
    }

    /// Returns whether it is a device, a pipe or a socket.
    fn is_special_file(&self) -> bool {
        match self.mode & TYPE_MASK {
            0 | REGULAR | SYMLINK => false,
            // `zip` marks data that it read from standard input as a pipe.
            PIPE | FOLDER => self.size == 0,
            _ => true,
        }
    }

    fn check_is_readable(&self) -> Result<()> {
        let name = &self.name;
        if self.flags & ENCRYPTED_FLAGS != 0 {
            return Err(damaged(format!("`{name}` is encrypted")));
        }
        if self.flags & PATCH_FLAG != 0 {
            return Err(damaged(format!("`{name}` is a patch for another file (flag bit 5)")));
        }
        let method = match self.method {
            STORED | DEFLATED => return Ok(()),
            9 => "Deflate64".to_owned(),
            12 => "bzip2".to_owned(),
            14 => "LZMA".to_owned(),
            93 => "Zstandard".to_owned(),
            95 => "xz".to_owned(),
            98 => "PPMd".to_owned(),
            other => format!("method {other}"),
        };
        Err(damaged(format!("`{name}` is compressed with {method}, and in a ZIP gdn reads only deflate")))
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
