//! The `headers` of an entry of `registries`. They are sent and redacted like credentials.

use super::{ResolvedCredential, Setting};
use crate::support::env::Env;
use crate::support::error::{Code, Error, Result};
use crate::support::secret::Secret;

/// Headers that control framing or which bytes are returned. Only gdn may set them.
const RESERVED: [&str; 11] = [
    "accept-encoding",
    "connection",
    "content-length",
    "expect",
    "host",
    "if-range",
    "proxy-authorization",
    "range",
    "te",
    "transfer-encoding",
    "upgrade",
];

/// One header, as it was written.
#[derive(Clone)]
pub(crate) struct Header {
    /// In lower case.
    pub(crate) name: String,
    pub(crate) setting: Setting,
}

impl Header {
    /// Checks the name. The error does not quote it, since it may be a whole header line with its
    /// secret.
    pub(super) fn new(name: &str, setting: Setting) -> Result<Self> {
        let name = name.to_ascii_lowercase();
        let is_allowed = |c: char| c.is_ascii_alphanumeric() || "!#$%&'*+-.^_`|~".contains(c);
        if name.is_empty() || !name.chars().all(is_allowed) {
            let hint = "write a name such as `X-Api-Key`, with no space or colon";
            return Err(Error::new(Code::ConfigInvalid, "a key of `headers` is not a header's name", hint));
        }
        if RESERVED.contains(&name.as_str()) {
            let message = format!("the header `{name}` cannot be configured, since gdn sets it itself");
            return Err(Error::new(Code::ConfigInvalid, message, "remove it"));
        }
        Ok(Self { name, setting })
    }

    pub(crate) fn is_authorization(&self) -> bool {
        self.name == "authorization"
    }

    /// Returns the value with its variables expanded. An unset variable is an error.
    pub(crate) fn value(&self, env: &Env) -> Result<Secret> {
        let text = self.setting.expand(env)?;
        if text.contains(char::is_control) {
            let message = format!("the header `{}` holds a control character", self.name);
            return Err(
                Error::new(Code::ConfigInvalid, message, "copy its value again").at(self.setting.place())
            );
        }
        Ok(Secret::new(text))
    }

    /// Returns the parts to redact: the values of its variables or, if it has none, its text after
    /// any scheme such as `Bearer`. Media types and API versions are not secret, and redacting them
    /// would corrupt responses that contain them.
    pub(crate) fn secrets(&self, env: &Env) -> Vec<ResolvedCredential> {
        let mut secrets = self.setting.variable_values(env);
        let is_public = self.name.starts_with("accept")
            || self.name.ends_with("version")
            || ["user-agent", "content-type", "cache-control"].contains(&self.name.as_str());
        if secrets.is_empty() && !is_public {
            secrets.extend(self.setting.expand(env).ok());
        }
        let without_scheme = |text: String| match text.split_once(' ') {
            Some((_, token)) if self.is_authorization() => token.trim().to_owned(),
            _ => text,
        };
        secrets
            .into_iter()
            .map(|text| ResolvedCredential { secret: Secret::new(without_scheme(text)), basic: None })
            .collect()
    }
}
