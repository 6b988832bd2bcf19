//! Reads the fields of a ZIP's records.

use std::io::{Read, Seek, SeekFrom};

use crate::archive::errors::{damaged, read_error};
use crate::support::error::Result;

/// Returns the data of the extra field `wanted`.
pub(super) fn extra_field(mut extra: &[u8], wanted: u16) -> Option<Vec<u8>> {
    let mut fields = Fields(&mut extra);
    loop {
        let (id, len) = (fields.u16().ok()?, fields.u16().ok()?);
        let data = fields.bytes(len).ok()?;
        if id == wanted {
            return Some(data);
        }
    }
}

/// Reads the little-endian fields of a record, one after the other.
pub(super) struct Fields<'a>(pub(super) &'a mut dyn Read);

impl<'a> Fields<'a> {
    /// Returns the fields of a record that must begin with `signature`.
    pub(super) fn after(signature: &[u8; 4], reader: &'a mut dyn Read) -> Result<Self> {
        let mut fields = Self(reader);
        if fields.array()? == *signature { Ok(fields) } else { Err(damaged("its directory is damaged")) }
    }

    pub(super) fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        self.0.read_exact(&mut bytes).map(|()| bytes).map_err(read_error)
    }

    pub(super) fn bytes(&mut self, len: u16) -> Result<Vec<u8>> {
        let mut bytes = vec![0; len.into()];
        self.0.read_exact(&mut bytes).map(|()| bytes).map_err(read_error)
    }

    pub(super) fn u16(&mut self) -> Result<u16> {
        self.array().map(u16::from_le_bytes)
    }

    pub(super) fn u32(&mut self) -> Result<u32> {
        self.array().map(u32::from_le_bytes)
    }

    pub(super) fn u64(&mut self) -> Result<u64> {
        self.array().map(u64::from_le_bytes)
    }
}

pub(super) fn seek(reader: &mut impl Seek, offset: u64) -> Result<()> {
    reader.seek(SeekFrom::Start(offset)).map(drop).map_err(damaged)
}
