//! Sparse files. A tar stores only their data segments, not the holes between them.

use std::io::{self, Read};

use super::header::{BLOCK, Header, number};
use super::pax::{SparseKeys, decimal};
use crate::archive::errors::{REPACK_HINT, damaged};
use crate::support::error::{Code, Error, Result};

/// The most segments that the files of one archive may have together. This bounds the memory and the time for maps.
pub(super) const MAX_SEGMENTS: usize = 1 << 20;

/// The number of decimal digits in `u64::MAX`.
const MAX_DIGITS: usize = 20;

/// Where the stored bytes of a sparse file belong.
pub(super) struct SparseMap {
    /// The size of the file with its holes.
    pub(super) real_size: u64,
    /// The start and the end of each segment, in ascending order.
    segments: Vec<(u64, u64)>,
    /// The number of bytes in the segments together.
    stored: u64,
    max_segments: usize,
}

impl SparseMap {
    /// Reads the map of GNU's own format. It begins in `header`, and may go on in the next blocks of `input`.
    pub(super) fn from_gnu(header: &Header, input: &mut dyn Read, max_segments: usize) -> Result<Self> {
        if !header.is_gnu() {
            return Err(damaged("it has a sparse file in star's format, which gdn does not support"));
        }
        let mut map = Self::new(number(&header.0[483..495])?, max_segments);
        // Each list of segments is followed by a byte that says whether another block comes.
        let (mut block, mut list) = (header.0, 386..482);
        loop {
            let segments_before = map.segments.len();
            for pair in block[list.clone()].chunks(24).take_while(|pair| pair[0] != 0) {
                map.push(number(&pair[..12])?, number(&pair[12..])?)?;
            }
            if block[list.end] == 0 {
                return Ok(map);
            }
            if map.segments.len() == segments_before {
                return Err(malformed());
            }
            input.read_exact(&mut block).map_err(damaged)?;
            list = 0..504;
        }
    }

    /// Reads the map of a PAX entry. Versions 0.0 and 0.1 have it in `keys`, and 1.0 at the start of `content`.
    pub(super) fn from_pax(keys: &SparseKeys, content: &mut dyn Read, max_segments: usize) -> Result<Self> {
        let is_in_content = match (keys.major.unwrap_or(0), keys.minor.unwrap_or(0)) {
            (0, 0 | 1) => false,
            (1, 0) => true,
            (major, minor) => {
                return Err(damaged(format!(
                    "it uses version {major}.{minor} of `GNU.sparse`, which gdn does not support"
                )));
            }
        };
        let mut map = Self::new(keys.real_size.ok_or_else(malformed)?, max_segments);
        if is_in_content {
            let mut lines = Lines { content, block: [0; BLOCK], at: BLOCK };
            for _ in 0..lines.number()? {
                map.push(lines.number()?, lines.number()?)?;
            }
            return Ok(map);
        }
        let count = (keys.map.len() / 2) as u64;
        if keys.map.len() % 2 != 0 || keys.count.is_some_and(|stated| stated != count) {
            return Err(malformed());
        }
        keys.map.chunks(2).try_for_each(|pair| map.push(pair[0], pair[1]))?;
        Ok(map)
    }

    pub(super) fn segment_count(&self) -> usize {
        self.segments.len()
    }

    /// Returns a reader of the whole file. `content` must hold exactly the segments.
    pub(super) fn expand<R: Read>(self, content: &mut io::Take<R>) -> Result<impl Read> {
        if content.limit() != self.stored {
            return Err(malformed());
        }
        Ok(Expanded { map: self, content, next: 0, position: 0 })
    }

    fn new(real_size: u64, max_segments: usize) -> Self {
        Self { real_size, segments: Vec::new(), stored: 0, max_segments }
    }

    fn push(&mut self, start: u64, len: u64) -> Result<()> {
        if self.segments.len() == self.max_segments {
            let message = format!("the sparse files of the archive have more than {MAX_SEGMENTS} segments");
            return Err(Error::new(Code::LimitExceeded, message, REPACK_HINT));
        }
        let last_end = self.segments.last().map_or(0, |&(_, end)| end);
        let end = start.checked_add(len).filter(|&end| start >= last_end && end <= self.real_size);
        self.segments.push((start, end.ok_or_else(malformed)?));
        self.stored += len;
        Ok(())
    }
}

/// Reads one decimal number per line. It consumes whole blocks, since the map is padded to a block
/// boundary.
struct Lines<'a> {
    content: &'a mut dyn Read,
    block: [u8; BLOCK],
    at: usize,
}

impl Lines<'_> {
    fn number(&mut self) -> Result<u64> {
        let mut digits = Vec::new();
        while digits.len() <= MAX_DIGITS {
            if self.at == BLOCK {
                self.content.read_exact(&mut self.block).map_err(|_| malformed())?;
                self.at = 0;
            }
            self.at += 1;
            match self.block[self.at - 1] {
                b'\n' => return decimal(&digits).ok_or_else(malformed),
                digit => digits.push(digit),
            }
        }
        Err(malformed())
    }
}

struct Expanded<R> {
    map: SparseMap,
    content: R,
    /// The index of the first segment that has not been read to its end.
    next: usize,
    position: u64,
}

impl<R: Read> Read for Expanded<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // Copying zeros, unlike `fill`, stays quick in an unoptimised build script.
        static ZEROS: [u8; 16 << 10] = [0; 16 << 10];
        let SparseMap { segments, real_size, .. } = &self.map;
        while segments.get(self.next).is_some_and(|&(_, end)| end <= self.position) {
            self.next += 1;
        }
        let (start, end) = segments.get(self.next).copied().unwrap_or((*real_size, *real_size));
        let remaining = buffer.len() as u64;
        let count = if self.position < start {
            let count = ZEROS.len().min(remaining.min(start - self.position) as usize);
            buffer[..count].copy_from_slice(&ZEROS[..count]);
            count
        } else {
            self.content.read(&mut buffer[..remaining.min(end - self.position) as usize])?
        };
        self.position += count as u64;
        Ok(count)
    }
}

fn malformed() -> Error {
    damaged("the map of a sparse file is malformed")
}
