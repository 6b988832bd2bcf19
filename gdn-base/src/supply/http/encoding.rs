//! Decodes the `Content-Encoding` and `Transfer-Encoding` of a response, or fails naming the
//! unsupported one.

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::{DeflateDecoder, GzDecoder, ZlibDecoder};

use crate::model::url::Url;
use crate::supply::transport::Headers;
use crate::support::error::{Code, Error, Result};
use crate::support::stream;

/// The first bytes of gzip.
pub(super) const GZIP_MAGIC: [u8; 2] = [0x1F, 0x8B];

/// Encodings that leave the bytes unchanged. All but the first two are common mistakes in the
/// metadata of object stores.
const HARMLESS: [&str; 10] =
    ["identity", "chunked", "aws-chunked", "", "none", "binary", "utf-8", "utf8", "7bit", "8bit"];

/// No server needs more layers, and each one costs memory.
const MAX_LAYERS: usize = 4;

/// The encodings of a body, in the order that they were applied.
#[derive(Clone, Default, PartialEq, Eq)]
pub(super) struct Encodings(Vec<String>);

impl Encodings {
    /// Reads every `Content-Encoding` and `Transfer-Encoding` header.
    pub(super) fn of(headers: &Headers) -> Self {
        let lists = headers.all("content-encoding").chain(headers.all("transfer-encoding"));
        let names = lists.flat_map(|list| list.split(',')).map(|name| name.trim().to_ascii_lowercase());
        let names = names.map(|name| if name == "x-gzip" { "gzip".to_owned() } else { name });
        Self(names.filter(|name| !HARMLESS.contains(&name.as_str())).collect())
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Returns whether `name` is the one and only encoding.
    pub(super) fn is_only(&self, name: &str) -> bool {
        self.0 == [name]
    }

    pub(super) fn has_gzip(&self) -> bool {
        self.0.iter().any(|name| name.contains("gzip"))
    }

    /// Returns a reader of the decoded `body`, which fails unless all of the body decodes.
    ///
    /// Brotli and Zstandard are refused even where a decoder is compiled in, since every build must be able to fetch
    /// what the command has pinned.
    pub(super) fn decode<'a>(&self, body: impl Read + 'a, url: &Url) -> Result<Box<dyn Read + 'a>> {
        if self.0.len() > MAX_LAYERS {
            return Err(unsupported(url, &self.0.join(", ")));
        }
        let mut reader: Box<dyn Read + 'a> = Box::new(body);
        for name in self.0.iter().rev() {
            let mut start = Vec::new();
            stream::read_up_to(&mut reader, 2, &mut start).map_err(|cause| self.damaged(url, &cause))?;
            let (is_gzip, is_zlib) = (start == GZIP_MAGIC, is_zlib_header(&start));
            let input = BufReader::new(io::Cursor::new(start).chain(reader));
            reader = match name.as_str() {
                "gzip" if is_gzip => Box::new(Decoder::Gzip(GzDecoder::new(input))),
                // Some servers send the header without compressing.
                "gzip" => Box::new(input),
                "deflate" if is_zlib => Box::new(Decoder::Zlib(ZlibDecoder::new(input))),
                // Some servers leave out the zlib wrapper that the standard asks for.
                "deflate" => Box::new(Decoder::Deflate(DeflateDecoder::new(input))),
                _ => return Err(unsupported(url, name)),
            };
        }
        Ok(reader)
    }

    /// Returns the error for a body that does not decode.
    pub(super) fn damaged(&self, url: &Url, cause: &io::Error) -> Error {
        let encodings = self.0.join(", ");
        let message = format!(
            "the answer from `{url}` is damaged: its `{encodings}` encoding does not decode: {cause}"
        );
        Error::new(Code::Network, message, "try again, or ask whoever runs the server or the proxy")
    }
}

fn unsupported(url: &Url, name: &str) -> Error {
    Error::new(
        Code::Network,
        format!("`{url}` answered in the encoding `{name}`, which gdn did not ask for and cannot decode"),
        "use an address that serves the file unencoded or in gzip, or ask whoever runs the server or the proxy",
    )
}

fn is_zlib_header(start: &[u8]) -> bool {
    matches!(*start, [method, flags] if method & 0x8F == 8 && u16::from_be_bytes([method, flags]) % 31 == 0)
}

/// Decodes all of its input, including every gzip member. Only zero padding may follow.
enum Decoder<R> {
    Gzip(GzDecoder<R>),
    Zlib(ZlibDecoder<R>),
    Deflate(DeflateDecoder<R>),
    Finished,
}

impl<R: BufRead> Read for Decoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = match self {
                Self::Gzip(decoder) => decoder.read(buffer)?,
                Self::Zlib(decoder) => decoder.read(buffer)?,
                Self::Deflate(decoder) => decoder.read(buffer)?,
                Self::Finished => return Ok(0),
            };
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            let (mut rest, is_gzip) = match std::mem::replace(self, Self::Finished) {
                Self::Gzip(decoder) => (decoder.into_inner(), true),
                Self::Zlib(decoder) => (decoder.into_inner(), false),
                Self::Deflate(decoder) => (decoder.into_inner(), false),
                Self::Finished => return Ok(0),
            };
            if is_gzip && rest.fill_buf()?.first() == Some(&GZIP_MAGIC[0]) {
                *self = Self::Gzip(GzDecoder::new(rest));
            } else if rest.bytes().any(|byte| !matches!(byte, Ok(0))) {
                return Err(io::Error::new(io::ErrorKind::InvalidData, "other data follows its end"));
            }
        }
    }
}
