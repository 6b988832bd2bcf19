//! Walks a tar.

use std::cell::Cell;
use std::io::{self, BufReader, Read};

use tar::EntryType;

use super::collect::Collector;
use super::links::Link;
use super::{REPACK, damaged, refused};
use crate::model::path::SafePath;
use crate::support::error::{Code, Error, Result};
use crate::support::limits::Limit;

/// Bytes that may lie between two files' contents. The tar crate reads extended headers into memory.
const HEADER_ROOM: u64 = 1 << 20;

/// Bytes of headers and padding that an entry may have on average: enough for long names and some attributes.
const USUAL_HEADERS: u64 = 8 << 10;

pub(super) fn walk(reader: &mut dyn Read, collector: &mut Collector) -> Result<()> {
    let limits = collector.tally.limits;
    let (room, total) = (Cell::new(HEADER_ROOM), Cell::new(0));

    let mut archive = tar::Archive::new(Metered {
        inner: BufReader::with_capacity(64 << 10, reader),
        room: &room,
        total: &total,
    });
    let (mut folders, mut expected) = (0, 16 * HEADER_ROOM);
    for entry in archive.entries().map_err(damaged)? {
        let mut entry = entry.map_err(|error| match room.get() {
            0 => Error::new(Code::LimitExceeded, "the archive has a header of more than 1 MiB", REPACK),
            _ => damaged(error),
        })?;
        expected += USUAL_HEADERS;
        if total.get() > expected {
            return Err(Error::new(
                Code::LimitExceeded,
                "the archive has far more headers than files",
                REPACK,
            ));
        }
        let kind = entry.header().entry_type();
        let name = text(&entry.path_bytes())?;
        let path = || SafePath::parse(&name);
        let target = || text(&entry.link_name_bytes().unwrap_or_default());
        match kind {
            _ if kind.is_dir()
                || kind.is_file() && name.ends_with('/')
                || kind.is_pax_global_extensions() =>
            {
                // GNU tar gives its global header an absolute name.
                if !kind.is_pax_global_extensions() {
                    path()?;
                }
                folders += 1;
                if folders > limits.files.max(1000) {
                    return Err(limits.exceeded(Limit::Files, "the package has too many folders"));
                }
            }
            EntryType::Regular | EntryType::Continuous | EntryType::GNUSparse => {
                let executable = entry.header().mode().is_ok_and(|mode| mode & 0o100 != 0);
                room.set(entry.size().saturating_add(HEADER_ROOM));
                collector.file(path()?, entry.size(), executable, &mut entry)?;
                expected += entry.size();
            }
            EntryType::Symlink => collector.link(path()?, Link::Symbolic(target()?))?,
            EntryType::Link => collector.link(path()?, Link::Hard(SafePath::parse(&target()?)?))?,
            _ => return Err(refused(name, "is a device or a pipe, not a file")),
        }
        room.set(HEADER_ROOM);
    }
    Ok(())
}

pub(super) fn text(name: &[u8]) -> Result<String> {
    String::from_utf8(name.to_vec())
        .map_err(|_| damaged(format!("the name `{}` is not UTF-8", String::from_utf8_lossy(name))))
}

/// A reader that fails when its room is used up.
struct Metered<'a, R> {
    inner: R,
    room: &'a Cell<u64>,
    total: &'a Cell<u64>,
}

impl<R: Read> Read for Metered<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.room.get() == 0 {
            return Err(io::Error::other("an entry is longer than it says"));
        }
        let count = self.inner.read(buffer)?;
        self.room.set(self.room.get().saturating_sub(count as u64));
        self.total.set(self.total.get() + count as u64);
        Ok(count)
    }
}
