//! Tells the kinds of archive apart by their first bytes, and takes the compression off a tar.

use std::io::{BufReader, Read, Seek};

use flate2::bufread::MultiGzDecoder;

use super::damaged;
use crate::support::error::{Code, Error, Result};

const TAR_BLOCK: usize = 512;
/// A hostile header could otherwise ask for gigabytes. `xz -9` needs 65 MiB.
#[cfg(feature = "xz")]
const XZ_MEMORY: u64 = 256 << 20;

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
    /// A tar in Zstandard.
    TarZstd,
}

impl Container {
    /// The kind of archive in `reader`; `None` for any other file, such as a compressed one that is no tar.
    pub fn detect(mut reader: impl Read + Seek) -> Result<Option<Self>> {
        let Some(container) = Self::by_magic(&mut reader)? else { return Ok(None) };
        let is_archive = match container {
            Self::Zip => matches!(first_block(&mut reader)[..], [_, _, 3, 4, ..] | [_, _, 5, 6, ..]),
            _ => is_tar_header(&first_block(&mut container.tar_stream(&mut reader)?)),
        };
        Ok(is_archive.then_some(container))
    }

    /// The feature of gdn-build that reads it, if it needs one.
    pub fn feature(self) -> Option<&'static str> {
        match self {
            Self::TarXz => Some("xz"),
            Self::TarZstd => Some("zstd"),
            Self::Tgz | Self::Zip | Self::Tar => None,
        }
    }

    /// The kind that `reader` is if it is an archive at all. It is left at its start.
    pub(super) fn by_magic(reader: &mut (impl Read + Seek)) -> Result<Option<Self>> {
        let start = first_block(reader);
        reader.rewind().map_err(damaged)?;
        Ok(match start[..] {
            _ if is_tar_header(&start) => Some(Self::Tar),
            [0x1F, 0x8B, ..] => Some(Self::Tgz),
            [b'P', b'K', ..] => Some(Self::Zip),
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::TarXz),
            [0x28, 0xB5, 0x2F, 0xFD, ..] => Some(Self::TarZstd),
            _ => None,
        })
    }

    /// The tar inside.
    pub(super) fn tar_stream<'a>(self, reader: &'a mut dyn Read) -> Result<Box<dyn Read + 'a>> {
        let reader = BufReader::with_capacity(64 << 10, reader);
        match (self, self.feature()) {
            (Self::Tgz, _) => Ok(Box::new(MultiGzDecoder::new(reader))),
            #[cfg(feature = "xz")]
            (Self::TarXz, _) => {
                let stream =
                    liblzma::stream::Stream::new_stream_decoder(XZ_MEMORY, liblzma::stream::CONCATENATED);
                Ok(Box::new(liblzma::bufread::XzDecoder::new_stream(reader, stream.map_err(damaged)?)))
            }
            #[cfg(feature = "zstd")]
            (Self::TarZstd, _) => {
                Ok(Box::new(zstd::stream::read::Decoder::with_buffer(reader).map_err(damaged)?))
            }
            (_, None) => Ok(Box::new(reader)),
            (_, Some(feature)) => Err(Error::new(
                Code::ConfigInvalid,
                format!("this archive needs the `{feature}` feature of gdn-build"),
                format!("run `cargo add gdn-build --build --features {feature}`"),
            )),
        }
    }
}

/// As much of it as can be read.
fn first_block(reader: &mut dyn Read) -> Vec<u8> {
    let mut block = Vec::new();
    _ = reader.take(TAR_BLOCK as u64).read_to_end(&mut block);
    block
}

/// Old tars have no magic number, but every header has a checksum.
fn is_tar_header(block: &[u8]) -> bool {
    if block.len() != TAR_BLOCK {
        return false;
    }
    let mut header = tar::Header::from_byte_slice(block).clone();
    let written = header.cksum().ok();
    header.set_cksum();
    written.is_some() && written == header.cksum().ok()
}
