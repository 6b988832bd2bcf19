//! Verifies the ECDSA signatures that ring does not support: those on the curve P-521, and those over SHA-512.
//!
//! Some corporate proxies' certificate authorities use them. They need sixteen more crates, so build scripts do not
//! support them.

use std::sync::LazyLock;

use p256::ecdsa::signature::hazmat::PrehashVerifier;
use ring::digest::{self, SHA256, SHA384, SHA512};
use rustls::SignatureScheme;
use rustls::crypto::{CryptoProvider, WebPkiSupportedAlgorithms};
use rustls::pki_types::{AlgorithmIdentifier, InvalidSignature, SignatureVerificationAlgorithm, alg_id};

type Algorithm = &'static dyn SignatureVerificationAlgorithm;

/// TLS 1.3 takes only the first of these, and TLS 1.2 any.
static OVER_SHA512: [Algorithm; 3] =
    [&Ecdsa(Curve::P521, Hash::Sha512), &Ecdsa(Curve::P384, Hash::Sha512), &Ecdsa(Curve::P256, Hash::Sha512)];
static OVER_SHORTER_HASHES: [Algorithm; 2] =
    [&Ecdsa(Curve::P521, Hash::Sha384), &Ecdsa(Curve::P521, Hash::Sha256)];

/// Returns gdn-fetch's crypto provider, with these signature algorithms added.
pub(super) fn provider() -> CryptoProvider {
    fn base_algorithms() -> WebPkiSupportedAlgorithms {
        gdn_fetch::tls::provider().signature_verification_algorithms
    }
    static ALL: LazyLock<Vec<Algorithm>> =
        LazyLock::new(|| [base_algorithms().all, &OVER_SHA512, &OVER_SHORTER_HASHES].concat());
    static MAPPING: LazyLock<Vec<(SignatureScheme, &[Algorithm])>> = LazyLock::new(|| {
        [base_algorithms().mapping, &[(SignatureScheme::ECDSA_NISTP521_SHA512, &OVER_SHA512)]].concat()
    });
    CryptoProvider {
        signature_verification_algorithms: WebPkiSupportedAlgorithms { all: &ALL, mapping: &MAPPING },
        ..gdn_fetch::tls::provider()
    }
}

#[derive(Debug)]
struct Ecdsa(Curve, Hash);

#[derive(Debug)]
enum Curve {
    P256,
    P384,
    P521,
}

#[derive(Debug)]
enum Hash {
    Sha256,
    Sha384,
    Sha512,
}

impl Ecdsa {
    fn verify(&self, key: &[u8], message: &[u8], signature: &[u8]) -> Result<(), p256::ecdsa::Error> {
        let algorithm = match self.1 {
            Hash::Sha256 => &SHA256,
            Hash::Sha384 => &SHA384,
            Hash::Sha512 => &SHA512,
        };
        let digest = digest::digest(algorithm, message);
        let hash = digest.as_ref();
        match self.0 {
            Curve::P256 => p256::ecdsa::VerifyingKey::from_sec1_bytes(key)?
                .verify_prehash(hash, &p256::ecdsa::Signature::from_der(signature)?),
            Curve::P384 => p384::ecdsa::VerifyingKey::from_sec1_bytes(key)?
                .verify_prehash(hash, &p384::ecdsa::Signature::from_der(signature)?),
            Curve::P521 => {
                // The crate refuses a hash as short as SHA-256. Leading zeros make it longer and keep its value.
                let padded = [&[0; 64][hash.len()..], hash].concat();
                p521::ecdsa::VerifyingKey::from_sec1_bytes(key)?
                    .verify_prehash(&padded, &p521::ecdsa::Signature::from_der(signature)?)
            }
        }
    }
}

impl SignatureVerificationAlgorithm for Ecdsa {
    fn verify_signature(&self, key: &[u8], message: &[u8], signature: &[u8]) -> Result<(), InvalidSignature> {
        self.verify(key, message, signature).map_err(|_| InvalidSignature)
    }

    fn public_key_alg_id(&self) -> AlgorithmIdentifier {
        match self.0 {
            Curve::P256 => alg_id::ECDSA_P256,
            Curve::P384 => alg_id::ECDSA_P384,
            Curve::P521 => alg_id::ECDSA_P521,
        }
    }

    fn signature_alg_id(&self) -> AlgorithmIdentifier {
        match self.1 {
            Hash::Sha256 => alg_id::ECDSA_SHA256,
            Hash::Sha384 => alg_id::ECDSA_SHA384,
            Hash::Sha512 => alg_id::ECDSA_SHA512,
        }
    }
}
