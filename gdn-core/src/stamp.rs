//! The stamp at the start of every embedded blob, by which `gdn inspect` finds it in a binary.
//!
//! Layout: a 16-byte marker, the pack format (u32), the length of the generated manifest (u32), the length of
//! the whole blob (u64), the manifest's SHA-256, then the manifest. Numbers are little-endian.

use crate::integrity::Algorithm;

/// The bytes that a stamp begins with.
pub const MARKER: &[u8; 16] = b"\x89gdn-bundles\r\n\x1a\n";

/// The bytes of a stamp before its manifest.
pub const HEADER_LEN: usize = 64;

/// A stamp that was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp<'a> {
    /// The version of the pack format.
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
