//! Decompresses a tar or a single file.

use std::io::{self, BufRead, BufReader, ErrorKind, Read};

use super::content::{Chunk, Content};
use super::errors::damaged;
use super::tar::{BLOCK, is_header};
use crate::support::error::{Code, Error, Result};
use crate::support::{parallel, stream};

/// The most memory that a decoder may ask for, as a power of two. `xz -9` needs 65 MiB.
#[cfg(any(feature = "xz", feature = "zstd"))]
const MEMORY_LOG: u32 = 28;
#[cfg(feature = "xz")]
const MEMORY_KIB: u32 = 1 << (MEMORY_LOG - 10);

/// Each member needs a new decoder, which is slow. A file with more members than this must average
/// [`MIN_AVERAGE_MEMBER_LEN`] bytes of content per member.
const ALWAYS_ALLOWED_MEMBERS: u64 = 10_000;
const MIN_AVERAGE_MEMBER_LEN: u64 = 256;

/// Raw LZMA2 does not record its dictionary size, but any dictionary that is large enough decodes
/// it. This is the largest xz size within [`MEMORY_LOG`]. The decoder allocates no more than the
/// content needs.
#[cfg(feature = "xz")]
const LZMA2_DICTIONARY_LEN: u32 = 3 << (MEMORY_LOG - 2);

/// The longest chunk of LZMA2, with its header.
const MAX_LZMA2_CHUNK_LEN: u64 = 6 + (64 << 10);

const CHUNK_LEN: usize = 128 << 10;

/// The compression formats that gdn reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Codec {
    /// gzip.
    Gzip,
    /// xz.
    Xz,
    /// LZMA, as in a `.lzma` file.
    Lzma,
    /// LZMA2 without xz around it. It has no header, so it is recognised only by the tar that it holds.
    Lzma2,
    /// Zstandard.
    Zstd,
    /// bzip2.
    Bzip2,
}

impl Codec {
    /// Detects the format from the first bytes of `reader`. Returns `None` if it is none of these.
    pub fn detect(mut reader: impl Read) -> Option<Self> {
        let mut start = Vec::new();
        stream::read_up_to(&mut reader, 16, &mut start).ok()?;
        match start[..] {
            [0x1F, 0x8B, ..] => Some(Self::Gzip),
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            [0x28, 0xB5, 0x2F, 0xFD, ..] => Some(Self::Zstd),
            // pzstd begins with a skippable frame.
            [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Some(Self::Zstd),
            // The block size is followed by the magic number of a block, or of the end of the
            // stream.
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31, 0x41, 0x59, 0x26, 0x53, 0x59, ..]
            | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, 0x72, 0x45, 0x38, 0x50, 0x90, ..] => Some(Self::Bzip2),
            _ if is_lzma_header(&start) => Some(Self::Lzma),
            _ if may_begin_lzma2(&start) => {
                stream::read_up_to(reader, MAX_LZMA2_CHUNK_LEN, &mut start).ok()?;
                let (mut input, mut block) = (start.as_slice(), [0; BLOCK]);
                let mut member = Member::open(Self::Lzma2, BufReader::new(&mut input)).ok()?;
                member.reader().read_exact(&mut block).ok()?;
                is_header(&block).then_some(Self::Lzma2)
            }
            _ => None,
        }
    }

    /// Returns the feature of gdn-fetch and gdn-build that reads this format, if it needs one.
    pub fn feature(self) -> Option<&'static str> {
        match self {
            Self::Gzip => None,
            Self::Xz | Self::Lzma | Self::Lzma2 => Some("xz"),
            Self::Zstd => Some("zstd"),
            Self::Bzip2 => Some("bzip2"),
        }
    }

    /// Returns a reader of the content. It fails if the feature for this format is off.
    pub(super) fn decoder(self, reader: &mut (dyn Read + Send), checks_crc: bool) -> Result<impl Read> {
        Ok(Content::new(self.chunks(reader)?, checks_crc && self == Self::Gzip))
    }

    /// Calls `consume` with a reader of the content, which is decoded on another thread.
    pub(super) fn decode_ahead<T>(
        self,
        reader: &mut (dyn Read + Send),
        checks_crc: bool,
        consume: impl FnOnce(&mut dyn Read) -> Result<T>,
    ) -> Result<T> {
        parallel::read_ahead(self.chunks(reader)?, |chunks| {
            consume(&mut Content::new(chunks, checks_crc && self == Self::Gzip))
        })
    }

    fn chunks(self, reader: &mut (dyn Read + Send)) -> Result<Decoder<'_>> {
        let is_compiled = match self {
            Self::Gzip => true,
            Self::Xz | Self::Lzma | Self::Lzma2 => cfg!(feature = "xz"),
            Self::Zstd => cfg!(feature = "zstd"),
            Self::Bzip2 => cfg!(feature = "bzip2"),
        };
        if let (Some(feature), false) = (self.feature(), is_compiled) {
            return Err(Error::new(
                Code::ConfigInvalid,
                format!("this archive needs the `{feature}` feature of gdn-build or gdn-fetch"),
                format!(
                    "run `gdn install`, or add `{feature}` to that crate's `features` under `[build-dependencies]`"
                ),
            ));
        }
        let member = Member::open(self, BufReader::with_capacity(64 << 10, reader));
        Ok(Decoder {
            codec: self,
            member: Some(member.map_err(damaged)?),
            is_member_done: false,
            members: 1,
            output: 0,
        })
    }

    fn may_begin_with(self, byte: u8) -> bool {
        matches!(
            (self, byte),
            (Self::Gzip, 0x1F) | (Self::Xz, 0xFD) | (Self::Zstd, 0x28 | 0x50..=0x5F) | (Self::Bzip2, b'B')
        )
    }
}

