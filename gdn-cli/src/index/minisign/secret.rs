//! minisign's secret keys. After three tags come a salt and scrypt's two limits, then the part that a password
//! hides: the key's id, its seed, its public half and a checksum.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use blake2::digest::consts::U32;
use blake2::{Blake2b, Blake2b512, Digest};
use gdn_core::{Code, Error, Result};
use ring::rand::{SecureRandom, SystemRandom};
use ring::signature::{Ed25519KeyPair, KeyPair};

use super::{KeyId, PLAIN, PREHASHED, PublicKey, Signature, UNTRUSTED, key_bytes};

const UNENCRYPTED: &[u8] = b"Ed\0\0B2";
const ENCRYPTED: &[u8] = b"EdScB2";

/// The limits that minisign writes. They cost 1 GiB of memory and some seconds.
const OPERATIONS: u64 = 1 << 25;
const MEMORY: u64 = 1 << 30;

type Hidden = [u8; 104];

/// It has no `Debug`.
pub(crate) struct SecretKey {
    pub(crate) public: PublicKey,
    seed: [u8; 32],
    pair: Ed25519KeyPair,
}

/// How a password becomes the bytes that hide a key.
#[derive(Default)]
struct Derivation {
    salt: [u8; 32],
    operations: u64,
    memory: u64,
}

impl SecretKey {
    pub(crate) fn generate() -> Result<Self> {
        Self::new(KeyId(random()?), random()?).ok_or_else(damaged)
    }

    /// Reads a key file. `password` is called only for an encrypted one.
    pub(in crate::index) fn parse(text: &str, password: impl FnOnce() -> Result<String>) -> Result<Self> {
        if PublicKey::parse(text).is_some() {
            let message = "this is a public key, and signing needs the secret one";
            return Err(Error::new(Code::ConfigInvalid, message, "give the file whose name ends in `.key`"));
        }
        let bytes = key_bytes(text).ok_or_else(damaged)?;
        let (derivation, mut hidden) = split(&bytes).ok_or_else(damaged)?;
        if bytes.starts_with(UNENCRYPTED) {
            // minisign leaves the checksum of such a key empty.
            return Self::from_hidden(&hidden).ok_or_else(damaged);
        }
        derivation.toggle(&mut hidden, &password()?)?;
        Self::from_hidden(&hidden).filter(|key| key.hidden() == hidden).ok_or_else(|| {
            Error::new(Code::ConfigInvalid, "the password does not open the secret key", "check the password")
        })
    }

    /// The content of a key file.
    pub(crate) fn to_file(&self, password: Option<&str>) -> Result<String> {
        let (mut tags, mut derivation, mut hidden) = (UNENCRYPTED, Derivation::default(), self.hidden());
        if let Some(password) = password {
            (tags, derivation) =
                (ENCRYPTED, Derivation { salt: random()?, operations: OPERATIONS, memory: MEMORY });
            derivation.toggle(&mut hidden, password)?;
        }
        let Derivation { salt, operations, memory } = derivation;
        let bytes = [tags, &salt, &operations.to_le_bytes(), &memory.to_le_bytes(), &hidden].concat();
        Ok(format!("{UNTRUSTED}minisign secret key {}\n{}\n", self.public.id, STANDARD.encode(bytes)))
    }

    pub(in crate::index) fn sign(&self, file: &[u8], comment: &str) -> Signature {
        let sign = |message: &[u8]| {
            let signature = self.pair.sign(message);
            std::array::from_fn(|at| signature.as_ref()[at])
        };
        let of_file: [u8; 64] = sign(&Blake2b512::digest(file));
        let of_comment = sign(&[&of_file, comment.as_bytes()].concat());
        Signature {
            algorithm: PREHASHED,
            key_id: self.public.id,
            of_file,
            comment: comment.into(),
            of_comment,
        }
    }

    fn new(id: KeyId, seed: [u8; 32]) -> Option<Self> {
        let pair = Ed25519KeyPair::from_seed_unchecked(&seed).ok()?;
        Some(Self {
            public: PublicKey { id, point: pair.public_key().as_ref().try_into().ok()? },
            seed,
            pair,
        })
    }

    fn from_hidden(hidden: &Hidden) -> Option<Self> {
        let (id, rest) = hidden.split_first_chunk()?;
        let (seed, rest) = rest.split_first_chunk()?;
        Self::new(KeyId(*id), *seed).filter(|key| rest.starts_with(&key.public.point))
    }

    fn hidden(&self) -> Hidden {
        let mut bytes = [&self.public.id.0[..], &self.seed, &self.public.point].concat();
        bytes.extend(Blake2b::<U32>::new().chain_update(PLAIN).chain_update(&bytes).finalize());
        std::array::from_fn(|at| bytes[at])
    }
}

impl Derivation {
    /// Hides a key, or reveals one.
    fn toggle(&self, hidden: &mut Hidden, password: &str) -> Result<()> {
        if self.operations > 4 * OPERATIONS || self.memory > 2 * MEMORY {
            let message = "the secret key asks for far more work than minisign's keys do";
            return Err(Error::new(Code::LimitExceeded, message, "check that the file is whole"));
        }
        // libsodium's choice of scrypt's parameters: as many 1 KiB blocks as both limits allow, and lanes for
        // the operations that are left.
        let operations = self.operations.max(1 << 15);
        let log_blocks = (operations / 32).min(self.memory / 1024).max(2).ilog2();
        let lanes = if operations < self.memory / 32 { 1 } else { (operations / 32) >> log_blocks };
        let parameters =
            scrypt::Params::new(log_blocks as u8, 8, lanes as u32, scrypt::Params::RECOMMENDED_LEN);
        let mut stream: Hidden = [0; _];
        scrypt::scrypt(password.as_bytes(), &self.salt, &parameters.map_err(|_| damaged())?, &mut stream)
            .map_err(|_| damaged())?;
        hidden.iter_mut().zip(stream).for_each(|(byte, mask)| *byte ^= mask);
        Ok(())
    }
}

fn split(bytes: &[u8]) -> Option<(Derivation, Hidden)> {
    let (salt, rest) =
        bytes.strip_prefix(UNENCRYPTED).or(bytes.strip_prefix(ENCRYPTED))?.split_first_chunk()?;
    let (operations, rest) = rest.split_first_chunk()?;
    let (memory, hidden) = rest.split_first_chunk()?;
    let [operations, memory] = [*operations, *memory].map(u64::from_le_bytes);
    Some((Derivation { salt: *salt, operations, memory }, hidden.try_into().ok()?))
}

fn random<const N: usize>() -> Result<[u8; N]> {
    let mut bytes = [0; N];
    let filled = SystemRandom::new().fill(&mut bytes);
    filled
        .map(|()| bytes)
        .map_err(|_| Error::new(Code::Io, "the system gives no random numbers", "try again"))
}

fn damaged() -> Error {
    let hint = "give the whole file that `gdn index keygen` or `minisign -G` wrote";
    Error::new(Code::ConfigInvalid, "this is not a secret key in minisign's format", hint)
}
