//! Reads the entries of a tar. An unsupported feature that could change a file's name or content is
//! refused, never ignored.

mod header;
mod pax;
mod sparse;

use std::io::{BufReader, ErrorKind, Read};

use super::codec::TrailingData;
use super::collect::Collector;
use super::errors::{REPACK_HINT, damaged, read_error, utf8_name};
use super::links::Link;
use crate::model::path::SafePath;
use crate::support::error::{Code, Error, Result};
use crate::support::limits::Limit;
use crate::support::stream;
pub(super) use header::{BLOCK, is_header};
use header::{Header, until_nul};
use pax::{Pax, SparseKeys};
use sparse::{MAX_SEGMENTS, SparseMap};

/// Bytes of extended headers that one entry may have. They are read into memory.
const MAX_EXTENDED_HEADER_LEN: u64 = 1 << 20;

/// Bytes of headers that an entry may have on average: enough for long names and some attributes.
const HEADER_BUDGET_PER_ENTRY: u64 = 8 << 10;

/// Bytes that are read after the last entry, in order to reach the checksum of the compression.
const MAX_TRAILER_LEN: u64 = 16 << 20;

/// Whether the input was read to its end, where a compressed stream has its checksum.
#[derive(PartialEq, Eq)]
pub(super) enum Trailer {
    Read,
    CutOffOrTooLong,
}

pub(super) fn walk(reader: &mut dyn Read, collector: &mut Collector) -> Result<Trailer> {
    let mut walker = Walker {
        input: BufReader::with_capacity(64 << 10, reader),
        collector,
        header_budget: 16 * MAX_EXTENDED_HEADER_LEN,
        segment_budget: MAX_SEGMENTS,
        folders: 0,
    };
    while let Some(entry) = walker.next_entry()? {
        walker.collect(&entry)?;
    }
    walker.read_trailer()
}

/// A header, with what the extended headers before it say.
struct Entry {
    header: Header,
    name: Vec<u8>,
    link_target: Vec<u8>,
    /// The number of bytes that follow the header.
    size: u64,
    sparse: SparseKeys,
}

struct Walker<'a> {
    input: BufReader<&'a mut dyn Read>,
    collector: &'a mut Collector,
    /// How many more bytes of metadata are allowed. Each entry raises it.
    header_budget: u64,
    /// How many more segments of sparse files are allowed.
    segment_budget: usize,
    /// The number of entries that were neither a file nor a link.
    folders: u64,
}

