//! Credentials and TLS certificates.

use std::path::PathBuf;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::Setting;
use crate::support::env::Env;
use crate::support::error::{Code, Error, Place, Result};
use crate::support::secret::Secret;

/// A credential as it was written.
#[derive(Clone)]
pub enum Credential {
    /// A bearer token.
    Token(Setting),
    /// Basic authentication.
    Basic {
        /// The user's name.
        username: Setting,
        /// The password.
        password: Setting,
    },
}

/// A credential with its variables looked up.
pub struct ResolvedCredential {
    /// The token or the password.
    pub secret: Secret,
    /// For Basic authentication, `user:password` in base64.
    pub basic: Option<Secret>,
}

/// The TLS files for one server.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Certificates {
    /// Authorities that are trusted besides the system's.
    pub authorities: Vec<Pem>,
    /// Whether the system's authorities are trusted. They are, unless `SSL_CERT_FILE` or
    /// `SSL_CERT_DIR` replaces them.
    pub trusts_system: bool,
    /// The client certificate to present.
    pub client: Option<ClientCertificate>,
}

/// Certificates in PEM form.
#[derive(Clone, PartialEq, Eq)]
pub enum Pem {
    /// In a file.
    File(PathBuf),
    /// Written into an `.npmrc`.
    Text(String),
}

/// The two PEM files of a client certificate, which may be one and the same.
#[derive(Clone, PartialEq, Eq)]
pub struct ClientCertificate {
    /// The certificate, and any that lead to its authority.
    pub chain: PathBuf,
    /// Its private key.
    pub key: PathBuf,
}

impl Credential {
    /// Returns where it was written.
    pub fn place(&self) -> &Place {
        let (Self::Token(secret) | Self::Basic { password: secret, .. }) = self;
        secret.place()
    }

    /// Says which of its variables is unset, if one is.
    pub(super) fn unset_variable(&self, env: &Env) -> Option<String> {
        match self {
            Self::Token(token) => token.unset_variable(env),
            Self::Basic { username, password } => {
                username.unset_variable(env).or_else(|| password.unset_variable(env))
            }
        }
    }

    /// Expands its variables. An unset variable is an error.
    pub fn resolve(&self, env: &Env) -> Result<ResolvedCredential> {
        match self {
            Self::Token(token) => {
                let text = token.expand(env)?;
                if text.contains(char::is_control) {
                    let message = "the token holds a control character";
                    return Err(
                        Error::new(Code::ConfigInvalid, message, "copy the token again").at(token.place())
                    );
                }
                Ok(ResolvedCredential { secret: Secret::new(text), basic: None })
            }
            Self::Basic { username, password } => {
                Ok(ResolvedCredential::basic(&username.expand(env)?, &password.expand(env)?))
            }
        }
    }
}

impl ResolvedCredential {
    /// Creates a credential for Basic authentication.
    pub fn basic(username: &str, password: &str) -> Self {
        let pair = STANDARD.encode(format!("{username}:{password}"));
        Self { secret: Secret::new(password), basic: Some(Secret::new(pair)) }
    }

    /// Returns the value of an `Authorization` header.
    pub fn header(&self) -> Secret {
        Secret::new(match &self.basic {
            Some(pair) => format!("Basic {}", pair.expose()),
            None => format!("Bearer {}", self.secret.expose()),
        })
    }
}
