//! The stamp by which `gdn inspect` finds what a binary embeds, and the fences that keep it out of embedded files.
//!
//! A stamp is a 16-byte marker, the embedded format (u32), the length of the generated manifest (u32), the length
//! of all that it covers (u64), the manifest's SHA-256, then the manifest. In format 1 it covers the one blob that
//! it starts. Later formats have a blob for each package, which starts with a fence: the marker, the blob's length
//! (u64), and that with every bit flipped. Numbers are little-endian.
//!
//! The table of files and the strings each end in a label that names their manifest, so that the files can be listed.

use std::io::BufRead;

use crate::model::integrity::Algorithm;

/// The bytes that a stamp begins with.
pub const MARKER: &[u8; 16] = b"\x89gdn-bundles\r\n\x1a\n";

/// The bytes of a stamp before its manifest.
pub const HEADER_LEN: usize = 64;

/// The bytes of a fence.
pub const FENCE_LEN: usize = 32;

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

    /// Returns every stamp in a binary, in order and in linear time. One that lies inside a blob belongs to an
    /// embedded file, and is left out.
    pub fn find_all(bytes: &'a [u8]) -> Vec<Self> {
        let starts = markers(bytes);
        let (mut stamps, mut blob_end) = (Vec::new(), 0);
        for (index, &start) in starts.iter().enumerate() {
            // JSON cannot hold the marker, so a manifest ends before the next one.
            let end = starts.get(index + 1).copied().unwrap_or(bytes.len());
            if start < blob_end {
                continue;
            }
            let stamp = Self::read(&bytes[start..end]);
            let covered = stamp.map(|stamp| stamp.blob_len).or_else(|| read_fence(&bytes[start..]));
            if let Some(len) = covered.filter(|&len| len <= (bytes.len() - start) as u64) {
                blob_end = start + len as usize;
            }
            stamps.extend(stamp);
        }
        stamps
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

/// Returns where the marker is in `bytes`. It looks for a byte that is rare in machine code and in text.
fn markers(bytes: &[u8]) -> Vec<usize> {
    const RARE_AT: usize = 14;
    let (mut rest, mut starts) = (bytes, Vec::new());
    while rest.skip_until(MARKER[RARE_AT]).is_ok_and(|skipped| skipped > 0) {
        let start = (bytes.len() - rest.len()).checked_sub(RARE_AT + 1);
        starts.extend(start.filter(|&start| bytes[start..].starts_with(MARKER)));
    }
    starts
}
