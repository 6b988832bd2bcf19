//! Reads and searches a built binary in pieces, since it may be gigabytes long.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use gdn_core::Result;
use gdn_core::model::stamp::{Binary, MARKER};
use gdn_core::support::error::IoContext;
use gdn_core::support::temporary::Spool;
use memchr::memmem::Finder;

/// The smallest and the largest piece that a search reads. The length doubles each time, so a nearby match is cheap.
const PIECE_LENS: (u64, u64) = (1 << 10, 1 << 20);

pub(crate) struct BinaryFile {
    pub(crate) path: PathBuf,
    content: Mutex<Spool>,
    size: u64,
}

impl BinaryFile {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let (mut file, scratch) = (File::open(path).io_context("read", path)?, std::env::temp_dir());
        let mut content = Spool::new_in(&scratch, PIECE_LENS.1);
        if file.metadata().io_context("read", path)?.is_file() {
            content = Spool::of_file(file, &scratch);
        } else {
            // A pipe cannot seek, so its content is copied first.
            std::io::copy(&mut file, &mut content).io_context("read", path)?;
        }
        let size = content.seek(SeekFrom::End(0)).io_context("read", path)?;
        Ok(Self { path: path.to_owned(), content: content.into(), size })
    }

    /// Returns the offset of the first `needle` that lies wholly within `range`.
    pub(crate) fn find(&self, needle: &[u8], range: Range<u64>) -> Result<Option<u64>> {
        let (finder, end) = (Finder::new(needle), range.end.min(self.size));
        let (mut start, mut len) = (range.start, PIECE_LENS.0);
        while start < end {
            let piece = self.read(start..end.min(start + len + needle.len() as u64))?;
            if let Some(index) = finder.find(&piece) {
                return Ok(Some(start + index as u64));
            }
            (start, len) = (start + len, PIECE_LENS.1.min(len * 2));
        }
        Ok(None)
    }
}

impl Binary for BinaryFile {
    fn size(&self) -> u64 {
        self.size
    }

    fn read(&self, range: Range<u64>) -> Result<Vec<u8>> {
        let mut bytes = vec![0; range.end.min(self.size).saturating_sub(range.start) as usize];
        let mut content = self.content.lock().unwrap_or_else(PoisonError::into_inner);
        let read = content.seek(SeekFrom::Start(range.start)).and_then(|_| content.read_exact(&mut bytes));
        read.io_context("read", &self.path).map(|()| bytes)
    }

    fn find_marker(&self, range: Range<u64>) -> Result<Option<u64>> {
        self.find(MARKER, range)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_marker_is_found_wherever_the_pieces_end() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, [&[0; 4000][..], MARKER].concat()).unwrap();
        let binary = BinaryFile::open(file.path()).unwrap();
        for from in 0..=4000 {
            assert_eq!(binary.find_marker(from..4016).unwrap(), Some(4000));
            assert_eq!(binary.find_marker(from..4015).unwrap(), None);
        }
    }
}
