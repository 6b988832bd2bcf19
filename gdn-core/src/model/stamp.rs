//! The stamp at the start of every embedded blob, by which `gdn inspect` finds it in a binary.
//!
//! Layout: a 16-byte marker, the embedded format (u32), the length of the generated manifest (u32), the length of
//! the whole blob (u64), the manifest's SHA-256, then the manifest. Numbers are little-endian.

use std::io::BufRead;

use crate::model::integrity::Algorithm;

/// The bytes that a stamp begins with.
pub const MARKER: &[u8; 16] = b"\x89gdn-bundles\r\n\x1a\n";

/// The bytes of a stamp before its manifest.
pub const HEADER_LEN: usize = 64;

/// A stamp that was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp<'a> {
    /// The version of the embedded format.
    pub format: u32,
    /// The length of the blob, the stamp included.
    pub blob_len: u64,
    /// The generated manifest, as JSON.
    pub manifest: &'a str,
}

impl<'a> Stamp<'a> {
    /// The stamp at the start of `bytes`, if a whole one is there.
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

    /// Every stamp in a binary, in order and in linear time. One that lies inside another's blob belongs to an
    /// embedded file, and is left out.
    pub fn find_all(bytes: &'a [u8]) -> Vec<Self> {
        let starts = markers(bytes);
        let (mut stamps, mut blob_end) = (Vec::new(), 0);
        for (index, &start) in starts.iter().enumerate() {
            // JSON cannot hold the marker, so a manifest ends before the next one.
            let end = starts.get(index + 1).copied().unwrap_or(bytes.len());
            if let Some(stamp) = Self::read(&bytes[start..end]).filter(|_| start >= blob_end) {
                if stamp.blob_len <= (bytes.len() - start) as u64 {
                    blob_end = start + stamp.blob_len as usize;
                }
                stamps.push(stamp);
            }
        }
        stamps
    }

    /// The stamp's bytes.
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

/// Where the marker is in `bytes`. It looks for a byte that is rare in machine code and in text.
fn markers(bytes: &[u8]) -> Vec<usize> {
    const RARE_AT: usize = 14;
    let (mut rest, mut starts) = (bytes, Vec::new());
    while rest.skip_until(MARKER[RARE_AT]).is_ok_and(|skipped| skipped > 0) {
        let start = (bytes.len() - rest.len()).checked_sub(RARE_AT + 1);
        starts.extend(start.filter(|&start| bytes[start..].starts_with(MARKER)));
    }
    starts
}
