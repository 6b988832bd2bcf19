//! The TLS settings of the built-in client and of the command: the trusted certificates and the client certificate.
//!
//! This module is internal, and public only for the `gdn` command. It is kept out of gdn-base, so that gdn-base can
//! compile in parallel with rustls.

use std::path::Path;
use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{WebPkiServerVerifier, verify_server_name};
use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime, alg_id};
use rustls::server::ParsedCertificate;
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{
    AlertDescription, CertificateError, ClientConfig, DigitallySignedStruct, RootCertStore, SignatureScheme,
};

use gdn_base::model::url::Url;
use gdn_base::project::config::{ClientCertificate, Pem};
use gdn_base::supply::transport::{
    Route, SendError, invalid_tls_file, no_certificate, no_private_key, read_pem, unusable_tls,
};
use gdn_base::support::error::{Code, Error, IoContext, Result};

/// Returns the cryptography provider. It is always named, since rustls's default depends on other crates' features.
pub fn provider() -> CryptoProvider {
    #[allow(deprecated, reason = "rustls prefers aws-lc, which doubles the time of every user's first build")]
    rustls::crypto::ring::default_provider()
}

/// Returns the TLS settings for connections by `route`. It trusts the configured certificate authorities and the
/// system's. On every platform, `SSL_CERT_FILE` and `SSL_CERT_DIR` replace the system's if they are set.
///
/// `system_verifier` is asked about a certificate whose issuer is unknown, unless those variables are set.
pub fn client_config(
    route: &Route,
    provider: Arc<CryptoProvider>,
    system_verifier: Option<Arc<dyn ServerCertVerifier>>,
) -> Result<ClientConfig> {
    let mut config = config_with_certificates(route, provider, system_verifier)?;
    // The defaults of these follow rustls's features `fips`, `brotli` and `zlib`, which any crate may turn on.
    config.require_ems = false;
    config.cert_compressors.clear();
    config.cert_decompressors.clear();
    Ok(config)
}

fn config_with_certificates(
    route: &Route,
    provider: Arc<CryptoProvider>,
    system_verifier: Option<Arc<dyn ServerCertVerifier>>,
) -> Result<ClientConfig> {
    let builder = ClientConfig::builder_with_provider(provider.clone())
        .with_safe_default_protocol_versions()
        .map_err(|cause| unusable_tls(&cause.to_string()))?;
    let Some(certificates) = &route.tls else {
        return Ok(builder.with_root_certificates(RootCertStore::empty()).with_no_client_auth());
    };

    let system = rustls_native_certs::load_native_certs();
    let mut trusted = system.certs;
    for pem in &certificates.authorities {
        trusted.extend(read_certificates(pem)?);
    }
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(trusted.iter().cloned());
    let webpki_verifier = WebPkiServerVerifier::builder_with_provider(roots.into(), provider.clone())
        .build()
        .map_err(|_| {
            let why = system.errors.first().map_or_else(|| "none was found".to_owned(), ToString::to_string);
            unusable_tls(&format!("there is no certificate to trust: {why}"))
        })?;
    let system = if certificates.trusts_system { system_verifier } else { None };
    let builder = builder.dangerous().with_custom_certificate_verifier(Arc::new(Verifier {
        webpki_verifier,
        trusted,
        system,
    }));

    let Some(ClientCertificate { chain, key }) = &certificates.client else {
        return Ok(builder.with_no_client_auth());
    };
    let identity = client_identity(chain, key, &provider)?;
    Ok(builder.with_client_cert_resolver(Arc::new(SingleCertAndKey::from(identity))))
}

