//! Parses public keys and signatures in minisign's format.

use std::fmt;
use std::io::Cursor;
use std::path::{Path, PathBuf};

/// The size limit for key and signature files. Real ones are far smaller.
pub(crate) const MAX_FILE_SIZE: u64 = 64 << 10;

/// Returns where the signature of the index at `index` is.
pub(crate) fn signature_path(index: &Path) -> PathBuf {
    let mut path = index.as_os_str().to_owned();
    path.push(".sig");
    path.into()
}

/// The random identifier of a key pair. It tells keys apart, but does not authenticate one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct KeyId(u64);

impl KeyId {
    fn new(little_endian: &[u8]) -> Self {
        Self(little_endian.try_into().map_or(0, u64::from_le_bytes))
    }
}

impl fmt::Display for KeyId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016X}", self.0)
    }
}

/// A public key. It is displayed as the one line that `publicKey` takes.
pub(crate) struct PublicKey {
    pub(crate) id: KeyId,
    pub(crate) inner: minisign::PublicKey,
}

impl PublicKey {
    /// Reads the key's line, or its whole file.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        // A secret key also starts with `RW`, but is longer, so it fails the round trip through base64.
        let word = key_word(text).filter(|word| word.starts_with("RW"))?;
        minisign::PublicKey::from_base64(word).ok().filter(|key| key.to_base64() == word).map(Self::from)
    }

    /// Returns the content of a `.pub` file.
    pub(crate) fn to_file(&self) -> String {
        format!("untrusted comment: minisign public key {}\n{self}\n", self.id)
    }

    /// Verifies that `signature` signs `file` with this key. The error text completes the sentence "the signature …".
    pub(crate) fn verify(&self, file: &[u8], signature: &Signature) -> Result<(), String> {
        if signature.key_id() != self.id {
            return Err(format!("was made with the key {}, not with {}", signature.key_id(), self.id));
        }
        let (is_quiet, prints_file, allows_unhashed) = (true, false, true);
        let outcome = minisign::verify(
            &self.inner,
            &signature.0,
            Cursor::new(file),
            is_quiet,
            prints_file,
            allows_unhashed,
        );
        // minisign's error kind does not tell a changed file from a changed comment.
        outcome.map_err(|_| "does not match the index, or has a trusted comment that was changed".to_owned())
    }
}

impl From<minisign::PublicKey> for PublicKey {
    fn from(inner: minisign::PublicKey) -> Self {
        Self { id: KeyId::new(inner.keynum()), inner }
    }
}

impl fmt::Display for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.inner.to_base64())
    }
}

/// A signature file.
pub(crate) struct Signature(minisign::SignatureBox);

impl Signature {
    pub(crate) fn parse(file: &[u8]) -> Option<Self> {
        let text = String::from_utf8_lossy(file);
        minisign::SignatureBox::from_string(text.trim_start_matches('\u{feff}')).ok().map(Self)
    }

    pub(crate) fn key_id(&self) -> KeyId {
        KeyId::new(self.0.keynum())
    }

    /// Returns the trusted comment, which can be trusted only after [`PublicKey::verify`].
    pub(crate) fn comment(&self) -> String {
        self.0.trusted_comment().unwrap_or_default()
    }
}

/// Returns the key in `text`, which is its last word. So a key can be pasted with its comment, without it, or on one
/// line.
pub(crate) fn key_word(text: &str) -> Option<&str> {
    text.split_whitespace().next_back()
}
