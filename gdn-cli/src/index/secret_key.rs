//! minisign's secret keys.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use gdn_core::{Code, Error, Result};
use minisign::KeyPair;

use crate::client::index::signature::{PublicKey, key_word};

/// A key starts with the identifiers of its signature, key derivation and checksum algorithms.
const UNENCRYPTED: &[u8] = b"Ed\0\0B2";
const ENCRYPTED: &[u8] = b"EdScB2";

/// The salt follows those identifiers. After it comes the operation count of the key derivation.
const SALT_LEN: usize = 32;

/// Four times minisign's default. The minisign crate limits the key derivation's memory, but not its time.
const MAX_KDF_OPERATIONS: u64 = 1 << 27;

/// A secret key. It does not implement `Debug`, so that it cannot be logged by accident.
pub(crate) struct SecretKey {
    pub(crate) public: PublicKey,
    inner: minisign::SecretKey,
}

impl SecretKey {
    /// Generates a key pair. Returns the public key and the content of the secret key file.
    pub(crate) fn generate(password: Option<String>) -> Result<(PublicKey, String)> {
        let failed = |cause| Error::new(Code::Io, format!("cannot make a key: {cause}"), "try again");
        let pair = match password {
            Some(password) => KeyPair::generate_encrypted_keypair(Some(password)),
            None => KeyPair::generate_unencrypted_keypair(),
        };
        let KeyPair { pk, sk } = pair.map_err(failed)?;
        let public = PublicKey::from(pk);
        let file = sk.to_box(Some(&format!("minisign secret key {}", public.id))).map_err(failed)?;
        Ok((public, file.into_string()))
    }

    /// Reads a key file. `password` is called only for an encrypted one.
    pub(super) fn parse(text: &str, password: impl FnOnce() -> Result<String>) -> Result<Self> {
        if PublicKey::parse(text).is_some() {
            let message = "this is a public key, and signing needs the secret one";
            return Err(Error::new(Code::ConfigInvalid, message, "give the file whose name ends in `.key`"));
        }
        let word = key_word(text).ok_or_else(damaged)?;
        let bytes = STANDARD.decode(word).map_err(|_| damaged())?;
        let mut inner = minisign::SecretKey::from_bytes(&bytes).map_err(|_| damaged())?;
        // minisign leaves the checksum of an unencrypted key empty, so the test signature below is what detects damage.
        if !bytes.starts_with(UNENCRYPTED) {
            check_cost(bytes.strip_prefix(ENCRYPTED).ok_or_else(damaged)?)?;
            let file = format!("untrusted comment: \n{word}\n");
            inner = minisign::SecretKey::from_box(file.into(), Some(password()?)).map_err(|_| {
                Error::new(
                    Code::ConfigInvalid,
                    "the password does not open the secret key",
                    "check the password",
                )
            })?;
        }
        let public = minisign::PublicKey::from_secret_key(&inner).map_err(|_| damaged())?.into();
        let key = Self { public, inner };
        key.sign(&[], "").map(|_| key)
    }

    /// Signs `file`, verifies the result with the public key, and returns the content of the signature file.
    pub(super) fn sign(&self, file: &[u8], comment: &str) -> Result<String> {
        let title = format!("signature from the key {}", self.public.id);
        let signature =
            minisign::sign(Some(&self.public.inner), &self.inner, file, Some(comment), Some(&title));
        signature.map(minisign::SignatureBox::into_string).map_err(|_| damaged())
    }
}

fn check_cost(after_identifiers: &[u8]) -> Result<()> {
    let operations = after_identifiers.get(SALT_LEN..).and_then(<[u8]>::first_chunk).ok_or_else(damaged)?;
    if u64::from_le_bytes(*operations) > MAX_KDF_OPERATIONS {
        let message = "the secret key asks for far more work than minisign's keys do";
        return Err(Error::new(Code::LimitExceeded, message, "check that the file is whole"));
    }
    Ok(())
}

fn damaged() -> Error {
    let hint = "give the whole file that `gdn index keygen` or `minisign -G` wrote";
    Error::new(Code::ConfigInvalid, "this is not a secret key in minisign's format", hint)
}
