//! Which certificates are trusted, and which one is shown. Both transports take their TLS settings from here.

use std::path::Path;
use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{WebPkiServerVerifier, verify_server_name};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, ClientConfig, DigitallySignedStruct, RootCertStore, SignatureScheme};

use super::transport::Route;
use crate::project::config::{ClientCertificate, Pem};
use crate::support::error::{Code, Error, IoContext, Result};

/// The settings for connections by `route`. The system's authorities are trusted, or else those in `SSL_CERT_FILE`
/// and `SSL_CERT_DIR`, on every platform; and with them, those that are configured.
pub fn client_config(route: &Route) -> Result<ClientConfig> {
    #[allow(deprecated, reason = "rustls prefers aws-lc, which doubles the time of every user's first build")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let builder = ClientConfig::builder_with_provider(provider.clone())
        .with_safe_default_protocol_versions()
        .map_err(|cause| unusable(&cause.to_string()))?;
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
    let usual =
        WebPkiServerVerifier::builder_with_provider(roots.into(), provider).build().map_err(|_| {
            let why = system.errors.first().map_or_else(|| "none was found".to_owned(), ToString::to_string);
            unusable(&format!("there is no certificate to trust: {why}"))
        })?;
    let builder = builder.dangerous().with_custom_certificate_verifier(Arc::new(Verifier { usual, trusted }));

    let Some(ClientCertificate { chain, key }) = &certificates.client else {
        return Ok(builder.with_no_client_auth());
    };
    let private_key = PrivateKeyDer::from_pem_slice(&std::fs::read(key).doing("read", key)?)
        .map_err(|_| invalid(key, "holds no private key in PEM form, or an encrypted one"))?;
    builder
        .with_client_auth_cert(read_certificates(&Pem::File(chain.clone()))?, private_key)
        .map_err(|cause| invalid(key, &format!("does not go with `{}`: {cause}", chain.display())))
}

fn read_certificates(pem: &Pem) -> Result<Vec<CertificateDer<'static>>> {
    let (bytes, name) = match pem {
        Pem::File(path) => (std::fs::read(path).doing("read", path)?, path.as_path()),
        Pem::Text(text) => (text.clone().into_bytes(), Path::new("ca")),
    };
    let certificates: Vec<_> = CertificateDer::pem_slice_iter(&bytes).flatten().collect();
    if certificates.is_empty() {
        Err(invalid(name, "holds no certificate in PEM form"))
    } else {
        Ok(certificates)
    }
}

/// The usual checks, but a server may also show exactly one of the trusted certificates. Those of `openssl req -x509`
/// call themselves authorities, and the usual checks refuse an authority as a server's own certificate.
#[derive(Debug)]
struct Verifier {
    usual: Arc<WebPkiServerVerifier>,
    trusted: Vec<CertificateDer<'static>>,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        own: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        match self.usual.verify_server_cert(own, intermediates, name, ocsp_response, now) {
            Err(error) if is_only_its_issuer(&error) && self.trusted.contains(own) => {
                if !is_named_in_subject_alone(own, &name.to_str()) {
                    verify_server_name(&ParsedCertificate::try_from(own)?, name)?;
                }
                Ok(ServerCertVerified::assertion())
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
        self.usual.verify_tls12_signature(message, certificate, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        self.usual.verify_tls13_signature(message, certificate, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.usual.supported_verify_schemes()
    }
}

/// Whether a certificate is refused for who vouches for it. Its dates are checked before that, so they hold.
fn is_only_its_issuer(error: &rustls::Error) -> bool {
    match error {
        rustls::Error::InvalidCertificate(CertificateError::UnknownIssuer) => true,
        rustls::Error::InvalidCertificate(CertificateError::Other(cause)) => {
            matches!(cause.0.downcast_ref(), Some(webpki::Error::CaUsedAsEndEntity))
        }
        _ => false,
    }
}

/// Whether a certificate has no list of names, and `host` as its common name, which curl and Node then take.
/// Searching its bytes is enough, since the user has vouched for every one of them.
fn is_named_in_subject_alone(certificate: &[u8], host: &str) -> bool {
    const NAME_LIST_ID: &[u8] = b"\x06\x03\x55\x1D\x11";
    const COMMON_NAME_ID: &[u8] = b"\x06\x03\x55\x04\x03";
    const UTF8_STRING: u8 = 0x0C;
    const PRINTABLE_STRING: u8 = 0x13;
    let has =
        |bytes: &[u8]| certificate.windows(bytes.len()).any(|window| window.eq_ignore_ascii_case(bytes));
    let has_name = |tag| has(&[COMMON_NAME_ID, &[tag, host.len() as u8], host.as_bytes()].concat());
    !has(NAME_LIST_ID) && (has_name(UTF8_STRING) || has_name(PRINTABLE_STRING))
}

fn invalid(file: &Path, why: &str) -> Error {
    let hint = "correct the file, or its path in `.goondanrc` or `.npmrc`";
    Error::new(Code::ConfigInvalid, format!("`{}` {why}", file.display()), hint)
}

fn unusable(why: &str) -> Error {
    let hint = "install the system's certificates, or set `SSL_CERT_FILE`";
    Error::new(Code::Network, format!("cannot set up TLS: {why}"), hint)
}
