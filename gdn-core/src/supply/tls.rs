//! Which certificates are trusted. Both transports take their TLS settings from here.

use std::sync::Arc;

use rustls::{ClientConfig, RootCertStore};

use super::transport::Route;
use crate::support::error::{Code, Error, Result};

/// The settings for connections by `route`. The system's authorities are trusted, or else those in
/// `SSL_CERT_FILE` and `SSL_CERT_DIR`, on every platform.
pub fn client_config(route: &Route) -> Result<ClientConfig> {
    let mut roots = RootCertStore::empty();
    if route.needs_tls {
        let found = rustls_native_certs::load_native_certs();
        roots.add_parsable_certificates(found.certs);
        if roots.is_empty() {
            let why = found.errors.first().map_or_else(|| "none was found".to_owned(), ToString::to_string);
            return Err(unusable(&format!("there is no certificate to trust: {why}")));
        }
    }
    #[allow(deprecated, reason = "rustls prefers aws-lc, which doubles the time of every user's first build")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let builder = ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .map_err(|cause| unusable(&cause.to_string()))?;
    Ok(builder.with_root_certificates(roots).with_no_client_auth())
}

fn unusable(why: &str) -> Error {
    let hint = "install the system's certificates, or set `SSL_CERT_FILE`";
    Error::new(Code::Network, format!("cannot set up TLS: {why}"), hint)
}