/// Returns whether `start` is the header of a `.lzma` file. It has no magic number, only the
/// properties byte, the dictionary size, the content size and the range coder's leading zero.
fn is_lzma_header(start: &[u8]) -> bool {
    const USUAL_PROPERTIES: u8 = 0x5D;
    let [properties, a, b, c, d, ref rest @ ..] = *start else { return false };
    let Some((&len, [0, ..])) = rest.split_first_chunk() else { return false };
    let (dictionary_len, len) = (u32::from_le_bytes([a, b, c, d]), u64::from_le_bytes(len));
    // Binary data with small numbers can look like a header with a content size. Such a header is
    // accepted only with the usual properties.
    let is_likely = if len == u64::MAX {
        are_lzma_properties(properties)
    } else {
        properties == USUAL_PROPERTIES && len < 1 << 40
    };
    is_likely && dictionary_len > 0 && dictionary_len % 4096 == 0
}

/// Returns whether `start` may be the first chunk of LZMA2, stored or compressed. Other formats,
/// such as MP3, can match too.
pub(super) fn may_begin_lzma2(start: &[u8]) -> bool {
    match *start {
        [1, ..] => true,
        [0xE0..=0xFF, _, _, _, _, properties, 0, ..] => are_lzma_properties(properties),
        _ => false,
    }
}

/// The byte is `(pb * 5 + lp) * 9 + lc`, where neither `pb` nor `lc + lp` is over 4.
fn are_lzma_properties(byte: u8) -> bool {
    byte / 45 <= 4 && byte % 9 + byte / 9 % 5 <= 4
}

/// Reads all members of a compressed file as one stream. Parallel compressors write many, and tar pads them with zeros.
struct Decoder<'a> {
    codec: Codec,
    /// This is `None` after the last member, and after an error.
    member: Option<Member<'a>>,
    /// Whether `member` has been read to its end.
    is_member_done: bool,
    members: u64,
    output: u64,
}

impl Iterator for Decoder<'_> {
    type Item = io::Result<Chunk>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_chunk().inspect_err(|_| self.member = None).transpose()
    }
}

