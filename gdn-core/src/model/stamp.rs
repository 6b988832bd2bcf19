//! The stamp that tells `gdn inspect` what a binary embeds, and the fences that let it skip the embedded files.
//!
//! A stamp is a 16-byte marker, the format version (u32), the length of the generated manifest (u32), the number of
//! bytes that the stamp covers (u64), the manifest's SHA-256, then the manifest. In format 1 the stamp starts the only
//! blob, and covers all of it. Later formats have a blob for each package, which starts with a fence: the marker, the
//! blob's length (u64), and the bitwise complement of that length. Numbers are little-endian.
//!
//! The file table and the string table each end in a label with the manifest's hash, so that `gdn inspect` can find
//! them and list the files.

use std::io::BufRead;
use std::ops::Range;

use crate::model::integrity::Algorithm;
use crate::support::error::Result;

/// The bytes that a stamp begins with.
pub const MARKER: &[u8; 16] = b"\x89gdn-bundles\r\n\x1a\n";

/// The length of a stamp's header, which precedes its manifest.
pub const HEADER_LEN: usize = 64;

/// The length of a fence.
pub const FENCE_LEN: usize = 32;

/// A header that claims a longer manifest is treated as unrelated data, and the manifest is not read.
const MAX_MANIFEST_LEN: u64 = 256 << 20;

/// The bytes of a binary, which need not be in memory.
pub trait Binary {
    /// Returns its length.
    fn size(&self) -> u64;

    /// Returns the bytes in `range`, or fewer at the end of the binary.
    fn read(&self, range: Range<u64>) -> Result<Vec<u8>>;

    /// Returns the offset of the first [`MARKER`] that is entirely within `range`.
    fn find_marker(&self, range: Range<u64>) -> Result<Option<u64>>;
}

/// Returns the byte range of each stamp in `binary`, in order and in linear time. Blobs are skipped, since a stamp
/// inside one belongs to an embedded file.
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

/// Returns the fence for a blob of `len` bytes. `len` includes the fence.
pub fn fence(len: u64) -> Vec<u8> {
    [MARKER.as_slice(), &len.to_le_bytes(), &(!len).to_le_bytes()].concat()
}

/// Returns the label that ends the file table of `manifest`.
pub fn files_label(manifest: &str) -> String {
    label("files", manifest)
}

/// Returns the label that follows the strings of `manifest`. After it come eight hexadecimal digits for each package:
/// the distance from the start of its paths to the label.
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

    /// Scans for one byte of the marker that is rare in machine code and in text, then compares the rest.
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