impl Walker<'_> {
    /// Reads up to the content of the next entry. Returns `None` at the end of the archive.
    fn next_entry(&mut self) -> Result<Option<Entry>> {
        let (mut pax, mut long_name, mut long_target) = (Pax::default(), None, None);
        let mut remaining = MAX_EXTENDED_HEADER_LEN;
        self.header_budget += HEADER_BUDGET_PER_ENTRY;
        while let Some(header) = self.next_header()? {
            match header.type_flag() {
                // Solaris wrote `X` before POSIX chose `x`.
                b'x' | b'X' => pax.read(&self.extension(&header, &mut remaining)?)?,
                b'L' => long_name = Some(until_nul(&self.extension(&header, &mut remaining)?).to_vec()),
                b'K' => long_target = Some(until_nul(&self.extension(&header, &mut remaining)?).to_vec()),
                b'g' => {
                    let mut global_remaining = MAX_EXTENDED_HEADER_LEN;
                    Pax::check_global(&self.extension(&header, &mut global_remaining)?)?;
                    self.count_folder()?;
                }
                _ => {
                    return Ok(Some(Entry {
                        name: pax
                            .sparse
                            .name
                            .take()
                            .or(pax.path)
                            .or(long_name)
                            .unwrap_or_else(|| header.name()),
                        link_target: pax
                            .link_target
                            .or(long_target)
                            .unwrap_or_else(|| header.link_target().into()),
                        size: pax.size.map_or_else(|| header.size(), Ok)?,
                        sparse: pax.sparse,
                        header,
                    }));
                }
            }
        }
        if remaining < MAX_EXTENDED_HEADER_LEN { Err(truncated()) } else { Ok(None) }
    }

    fn next_header(&mut self) -> Result<Option<Header>> {
        let mut block = [0; BLOCK];
        // Some programs write no blocks of zeros at the end.
        let count = self.input.read(&mut block).map_err(damaged)?;
        if count > 0 {
            self.read_exact(&mut block[count..])?;
        }
        if block == [0; BLOCK] {
            Ok(None)
        } else if is_header(&block) {
            Ok(Some(Header(block)))
        } else {
            Err(damaged("a header does not match its checksum"))
        }
    }

    /// Reads the content of an extended header, and takes its size off `remaining`.
    fn extension(&mut self, header: &Header, remaining: &mut u64) -> Result<Vec<u8>> {
        let size = header.size()?;
        *remaining = remaining.checked_sub(size.saturating_add(BLOCK as u64)).ok_or_else(|| {
            Error::new(Code::LimitExceeded, "the archive has a header of more than 1 MiB", REPACK_HINT)
        })?;
        // A global header is not an entry, so only its content is charged, not its header block.
        self.charge_header_budget(if header.type_flag() == b'g' { size } else { size + BLOCK as u64 })?;
        let mut content = vec![0; size as usize];
        self.read_exact(&mut content)?;
        self.skip_padding(size)?;
        Ok(content)
    }

    fn collect(&mut self, entry: &Entry) -> Result<()> {
        let name = utf8_name(&entry.name)?;
        let path = || SafePath::parse(&name);
        match entry.header.type_flag() {
            // Some programs write an entry for the root.
            b'5' if name == "/" => self.count_folder(),
            // No content follows a folder, whatever size it states.
            b'5' => self.collector.folder(path()?).and_then(|()| self.count_folder()),
            // An incremental backup lists each folder's names as its content.
            b'D' => self.collector.folder(path()?).and_then(|()| self.skip(entry)),
            b'0' | 0 if name.ends_with('/') => self.collector.folder(path()?).and_then(|()| self.skip(entry)),
            // This is the label of the archive.
            b'V' => self.skip(entry),
            b'0' | 0 | b'7' | b'S' => self.file(path()?, entry),
            b'1' | b'2' if entry.size > 0 => {
                Err(damaged(format!("the link `{name}` has content of its own, which gdn does not support")))
            }
            b'1' => self.collector.link(path()?, Link::hard(utf8_name(&entry.link_target)?)),
            b'2' => self.collector.link(path()?, Link::Symbolic(utf8_name(&entry.link_target)?)),
            b'3' | b'4' | b'6' if entry.size == 0 => self.collector.special_file(&path()?),
            b'M' => Err(damaged(format!("`{name}` has the entry type `M`, and began in another volume"))),
            other => Err(damaged(format!(
                "`{name}` has the entry type `{}`, which gdn does not support",
                other.escape_ascii()
            ))),
        }
    }

    fn file(&mut self, path: SafePath, entry: &Entry) -> Result<()> {
        let Entry { header, size, sparse, .. } = entry;
        let mut map = None;
        if header.type_flag() == b'S' {
            map = Some(SparseMap::from_gnu(header, &mut self.input, self.segment_budget)?);
        }
        let mut content = self.input.by_ref().take(*size);
        if map.is_none() && *sparse != SparseKeys::default() {
            map = Some(SparseMap::from_pax(sparse, &mut content, self.segment_budget)?);
        }
        match map {
            Some(map) => {
                self.segment_budget -= map.segment_count();
                let len = map.real_size;
                self.collector.file(path, len, header.is_executable(), &mut map.expand(&mut content)?)?;
            }
            None => self.collector.file(path, *size, header.is_executable(), &mut content)?,
        }
        self.skip_padding(*size)
    }

    /// Skips an entry whose content is only metadata.
    fn skip(&mut self, entry: &Entry) -> Result<()> {
        self.count_folder()?;
        self.charge_header_budget(entry.size)?;
        let skipped = stream::skip(&mut self.input, entry.size);
        if skipped.map_err(damaged)? < entry.size { Err(truncated()) } else { self.skip_padding(entry.size) }
    }

    fn skip_padding(&mut self, size: u64) -> Result<()> {
        let padding = size.wrapping_neg() % BLOCK as u64;
        self.read_exact(&mut [0; BLOCK][..padding as usize])
    }

    fn read_exact(&mut self, buffer: &mut [u8]) -> Result<()> {
        self.input.read_exact(buffer).map_err(read_error)
    }

    fn charge_header_budget(&mut self, bytes: u64) -> Result<()> {
        self.header_budget = self.header_budget.checked_sub(bytes).ok_or_else(|| {
            Error::new(Code::LimitExceeded, "the archive has far more headers than files", REPACK_HINT)
        })?;
        Ok(())
    }

    fn count_folder(&mut self) -> Result<()> {
        let limits = self.collector.counter.limits;
        self.folders += 1;
        if self.folders > limits.files.max(1000) {
            return Err(limits.exceeded(Limit::Files, "the package has too many folders"));
        }
        Ok(())
    }

    /// Reads past the last entry to the compression's checksum, which shows that the files were
    /// decoded correctly.
    fn read_trailer(self) -> Result<Trailer> {
        match stream::skip(self.input, MAX_TRAILER_LEN) {
            Ok(MAX_TRAILER_LEN) => Ok(Trailer::CutOffOrTooLong),
            Ok(_) => Ok(Trailer::Read),
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => Ok(Trailer::CutOffOrTooLong),
            // A signature may follow the checksum.
            Err(error) if error.get_ref().is_some_and(|cause| cause.is::<TrailingData>()) => {
                Ok(Trailer::Read)
            }
            Err(error) => Err(damaged(error)),
        }
    }
}

fn truncated() -> Error {
    read_error(ErrorKind::UnexpectedEof.into())
}
