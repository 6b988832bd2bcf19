//! Hashes: the sha512 pins of the lockfile, and the weaker digests that some registries offer.
//!
//! They come from ring, whose assembly is as quick at opt-level 0 as at 3.

use std::fmt;
use std::io::{self, Read, Write};

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, STANDARD_NO_PAD};
use ring::digest;

use crate::support::error::{Code, Error, Result};
use crate::syntax::escape::hex_byte;

/// A hash function, weakest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Algorithm {
    /// SHA-1, which is verified but never pinned.
    Sha1,
    /// SHA-256, which static indexes use.
    Sha256,
    /// SHA-512, which the lockfile pins.
    Sha512,
}

impl Algorithm {
    /// Returns the digest of `bytes`.
    pub fn digest(self, bytes: &[u8]) -> Digest {
        Digest { algorithm: self, bytes: digest::digest(self.ring(), bytes).as_ref().to_vec() }
    }

    /// Returns the digest of all that `reader` yields.
    pub fn digest_reader(self, mut reader: impl Read) -> io::Result<Digest> {
        let mut hasher = Hasher::new(self);
        let mut buffer = vec![0; 128 << 10];
        loop {
            match reader.read(&mut buffer)? {
                0 => return Ok(hasher.finish()),
                count => hasher.update(&buffer[..count]),
            }
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Sha1 => "sha1",
            Self::Sha256 => "sha256",
            Self::Sha512 => "sha512",
        }
    }

    fn ring(self) -> &'static digest::Algorithm {
        match self {
            Self::Sha1 => &digest::SHA1_FOR_LEGACY_USE_ONLY,
            Self::Sha256 => &digest::SHA256,
            Self::Sha512 => &digest::SHA512,
        }
    }
}

/// One hash value, shown as `sha512-<base64>`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Digest {
    algorithm: Algorithm,
    bytes: Vec<u8>,
}

impl Digest {
    /// Reads hexadecimal digits, of either case. Returns `None` unless they are a whole digest.
    pub fn from_hex(algorithm: Algorithm, text: &str) -> Option<Self> {
        Self::from_bytes(algorithm, text.as_bytes().chunks(2).map(hex_byte).collect::<Option<_>>()?)
    }

    /// Returns the digests of the strongest kind in a Subresource Integrity string. A malformed one fails the whole
    /// string, so that it can never weaken a check.
    pub fn from_sri(text: &str) -> Result<Vec<Self>> {
        let malformed = || {
            let hint = "restore the hash from version control, or remove the entry and run `gdn install`";
            let message = match text {
                "" => "`integrity` is missing".to_owned(),
                _ => format!("`{text}` is not a valid integrity hash"),
            };
            Error::new(Code::IntegrityFail, message, hint)
        };
        let mut digests = Vec::new();
        for word in text.split_ascii_whitespace() {
            let (name, value) = word.split_once('-').ok_or_else(malformed)?;
            let known = [Algorithm::Sha1, Algorithm::Sha256, Algorithm::Sha512];
            let Some(algorithm) = known.into_iter().find(|known| known.name() == name) else { continue };
            let value = value.split('?').next().unwrap_or_default().trim_end_matches('=');
            let bytes = STANDARD_NO_PAD.decode(value).ok();
            digests.push(bytes.and_then(|bytes| Self::from_bytes(algorithm, bytes)).ok_or_else(malformed)?);
        }
        let strongest = digests.iter().map(Self::algorithm).max().ok_or_else(malformed)?;
        digests.retain(|digest| digest.algorithm == strongest);
        Ok(digests)
    }

    /// Returns the function that made it.
    pub fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    /// Returns the raw value.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Returns the value in lower-case hexadecimal.
    pub fn to_hex(&self) -> String {
        let digit = |nibble: u8| char::from(b"0123456789abcdef"[usize::from(nibble)]);
        self.bytes.iter().flat_map(|byte| [digit(byte >> 4), digit(byte & 15)]).collect()
    }

    fn from_bytes(algorithm: Algorithm, bytes: Vec<u8>) -> Option<Self> {
        (bytes.len() == algorithm.ring().output_len()).then_some(Self { algorithm, bytes })
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{}", self.algorithm.name(), STANDARD.encode(&self.bytes))
    }
}

/// The digests that an archive may have: one or more, all of one kind. Any of them may match.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Integrity(Vec<Digest>);

impl Integrity {
    /// Reads a Subresource Integrity string.
    pub fn parse(text: &str) -> Result<Self> {
        Digest::from_sri(text).map(Self)
    }

    /// Reads a lockfile's pin, which must be sha512.
    pub fn parse_pin(text: &str) -> Result<Self> {
        let pin = Self::parse(text)?;
        if pin.algorithm() != Algorithm::Sha512 {
            let hint = "remove the entry and run `gdn install`, which pins a sha512";
            return Err(Error::new(Code::IntegrityFail, format!("`{text}` is not a sha512 hash"), hint));
        }
        Ok(pin)
    }

    /// Returns the kind of the digests.
    pub fn algorithm(&self) -> Algorithm {
        self.0[0].algorithm
    }

    /// Returns the digests; never empty.
    pub fn digests(&self) -> &[Digest] {
        &self.0
    }

    /// Returns whether `digest` is one of them.
    pub fn accepts(&self, digest: &Digest) -> bool {
        self.0.contains(digest)
    }

    /// Returns the error for bytes from `source` that hash to `actual`.
    pub fn mismatch(&self, source: impl fmt::Display, actual: &Digest) -> Error {
        let show = |digest: &Digest| match digest.algorithm {
            Algorithm::Sha512 => digest.to_string(),
            weaker => format!("{} {}", weaker.name(), digest.to_hex()),
        };
        let expected: Vec<String> = self.0.iter().map(show).collect();
        Error::new(
            Code::IntegrityFail,
            format!("the archive from `{source}` does not have the expected hash"),
            "the archive was changed or damaged: restore it, or ask whoever hosts it; \
             change the pin only if you trust the new bytes",
        )
        .with_details([format!("expected {}", expected.join(" or ")), format!("actual   {}", show(actual))])
    }
}

impl From<Digest> for Integrity {
    fn from(digest: Digest) -> Self {
        Self(vec![digest])
    }
}

impl fmt::Display for Integrity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.iter().map(Digest::to_string).collect::<Vec<_>>().join(" "))
    }
}

/// Computes a digest incrementally.
#[derive(Clone)]
pub struct Hasher(Algorithm, digest::Context);

impl Hasher {
    /// Starts with no input.
    pub fn new(algorithm: Algorithm) -> Self {
        Self(algorithm, digest::Context::new(algorithm.ring()))
    }

    /// Adds input.
    pub fn update(&mut self, bytes: &[u8]) {
        self.1.update(bytes);
    }

    /// Adds input with a length prefix, so that the boundary between two fields affects the hash.
    pub fn field(&mut self, bytes: impl AsRef<[u8]>) {
        self.update(&(bytes.as_ref().len() as u64).to_le_bytes());
        self.update(bytes.as_ref());
    }

    /// Returns the digest of all input.
    pub fn finish(self) -> Digest {
        Digest { algorithm: self.0, bytes: self.1.finish().as_ref().to_vec() }
    }
}

impl Write for Hasher {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.update(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
