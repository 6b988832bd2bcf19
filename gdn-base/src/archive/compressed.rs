//! Reads a compressed file that is not an archive as a package of one file.

use std::io::{Read, Seek, Write};

use super::Codec;
use super::collect::{Collector, MAX_IN_MEMORY};
use super::errors::damaged;
use crate::model::path::SafePath;
use crate::support::error::{Code, Error, IoContext, Result};
use crate::support::limits::Limit;
use crate::support::platform;
use crate::support::temporary::Spool;

/// Gives the content of `reader` to `collector` as the file `name`.
pub(super) fn read(
    reader: &mut (impl Read + Seek + Send),
    name: &SafePath,
    collector: &mut Collector,
) -> Result<()> {
    let codec = Codec::detect(&mut *reader).ok_or_else(|| {
        Error::new(
            Code::SchemaInvalid,
            "the file cannot be decompressed, since it is not in gzip, xz, LZMA, Zstandard or bzip2",
            "check the address; `gdn add` with `--no-unpack` takes it as it is, and `--unpack` reads an archive",
        )
    })?;
    reader.rewind().map_err(damaged)?;
    let (limits, scratch) = (collector.counter.limits, collector.scratch.clone());
    let (mut decoder, mut spool) =
        (codec.decoder(reader, collector.checks_crc)?, Spool::new_in(&scratch, MAX_IN_MEMORY));
    let (mut buffer, mut len) = (vec![0; 128 << 10], 0);
    // The size in a header cannot be trusted, so the limit is checked while decoding.
    loop {
        let count = decoder.read(&mut buffer).map_err(damaged)?;
        if count == 0 {
            break;
        }
        len += count as u64;
        if len > limits.unpacked_size {
            return Err(limits.exceeded(Limit::UnpackedSize, "the file decompresses to too many bytes"));
        }
        if (collector.keeps)(name, len, 0) {
            spool.write_all(&buffer[..count]).io_context("write to", &scratch)?;
        }
    }
    spool.rewind().io_context("read in", &scratch)?;
    let executable = platform::is_program(&mut spool);
    collector.single_file(name.clone(), len, executable, (collector.keeps)(name, len, 0).then_some(spool))
}