impl Decoder<'_> {
    fn next_chunk(&mut self) -> io::Result<Option<Chunk>> {
        let mut bytes = vec![0; CHUNK_LEN];
        loop {
            if std::mem::take(&mut self.is_member_done) {
                self.open_next_member()?;
            }
            let Some(member) = &mut self.member else { return Ok(None) };
            let count = member.reader().read(&mut bytes)?;
            if count > 0 {
                self.output += count as u64;
                return Ok(Some(Chunk::Bytes { bytes, len: count }));
            }
            self.is_member_done = true;
            if let Some(trailer) = member.read_gzip_trailer()? {
                return Ok(Some(Chunk::GzipTrailer(trailer)));
            }
        }
    }

    fn open_next_member(&mut self) -> io::Result<()> {
        let Some(mut input) = self.member.take().map(Member::into_input).transpose()? else { return Ok(()) };
        let Some(first) = skip_zeros(&mut input)? else { return Ok(()) };
        if !self.codec.may_begin_with(first) {
            return Err(io::Error::new(ErrorKind::InvalidData, TrailingData));
        }
        self.members += 1;
        if self.members > ALWAYS_ALLOWED_MEMBERS + self.output / MIN_AVERAGE_MEMBER_LEN {
            return Err(io::Error::other("it has far more compressed streams than content"));
        }
        self.member = Some(Member::open(self.codec, input)?);
        Ok(())
    }
}

/// The error for bytes after the last member. All content before them has passed its checksum.
#[derive(Debug)]
pub(super) struct TrailingData;

impl std::fmt::Display for TrailingData {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("other data follows the compressed stream")
    }
}

impl std::error::Error for TrailingData {}

type Input<'a> = BufReader<&'a mut (dyn Read + Send)>;

