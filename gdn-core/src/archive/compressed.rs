//! Reads a lone compressed file as a package of one file.

use std::io::{Read, Seek, Write};

use super::Codec;
use super::collect::{Collector, MAX_IN_MEMORY};
use super::errors::damaged;
use crate::model::path::SafePath;
use crate::support::error::{Code, Error, IoContext, Result};
use crate::support::limits::Limit;
use crate::support::platform;
use crate::support::temporary::Spool;

/// The extensions of compressed files, each with what stands in its place for the content.
const EXTENSIONS: [(&str, &str); 12] = [
    ("gz", ""),
    ("gzip", ""),
    ("xz", ""),
    ("zst", ""),
    ("zstd", ""),
    ("bz2", ""),
    ("svgz", ".svg"),
    ("tgz", ".tar"),
    ("txz", ".tar"),
    ("tzst", ".tar"),
    ("tbz", ".tar"),
    ("tbz2", ".tar"),
];

/// Returns the name for the content of the compressed file `name`. The name inside a gzip header is never used.
pub(super) fn content_name(name: SafePath) -> SafePath {
    let shorter = name.as_str().rsplit_once('.').and_then(|(stem, extension)| {
        let (_, replacement) = EXTENSIONS.iter().find(|(known, _)| extension.eq_ignore_ascii_case(known))?;
        SafePath::parse(&format!("{stem}{replacement}")).ok().filter(|path| !path.is_root())
    });
    shorter.unwrap_or(name)
}

/// Gives the content of `reader` to `collector` as the file `name`.
pub(super) fn read(
    reader: &mut (impl Read + Seek + Send),
    name: &SafePath,
    collector: &mut Collector,
) -> Result<()> {
    let codec = Codec::detect(&mut *reader).ok_or_else(|| {
        Error::new(
            Code::SchemaInvalid,
            "the file cannot be decompressed, since it is not in gzip, xz, Zstandard or bzip2",
            "check the address; `gdn add` with `--no-unpack` takes it as it is, and `--unpack` reads an archive",
        )
    })?;
    reader.rewind().map_err(damaged)?;
    let (limits, scratch) = (collector.counter.limits, collector.scratch.clone());
    let (mut decoder, mut spool) = (codec.decoder(reader)?, Spool::new_in(&scratch, MAX_IN_MEMORY));
    let (mut buffer, mut len) = (vec![0; 128 << 10], 0);
    // No header states a size that can be trusted, so the limit is checked as the bytes come.
    loop {
        let count = decoder.read(&mut buffer).map_err(damaged)?;
        if count == 0 {
            break;
        }
        len += count as u64;
        if len > limits.unpacked_size {
            return Err(limits.exceeded(Limit::UnpackedSize, "the file decompresses to too many bytes"));
        }
        spool.write_all(&buffer[..count]).io_context("write to", &scratch)?;
    }
    spool.rewind().io_context("read in", &scratch)?;
    let executable = platform::is_program(&mut spool);
    collector.single_file(name.clone(), len, executable, spool)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_extension_of_a_compression_is_removed() {
        for (name, expected) in [
            ("a.csv.GZ", "a.csv"),
            ("a.tgz", "a.tar"),
            ("a.bin", "a.bin"),
            (".gz", ".gz"),
            ("...xz", "...xz"),
        ] {
            assert_eq!(content_name(SafePath::parse(name).unwrap()).as_str(), expected);
        }
    }
}
