//! Detects the kind of an archive from its content.

use std::io::{Read, Seek};

use super::codec::may_begin_lzma2;
use super::errors::damaged;
use super::tar::{BLOCK, is_header};
use super::{Codec, zip};
use crate::support::error::Result;
use crate::support::stream;

/// The kinds of archive file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Container {
    /// A gzipped tar.
    Tgz,
    /// A ZIP.
    Zip,
    /// A tar that is not compressed.
    Tar,
    /// A tar in xz.
    TarXz,
    /// A tar in LZMA.
    TarLzma,
    /// A tar in raw LZMA2.
    TarLzma2,
    /// A tar in Zstandard.
    TarZstd,
    /// A tar in bzip2.
    TarBzip2,
}

impl Container {
    /// Returns the kind of archive in `reader`, or `None` for any other file, including a
    /// compressed file that is not a tar. Fails if the start of a compressed file cannot be
    /// decoded.
    pub fn detect(mut reader: impl Read + Seek + Send) -> Result<Option<Self>> {
        let Some(container) = Self::by_magic(&mut reader)? else { return Ok(None) };
        let is_archive = match (container, container.codec()) {
            (Self::Zip, _) => {
                matches!(
                    first_block(&mut reader)?[..],
                    [_, _, 3, 4, ..] | [_, _, 5, 6, ..] | [_, _, 7, 8, ..]
                )
            }
            (_, Some(codec)) => is_header(&first_block(&mut codec.decoder(&mut reader, true)?)?),
            (_, None) => true,
        };
        Ok(is_archive.then_some(container))
    }

    /// Returns whether `reader` ends in a ZIP, whatever comes before it. Many executables do, so
    /// this alone does not mean that the file should be unpacked.
    pub fn ends_in_zip(mut reader: impl Read + Seek) -> bool {
        zip::has_directory(&mut reader)
    }

    /// Detects the kind of archive from the magic bytes alone, and rewinds `reader`.
    pub(super) fn by_magic(reader: &mut (impl Read + Seek)) -> Result<Option<Self>> {
        let start = first_block(&mut *reader)?;
        reader.rewind().map_err(damaged)?;
        let codec = Codec::detect(&mut *reader);
        // Without the `xz` feature, raw LZMA2 can only be guessed. A guess is enough for the error
        // that names the missing feature.
        let lacks_decoder = !cfg!(feature = "xz") && may_begin_lzma2(&start) && !zip::has_directory(reader);
        reader.rewind().map_err(damaged)?;
        Ok(match codec.or(lacks_decoder.then_some(Codec::Lzma2)) {
            _ if is_header(&start) => Some(Self::Tar),
            Some(Codec::Gzip) => Some(Self::Tgz),
            Some(Codec::Xz) => Some(Self::TarXz),
            Some(Codec::Lzma) => Some(Self::TarLzma),
            Some(Codec::Lzma2) => Some(Self::TarLzma2),
            Some(Codec::Zstd) => Some(Self::TarZstd),
            Some(Codec::Bzip2) => Some(Self::TarBzip2),
            None => start.starts_with(b"PK").then_some(Self::Zip),
        })
    }

    /// Returns the compression around the tar.
    pub(super) fn codec(self) -> Option<Codec> {
        match self {
            Self::Tgz => Some(Codec::Gzip),
            Self::TarXz => Some(Codec::Xz),
            Self::TarLzma => Some(Codec::Lzma),
            Self::TarLzma2 => Some(Codec::Lzma2),
            Self::TarZstd => Some(Codec::Zstd),
            Self::TarBzip2 => Some(Codec::Bzip2),
            Self::Zip | Self::Tar => None,
        }
    }
}

/// Reads one block of a tar, or less if the input ends before.
fn first_block(reader: impl Read) -> Result<Vec<u8>> {
    let mut block = Vec::new();
    stream::read_up_to(reader, BLOCK as u64, &mut block).map_err(damaged)?;
    Ok(block)
}
