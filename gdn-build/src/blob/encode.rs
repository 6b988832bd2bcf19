//! Compresses one file. The output has no file name or timestamp, and is the same in every Cargo profile.

use std::io::Write;
use std::path::Path;

use flate2::write::GzEncoder;
use gdn_core::Result;
use gdn_core::archive::tree::{Item, Tree};
use gdn_core::support::error::IoContext;
use gdn_core::support::warning::{Warning, Warnings};

/// A function that compresses one file into a writer. The path names the output in errors.
pub(super) type Encoder = fn(&Tree, &Item, &mut dyn Write, &Path) -> Result<()>;

pub(super) fn gzip(tree: &Tree, item: &Item, out: &mut dyn Write, scratch: &Path) -> Result<()> {
    let mut encoder = gzip_encoder(out);
    tree.stream(item, &mut |chunk| encoder.write_all(chunk).io_context("write to", scratch))?;
    encoder.finish().map(drop).io_context("write to", scratch)
}

fn gzip_encoder(out: &mut dyn Write) -> GzEncoder<&mut dyn Write> {
    GzEncoder::new(out, flate2::Compression::new(6))
}

/// Warns if flate2's output differs from zlib's. Another crate can enable flate2's `zlib-ng` feature, which takes
/// precedence over the backend that gdn-build asks for.
pub(super) fn warn_unless_zlib(warnings: &Warnings) {
    const CRC_WITH_ZLIB: u32 = 0x3207_4E54;
    // A list of square numbers has many three-byte matches, which zlib finds and its faster forks skip.
    let mut compressed = Vec::new();
    let mut encoder = gzip_encoder(&mut compressed);
    for number in 0..400_u32 {
        _ = write!(encoder, "{},", number * number);
    }
    drop(encoder);
    let mut crc = flate2::Crc::new();
    crc.update(&compressed);
    if crc.sum() != CRC_WITH_ZLIB {
        warnings.push(
            Warning::ForeignZlib,
            "`compress` gives other bytes here than in other builds, though the same files: another crate has turned \
             on the `zlib-ng` feature of flate2, or the system's zlib is in use and is a fork",
        );
    }
}

/// Returns the Brotli encoder. It is the reference one, in C, since Rust at opt-level 0 is many times slower.
#[cfg(feature = "brotli")]
pub(super) fn brotli() -> Result<Encoder> {
    use brotlic::{BrotliEncoderOptions, CompressorWriter, Quality, WindowSize};
    use std::io;

    Ok(|tree, item, out, scratch| {
        // Above 16 MiB, the best quality would take minutes and hundreds of megabytes of memory.
        let (quality, max_window) = if item.len <= 16 << 20 { (11, 24) } else { (9, 22) };
        let window = ((item.len + 16).ilog2() + 1).clamp(16, max_window) as u8;
        let configure = || {
            let (quality, window) = (Quality::new(quality)?, WindowSize::new(window)?);
            BrotliEncoderOptions::new().quality(quality).window_size(window).build()
        };
        let encoder = configure().map_err(io::Error::other).io_context("write to", scratch)?;
        let mut encoder = CompressorWriter::with_encoder(encoder, out);
        tree.stream(item, &mut |chunk| encoder.write_all(chunk).io_context("write to", scratch))?;
        encoder.into_inner().map(drop).map_err(io::Error::from).io_context("write to", scratch)
    })
}

#[cfg(not(feature = "brotli"))]
pub(super) fn brotli() -> Result<Encoder> {
    Err(gdn_core::Error::new(
        gdn_core::Code::ConfigInvalid,
        "`compress = \"br\"` needs the `brotli` feature of gdn-build",
        "run `cargo add gdn-build --build --features brotli` and `cargo add gdn-embed --features brotli`",
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bundled_zlib_gives_no_warning() {
        let warnings = Warnings::default();
        warn_unless_zlib(&warnings);
        assert_eq!(warnings.take(), []);
    }
}
