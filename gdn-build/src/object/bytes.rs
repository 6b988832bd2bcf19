//! A buffer for writing the fields of an object file.

use gdn_embed::format::ALIGNMENT;

/// The alignment of a blob in memory, in bytes.
pub(super) const BLOB_ALIGNMENT: u64 = ALIGNMENT as u64;

/// A growing byte buffer. Numbers are written little-endian, since objects are built only for little-endian targets.
#[derive(Default)]
pub(super) struct Bytes(Vec<u8>);

impl Bytes {
    pub(super) fn len(&self) -> u64 {
        self.0.len() as u64
    }

    pub(super) fn u8(&mut self, value: u8) {
        self.0.push(value);
    }

    pub(super) fn u16(&mut self, value: u16) {
        self.raw(value.to_le_bytes());
    }

    pub(super) fn u32(&mut self, value: u32) {
        self.raw(value.to_le_bytes());
    }

    pub(super) fn u64(&mut self, value: u64) {
        self.raw(value.to_le_bytes());
    }

    /// Writes an offset or a length as a 32-bit field.
    pub(super) fn size32(&mut self, value: u64) {
        self.u32(to_u32(value));
    }

    pub(super) fn raw(&mut self, bytes: impl AsRef<[u8]>) {
        self.0.extend_from_slice(bytes.as_ref());
    }

    pub(super) fn zeros(&mut self, count: u64) {
        self.0.resize(self.0.len() + count as usize, 0);
    }

    /// Adds zeros until the length is a multiple of `alignment`.
    pub(super) fn align(&mut self, alignment: u64) {
        self.zeros(padding(self.len(), alignment));
    }

    /// Writes `text` and a NUL. Returns its offset, which is how an entry of a string table is referred to.
    pub(super) fn c_string(&mut self, text: &str) -> u32 {
        let start = to_u32(self.len());
        self.raw(text);
        self.u8(0);
        start
    }

    /// Writes `text` as a field of `width` bytes, padded with NULs.
    pub(super) fn fixed_string(&mut self, text: &str, width: u64) {
        self.raw(text);
        self.zeros(width - text.len() as u64);
    }
}

impl AsRef<[u8]> for Bytes {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl From<Bytes> for Vec<u8> {
    fn from(bytes: Bytes) -> Self {
        bytes.0
    }
}

/// Returns the number of bytes from `len` to the next multiple of `alignment`.
pub(super) fn padding(len: u64, alignment: u64) -> u64 {
    len.next_multiple_of(alignment) - len
}

/// Converts an offset or a length to 32 bits.
pub(super) fn to_u32(value: u64) -> u32 {
    u32::try_from(value).expect("a blob is smaller than 2 GiB")
}
