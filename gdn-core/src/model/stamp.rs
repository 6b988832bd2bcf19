//! The stamp by which `gdn inspect` finds what a binary embeds, and the fences that keep it out of embedded files.
//!
//! A stamp is a 16-byte marker, the embedded format (u32), the length of the generated manifest (u32), the length
//! of all that it covers (u64), the manifest's SHA-256, then the manifest. In format 1 it covers the one blob that
//! it starts. Later formats have a blob for each package, which starts with a fence: the marker, the blob's length
//! (u64), and that with every bit flipped. Numbers are little-endian.
//!
//! The table of files and the strings each end in a label that names their manifest, so that the files can be listed.

use std::io::BufRead;
use std::ops::Range;

use crate::model::integrity::Algorithm;
use crate::support::error::Result;

/// The bytes that a stamp begins with.
pub const MARKER: &[u8; 16] = b"\x89gdn-bundles\r\n\x1a\n";

/// The bytes of a stamp before its manifest.
pub const HEADER_LEN: usize = 64;

/// The bytes of a fence.
pub const FENCE_LEN: usize = 32;

/// A header that gives its manifest more bytes than this is taken for other data, and the manifest is not read.
const MAX_MANIFEST_LEN: u64 = 256 << 20;

/// The bytes of a binary, which need not be in memory.
pub trait Binary {
    /// Returns its length.
    fn size(&self) -> u64;

    /// Returns the bytes in `range`, as far as there are any.
    fn read(&self, range: Range<u64>) -> Result<Vec<u8>>;

    /// Returns where the first [`MARKER`] starts that lies within `range`.
    fn find_marker(&self, range: Range<u64>) -> Result<Option<u64>>;
}

/// Returns where each stamp in `binary` is, in order and in linear time. One that lies inside a blob belongs to an
/// embedded file, so blobs are not read.
pub fn locate(binary: &dyn Binary) -> Result<Vec<Range<u64>>> {
    let (mut stamps, mut from, size) = (Vec::new(), 0, binary.size());
    while let Some(start) = binary.find_marker(from..size)? {
        let header = binary.read(start..start + HEADER_LEN as u64)?;
        let manifest_len =
            header.get(MARKER.len() + 4..).and_then(<[u8]>::first_chunk).map(|it| u32::from_le_bytes(*it));
        let manifest_len = u64::from(manifest_len.unwrap_or_default());
        let end = start + HEADER_LEN as u64 + manifest_len;
        let mut covered = read_fence(&header);
        // JSON cannot hold the marker, so a manifest ends before the next one.
        if manifest_len <= MAX_MANIFEST_LEN && end <= size && binary.find_marker(start + 1..end)?.is_none() {
            if let Some(stamp) = Stamp::read(&binary.read(start..end)?) {
                covered = Some(stamp.blob_len);
                stamps.push(start..end);
            }
        }
        from = start + covered.filter(|&len| len <= size - start).unwrap_or(0).max(1);
    }
    Ok(stamps)
}

/// Returns the start of a blob of `len` bytes, the fence included.
pub fn fence(len: u64) -> Vec<u8> {
    [MARKER.as_slice(), &len.to_le_bytes(), &(!len).to_le_bytes()].concat()
}

/// Returns what follows the last row of the table of files that goes with `manifest`.
pub fn files_label(manifest: &str) -> String {
    label("files", manifest)
}

/// Returns what follows the strings that go with `manifest`. After it come eight hexadecimal digits for each package:
/// how far before the label its paths start.
pub fn paths_label(manifest: &str) -> String {
    label("paths", manifest)
}

/// No path has a NUL, so none can imitate a label.
fn label(table: &str, manifest: &str) -> String {
    format!("\0gdn-{table}:{}", &Algorithm::Sha256.digest(manifest.as_bytes()).to_hex()[..21])
}

/// Returns the length of the blob whose fence is at the start of `bytes`.
fn read_fence(bytes: &[u8]) -> Option<u64> {
    let len = u64::from_le_bytes(*bytes.strip_prefix(MARKER)?.first_chunk()?);
    bytes.starts_with(&fence(len)).then_some(len)
}

/// A stamp that was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp<'a> {
    /// The version of the embedded format.
    pub format: u32,
    /// The length of what it covers, itself included.
    pub blob_len: u64,
    /// The generated manifest, as JSON.
    pub manifest: &'a str,
}

impl<'a> Stamp<'a> {
    /// Returns the stamp at the start of `bytes`, if a whole one is there.
    pub fn read(bytes: &'a [u8]) -> Option<Self> {
        let (format, rest) = bytes.strip_prefix(MARKER)?.split_first_chunk()?;
        let (manifest_len, rest) = rest.split_first_chunk()?;
        let (blob_len, rest) = rest.split_first_chunk()?;
        let (checksum, rest) = rest.split_first_chunk::<32>()?;
        let manifest = std::str::from_utf8(rest.get(..u32::from_le_bytes(*manifest_len) as usize)?).ok()?;
        let stamp =
            Self { format: u32::from_le_bytes(*format), blob_len: u64::from_le_bytes(*blob_len), manifest };
        (Algorithm::Sha256.digest(manifest.as_bytes()).as_bytes() == checksum).then_some(stamp)
    }

    /// Returns the stamps that [`locate`] finds in `bytes`.
    pub fn find_all(bytes: &'a [u8]) -> Vec<Self> {
        let ranges = locate(&bytes).unwrap_or_default();
        ranges.into_iter().filter_map(|range| Self::read(part(bytes, range))).collect()
    }

    /// Returns the stamp's bytes.
    pub fn to_bytes(&self) -> Vec<u8> {
        let manifest = self.manifest.as_bytes();
        [
            MARKER.as_slice(),
            &self.format.to_le_bytes(),
            &(manifest.len() as u32).to_le_bytes(),
            &self.blob_len.to_le_bytes(),
            Algorithm::Sha256.digest(manifest).as_bytes(),
            manifest,
        ]
        .concat()
    }
}

impl Binary for &[u8] {
    fn size(&self) -> u64 {
        self.len() as u64
    }

    fn read(&self, range: Range<u64>) -> Result<Vec<u8>> {
        Ok(part(self, range).to_vec())
    }

    /// It looks for a byte that is rare in machine code and in text.
    fn find_marker(&self, range: Range<u64>) -> Result<Option<u64>> {
        const RARE_AT: usize = 14;
        let bytes = part(self, range.clone());
        let mut rest = bytes;
        while rest.skip_until(MARKER[RARE_AT]).is_ok_and(|skipped| skipped > 0) {
            let start = (bytes.len() - rest.len()).checked_sub(RARE_AT + 1);
            if let Some(start) = start.filter(|&start| bytes[start..].starts_with(MARKER)) {
                return Ok(Some(range.start + start as u64));
            }
        }
        Ok(None)
    }
}

fn part(bytes: &[u8], range: Range<u64>) -> &[u8] {
    let end = range.end.min(bytes.len() as u64);
    &bytes[range.start.min(end) as usize..end as usize]
}