/// The decoder of one gzip member, xz, LZMA or bzip2 stream, or Zstandard frame.
enum Member<'a> {
    /// The deflate stream between a member's header and its trailer. [`Content`] checks the trailer.
    Gzip(Box<flate2::bufread::DeflateDecoder<Input<'a>>>),
    #[cfg(feature = "xz")]
    Xz(Box<lzma_rust2::XzReader<Input<'a>>>),
    #[cfg(feature = "xz")]
    Lzma(Box<lzma_rust2::LzmaReader<Input<'a>>>),
    #[cfg(feature = "xz")]
    Lzma2(Box<lzma_rust2::Lzma2Reader<Input<'a>>>),
    #[cfg(feature = "zstd")]
    Zstd(Box<zstd::stream::read::Decoder<'static, Input<'a>>>),
    #[cfg(feature = "bzip2")]
    Bzip2(Box<bzip2::bufread::BzDecoder<Input<'a>>>),
}

impl<'a> Member<'a> {
    fn open(codec: Codec, input: Input<'a>) -> io::Result<Self> {
        match codec {
            Codec::Gzip => {
                let mut whole = flate2::bufread::GzDecoder::new(input);
                if whole.header().is_none() {
                    // The decoder reports the header's error on the first read.
                    return Err(whole.read(&mut [0]).err().unwrap_or(ErrorKind::InvalidData.into()));
                }
                Ok(Self::Gzip(flate2::bufread::DeflateDecoder::new(whole.into_inner()).into()))
            }
            #[cfg(feature = "xz")]
            Codec::Xz => Ok(Self::Xz(lzma_rust2::XzReader::new_mem_limit(input, false, MEMORY_KIB).into())),
            #[cfg(feature = "xz")]
            Codec::Lzma => {
                Ok(Self::Lzma(lzma_rust2::LzmaReader::new_mem_limit(input, MEMORY_KIB, None)?.into()))
            }
            #[cfg(feature = "xz")]
            Codec::Lzma2 => {
                Ok(Self::Lzma2(lzma_rust2::Lzma2Reader::new(input, LZMA2_DICTIONARY_LEN, None).into()))
            }
            #[cfg(feature = "zstd")]
            Codec::Zstd => {
                let mut input = input;
                check_zstd_window(input.fill_buf()?)?;
                let mut decoder = zstd::stream::read::Decoder::with_buffer(input)?.single_frame();
                decoder.window_log_max(MEMORY_LOG)?;
                Ok(Self::Zstd(decoder.into()))
            }
            #[cfg(feature = "bzip2")]
            Codec::Bzip2 => Ok(Self::Bzip2(bzip2::bufread::BzDecoder::new(input).into())),
            #[cfg(not(all(feature = "xz", feature = "zstd", feature = "bzip2")))]
            _ => Err(ErrorKind::Unsupported.into()),
        }
    }

    fn reader(&mut self) -> &mut dyn Read {
        match self {
            Self::Gzip(decoder) => decoder,
            #[cfg(feature = "xz")]
            Self::Xz(decoder) => decoder,
            #[cfg(feature = "xz")]
            Self::Lzma(decoder) => decoder,
            #[cfg(feature = "xz")]
            Self::Lzma2(decoder) => decoder,
            #[cfg(feature = "zstd")]
            Self::Zstd(decoder) => decoder,
            #[cfg(feature = "bzip2")]
            Self::Bzip2(decoder) => decoder,
        }
    }

    fn read_gzip_trailer(&mut self) -> io::Result<Option<[u8; 8]>> {
        let mut trailer = [0; 8];
        match self {
            Self::Gzip(decoder) => decoder.get_mut().read_exact(&mut trailer).map(|()| Some(trailer)),
            #[cfg(any(feature = "xz", feature = "zstd", feature = "bzip2"))]
            _ => Ok(None),
        }
    }

    fn into_input(self) -> io::Result<Input<'a>> {
        Ok(match self {
            Self::Gzip(decoder) => decoder.into_inner(),
            #[cfg(feature = "xz")]
            Self::Xz(decoder) => decoder.into_inner(),
            #[cfg(feature = "xz")]
            Self::Lzma(decoder) => {
                // This decoder reads ahead, and no second stream may follow the first.
                let (input, unused) = decoder.into_parts();
                if unused.iter().any(|&byte| byte != 0) {
                    return Err(io::Error::new(ErrorKind::InvalidData, TrailingData));
                }
                input
            }
            #[cfg(feature = "xz")]
            Self::Lzma2(decoder) => decoder.into_inner(),
            #[cfg(feature = "zstd")]
            Self::Zstd(decoder) => decoder.finish(),
            #[cfg(feature = "bzip2")]
            Self::Bzip2(decoder) => decoder.into_inner(),
        })
    }
}

/// Returns a clear error for a frame that needs too much memory. The decoder enforces the limit in
/// any case.
#[cfg(feature = "zstd")]
fn check_zstd_window(frame: &[u8]) -> io::Result<()> {
    const SINGLE_SEGMENT: u8 = 1 << 5;
    let [0x28, _, _, _, flags, window, ..] = *frame else { return Ok(()) };
    let log = 10 + u32::from(window >> 3);
    if flags & SINGLE_SEGMENT != 0 || log <= MEMORY_LOG {
        return Ok(());
    }
    Err(io::Error::other(format!(
        "its Zstandard window (`--long={log}`) needs {} MiB of memory, and gdn allows {} MiB",
        1_u64 << (log - 20),
        1 << (MEMORY_LOG - 20)
    )))
}

/// Consumes zeros, and returns the byte after them without consuming it.
fn skip_zeros(input: &mut Input<'_>) -> io::Result<Option<u8>> {
    loop {
        let buffer = input.fill_buf()?;
        let zeros = buffer.iter().take_while(|&&byte| byte == 0).count();
        let next = buffer.get(zeros).copied();
        input.consume(zeros);
        if next.is_some() || zeros == 0 {
            return Ok(next);
        }
    }
}
