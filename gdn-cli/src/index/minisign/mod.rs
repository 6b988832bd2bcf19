//! minisign's public keys and signatures: Ed25519 over a file or over its BLAKE2b hash, and a second signature
//! that binds a comment to the first.

mod secret;

use std::fmt;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use blake2::{Blake2b512, Digest};
use ring::signature::{ED25519, UnparsedPublicKey};
pub(crate) use secret::SecretKey;

/// The tag of a key, and of a signature over the file itself.
const PLAIN: [u8; 2] = *b"Ed";
/// The tag of a signature over the file's hash.
const PREHASHED: [u8; 2] = *b"ED";

const UNTRUSTED: &str = "untrusted comment: ";
const TRUSTED: &str = "trusted comment: ";

/// A random name for a key pair. It helps to tell keys apart, and proves nothing.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct KeyId([u8; 8]);

/// Shown as the one line that `publicKey` takes.
pub(crate) struct PublicKey {
    pub(crate) id: KeyId,
    point: [u8; 32],
}

/// Shown as a signature file.
pub(super) struct Signature {
    pub(super) key_id: KeyId,
    /// The trusted comment, which can be trusted only after [`PublicKey::verify`].
    pub(super) comment: Vec<u8>,
    algorithm: [u8; 2],
    of_file: [u8; 64],
    of_comment: [u8; 64],
}

impl PublicKey {
    /// Reads the key's line, or its whole file.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let bytes = key_bytes(text)?;
        let (id, point) = bytes.strip_prefix(&PLAIN)?.split_first_chunk()?;
        Some(Self { id: KeyId(*id), point: point.try_into().ok()? })
    }

    /// The content of a `.pub` file.
    pub(crate) fn to_file(&self) -> String {
        format!("{UNTRUSTED}minisign public key {}\n{self}\n", self.id)
    }

    /// The error completes "the signature …".
    pub(super) fn verify(&self, file: &[u8], signature: &Signature) -> Result<(), String> {
        if signature.key_id != self.id {
            return Err(format!("was made with the key {}, not with {}", signature.key_id, self.id));
        }
        let key = UnparsedPublicKey::new(&ED25519, self.point);
        match signature.algorithm {
            PREHASHED => key.verify(&Blake2b512::digest(file), &signature.of_file),
            _ => key.verify(file, &signature.of_file),
        }
        .map_err(|_| "does not match the index")?;
        key.verify(&[&signature.of_file[..], &signature.comment].concat(), &signature.of_comment)
            .map_err(|_| "has a trusted comment that was changed".to_owned())
    }
}

impl Signature {
    /// The comments are bytes, since they may hold a file's name in any encoding.
    pub(super) fn parse(file: &[u8]) -> Option<Self> {
        let file = file.strip_prefix("\u{feff}".as_bytes()).unwrap_or(file);
        let mut lines =
            file.split(|&byte| byte == b'\n').map(|line| line.strip_suffix(b"\r").unwrap_or(line));
        lines.next()?.strip_prefix(UNTRUSTED.as_bytes())?;
        let first = STANDARD.decode(lines.next()?.trim_ascii()).ok()?;
        let (algorithm, rest) =
            first.split_first_chunk().filter(|(tag, _)| [PLAIN, PREHASHED].contains(tag))?;
        let (key_id, of_file) = rest.split_first_chunk()?;
        Some(Self {
            algorithm: *algorithm,
            key_id: KeyId(*key_id),
            of_file: of_file.try_into().ok()?,
            comment: lines.next()?.strip_prefix(TRUSTED.as_bytes())?.to_vec(),
            of_comment: STANDARD.decode(lines.next()?.trim_ascii()).ok()?.try_into().ok()?,
        })
    }
}

impl fmt::Display for KeyId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016X}", u64::from_le_bytes(self.0))
    }
}

impl fmt::Display for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&STANDARD.encode([&PLAIN[..], &self.id.0, &self.point].concat()))
    }
}

impl fmt::Display for Signature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{UNTRUSTED}signature from the key {}", self.key_id)?;
        writeln!(f, "{}", STANDARD.encode([&self.algorithm[..], &self.key_id.0, &self.of_file].concat()))?;
        writeln!(f, "{TRUSTED}{}", String::from_utf8_lossy(&self.comment))?;
        writeln!(f, "{}", STANDARD.encode(self.of_comment))
    }
}

/// The last word counts, so a key survives being pasted with its comment, without it, or on one line.
fn key_bytes(text: &str) -> Option<Vec<u8>> {
    STANDARD.decode(text.split_whitespace().next_back()?).ok()
}