/// Says why a request to `url` failed, if `cause` is about a certificate.
pub fn certificate_failure(url: &Url, cause: &(dyn std::error::Error + 'static)) -> Option<SendError> {
    use AlertDescription as Alert;
    if let Some(error) = unsupported_signature(url, cause).or_else(|| outdated_certificate(url, cause)) {
        return Some(SendError::Setup(error));
    }
    let error = tls_error(cause)?;
    match error {
        rustls::Error::InvalidCertificate(_) | rustls::Error::NoCertificatesPresented => {
            Some(SendError::UntrustedServer(error.to_string()))
        }
        rustls::Error::AlertReceived(
            Alert::CertificateRequired
            | Alert::NoCertificate
            | Alert::BadCertificate
            | Alert::UnsupportedCertificate
            | Alert::CertificateRevoked
            | Alert::CertificateExpired
            | Alert::CertificateUnknown
            | Alert::UnknownCA,
        ) => Some(SendError::ClientRefused(error.to_string())),
        _ => None,
    }
}

/// Returns the error for a handshake with `url` that failed on a signature which this transport cannot check.
fn unsupported_signature(url: &Url, cause: &(dyn std::error::Error + 'static)) -> Option<Error> {
    use CertificateError::{
        UnsupportedSignatureAlgorithmContext, UnsupportedSignatureAlgorithmForPublicKeyContext,
    };
    const FETCH: &str =
        "run `gdn fetch` before the build: the command checks such certificates, and fills the store";
    let rustls::Error::InvalidCertificate(fault) = tls_error(cause)? else { return None };
    let (what, hint) = match fault {
        UnsupportedSignatureAlgorithmForPublicKeyContext { public_key_algorithm_id: key, .. }
            if **key == *alg_id::ECDSA_P521 =>
        {
            ("a key on the curve P-521, which a build", FETCH)
        }
        UnsupportedSignatureAlgorithmContext { signature_algorithm_id: id, .. }
            if **id == *alg_id::ECDSA_SHA512 =>
        {
            ("ECDSA over SHA-512, as authorities on P-521 do, which a build", FETCH)
        }
        UnsupportedSignatureAlgorithmContext { .. }
        | UnsupportedSignatureAlgorithmForPublicKeyContext { .. } => (
            "an outdated or rare algorithm, such as SHA-1, which gdn",
            "ask whoever runs the server or the proxy for a certificate that is signed with RSA or ECDSA over SHA-256",
        ),
        _ => return None,
    };
    let message = format!("cannot reach `{url}`: its certificate is signed with {what} cannot check");
    Some(Error::new(Code::Network, message, hint))
}

/// Returns the error for a server certificate that curl accepts, but that browsers and rustls no longer do.
fn outdated_certificate(url: &Url, cause: &(dyn std::error::Error + 'static)) -> Option<Error> {
    let rustls::Error::InvalidCertificate(fault) = tls_error(cause)? else { return None };
    const REISSUE: &str =
        "ask whoever runs the server for one of version 3, with `subjectAltName` and `CA:FALSE`";
    const TRUST: &str = "; or name that very certificate in `SSL_CERT_FILE`, in Cargo's `http.cainfo`, or as `caFile` under `registries`";
    let (what, alternative) = match fault {
        CertificateError::NotValidForNameContext { presented, .. } if presented.is_empty() => {
            ("has no subject alternative name", "")
        }
        CertificateError::Other(cause) => match cause.0.downcast_ref()? {
            webpki::Error::UnsupportedCertVersion => ("is of X.509 version 1", ""),
            webpki::Error::CaUsedAsEndEntity => ("is marked as an authority", TRUST),
            _ => return None,
        },
        _ => return None,
    };
    let hint = format!("{REISSUE}{alternative}");
    Some(Error::new(Code::Network, format!("cannot reach `{url}`: its certificate {what}"), hint))
}

/// Returns whether the server sent a `handshake_failure` alert, which usually means that it shares no algorithms with
/// this client.
pub fn is_handshake_failure(cause: &(dyn std::error::Error + 'static)) -> bool {
    matches!(tls_error(cause), Some(rustls::Error::AlertReceived(AlertDescription::HandshakeFailure)))
}

fn tls_error<'a>(cause: &'a (dyn std::error::Error + 'static)) -> Option<&'a rustls::Error> {
    // The `source` of an I/O error skips the error that it wraps.
    let inner = match cause.downcast_ref::<std::io::Error>() {
        Some(wrapper) => wrapper.get_ref().map(|inner| inner as &(dyn std::error::Error + 'static)),
        None => cause.source(),
    };
    cause.downcast_ref().or_else(|| tls_error(inner?))
}

/// Reads a client certificate and its key, and checks that they belong together.
fn client_identity(chain: &Path, key: &Path, provider: &CryptoProvider) -> Result<CertifiedKey> {
    let private_key = PrivateKeyDer::from_pem_slice(&std::fs::read(key).io_context("read", key)?)
        .map_err(|_| no_private_key(key))?;
    let signer = provider.key_provider.load_private_key(private_key).map_err(|_| {
        invalid_tls_file(key, "holds a key that is not RSA of 2,048 bits or more, P-256, P-384 or Ed25519")
    })?;
    let identity = CertifiedKey::new(read_certificates(&Pem::File(chain.to_owned()))?, signer);
    // rustls cannot parse X.509 version 1 certificates, although servers accept them. As a fallback, the certificate's
    // bytes are searched for the public key.
    let holds_key = || {
        let end_entity = identity.cert.first().zip(identity.key.public_key());
        end_entity
            .is_some_and(|(certificate, public)| certificate.windows(public.len()).any(|it| it == &*public))
    };
    if identity.keys_match().is_err() && !holds_key() {
        return Err(invalid_tls_file(key, &format!("does not go with `{}`", chain.display())));
    }
    Ok(identity)
}

fn read_certificates(pem: &Pem) -> Result<Vec<CertificateDer<'static>>> {
    let (bytes, name) = read_pem(pem)?;
    let certificates: Vec<_> = CertificateDer::pem_slice_iter(&bytes).flatten().collect();
    if certificates.is_empty() { Err(no_certificate(name)) } else { Ok(certificates) }
}

/// Verifies as webpki does, but also accepts a server certificate that is itself one of the trusted ones. `openssl
/// req -x509` marks its certificates as authorities, and webpki rejects those as end-entity certificates.
#[derive(Debug)]
struct Verifier {
    webpki_verifier: Arc<WebPkiServerVerifier>,
    trusted: Vec<CertificateDer<'static>>,
    system: Option<Arc<dyn ServerCertVerifier>>,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        end_entity: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        match self.webpki_verifier.verify_server_cert(end_entity, intermediates, name, ocsp_response, now) {
            Err(error) if is_issuer_error(&error) && self.trusted.contains(end_entity) => {
                if !matches_common_name_only(end_entity, &name.to_str()) {
                    verify_server_name(&ParsedCertificate::try_from(end_entity)?, name)?;
                }
                Ok(ServerCertVerified::assertion())
            }
            Err(error @ rustls::Error::InvalidCertificate(CertificateError::UnknownIssuer)) => {
                let Some(system) = &self.system else { return Err(error) };
                system
                    .verify_server_cert(end_entity, intermediates, name, ocsp_response, now)
                    .map_err(|_| error)
            }
            outcome => outcome,
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        self.webpki_verifier.verify_tls12_signature(message, certificate, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        self.webpki_verifier.verify_tls13_signature(message, certificate, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.webpki_verifier.supported_verify_schemes()
    }
}

/// Returns whether a certificate was rejected only because of its issuer. Its dates are checked first, so they are
/// valid.
fn is_issuer_error(error: &rustls::Error) -> bool {
    match error {
        rustls::Error::InvalidCertificate(CertificateError::UnknownIssuer) => true,
        rustls::Error::InvalidCertificate(CertificateError::Other(cause)) => {
            matches!(cause.0.downcast_ref(), Some(webpki::Error::CaUsedAsEndEntity))
        }
        _ => false,
    }
}

/// Returns whether a certificate has no subject alternative names and has `host` as its common name, which curl and
/// Node accept. Searching its bytes is enough, since the user trusts this exact certificate.
fn matches_common_name_only(certificate: &[u8], host: &str) -> bool {
    const SUBJECT_ALT_NAME_OID: &[u8] = b"\x06\x03\x55\x1D\x11";
    const COMMON_NAME_OID: &[u8] = b"\x06\x03\x55\x04\x03";
    const UTF8_STRING: u8 = 0x0C;
    const PRINTABLE_STRING: u8 = 0x13;
    let has =
        |bytes: &[u8]| certificate.windows(bytes.len()).any(|window| window.eq_ignore_ascii_case(bytes));
    let has_name = |tag| has(&[COMMON_NAME_OID, &[tag, host.len() as u8], host.as_bytes()].concat());
    !has(SUBJECT_ALT_NAME_OID) && (has_name(UTF8_STRING) || has_name(PRINTABLE_STRING))
}
