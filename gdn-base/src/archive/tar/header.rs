//! The fields of a tar's header block, in the V7, ustar and GNU layouts.

use std::ops::Range;

use crate::archive::errors::damaged;
use crate::support::error::Result;

/// The size of a header, and the unit to which content is padded.
pub(in crate::archive) const BLOCK: usize = 512;

const NAME: Range<usize> = 0..100;
const MODE: Range<usize> = 100..108;
const SIZE: Range<usize> = 124..136;
const CHECKSUM: Range<usize> = 148..156;
const TYPE: usize = 156;
const LINK_TARGET: Range<usize> = 157..257;
const MAGIC: Range<usize> = 257..263;
const PREFIX: Range<usize> = 345..500;

/// Returns whether `block` is a header. Old tars have no magic number, but every header has a checksum.
pub(in crate::archive) fn is_header(block: &[u8]) -> bool {
    if block.len() != BLOCK {
        return false;
    }
    // The checksum counts its own field as spaces. Some old programs summed signed bytes.
    let (mut sum, mut high_bytes) = (8 * u64::from(b' '), 0);
    for mut rest in [&block[..CHECKSUM.start], &block[CHECKSUM.end..]] {
        // A slice pattern is faster than an iterator in an unoptimised build script.
        while let [byte, tail @ ..] = rest {
            sum += *byte as u64;
            high_bytes += (*byte >> 7) as u64;
            rest = tail;
        }
    }
    let signed = sum.checked_sub(256 * high_bytes);
    number(&block[CHECKSUM]).is_ok_and(|stated| stated == sum || stated > 0 && Some(stated) == signed)
}

/// A block whose checksum has matched.
pub(super) struct Header(pub(super) [u8; BLOCK]);

impl Header {
    pub(super) fn type_flag(&self) -> u8 {
        self.0[TYPE]
    }

    pub(super) fn size(&self) -> Result<u64> {
        number(&self.0[SIZE])
    }

    pub(super) fn is_executable(&self) -> bool {
        number(&self.0[MODE]).is_ok_and(|mode| mode & 0o100 != 0)
    }

    pub(super) fn is_gnu(&self) -> bool {
        self.0[MAGIC] == *b"ustar "
    }

    pub(super) fn name(&self) -> Vec<u8> {
        let name = until_nul(&self.0[NAME]);
        match until_nul(&self.0[PREFIX]) {
            prefix @ [_, ..] if self.0[MAGIC] == *b"ustar\0" => [prefix, b"/", name].concat(),
            _ => name.to_vec(),
        }
    }

    pub(super) fn link_target(&self) -> &[u8] {
        until_nul(&self.0[LINK_TARGET])
    }
}

/// Reads a numeric field, which is octal text, or binary if its first bit is set.
pub(super) fn number(field: &[u8]) -> Result<u64> {
    let append = |base: u64| move |value: u64, digit: u8| value.checked_mul(base)?.checked_add(digit.into());
    let value = match field {
        [first @ 0x80..=0xBF, rest @ ..] => rest.iter().copied().try_fold((first & 0x3F).into(), append(256)),
        _ => until_nul(field).trim_ascii().iter().try_fold(0, |value, byte| match byte {
            b'0'..=b'7' => append(8)(value, byte - b'0'),
            _ => None,
        }),
    };
    value.ok_or_else(|| damaged("a header has a malformed number"))
}

pub(super) fn until_nul(field: &[u8]) -> &[u8] {
    std::ffi::CStr::from_bytes_until_nul(field).map_or(field, std::ffi::CStr::to_bytes)
}
