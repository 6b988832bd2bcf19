//! `http:` and `https:` URLs, read as the URL Standard does. The url crate would bring Unicode's tables, and some
//! twenty crates, into every user's build.

mod file;
mod host;

use std::fmt;

pub use file::file_path;

use crate::support::error::{Code, Error, Result};
use crate::syntax::escape::{percent_decoded, percent_encoded};

/// A URL in its normal form, without its fragment. It is shown without its user and its query, which may hold
/// credentials.
#[derive(Clone, PartialEq, Eq)]
pub struct Url {
    is_secure: bool,
    /// `user` or `user:password`, percent-encoded.
    user_info: Option<String>,
    host: String,
    port: u16,
    path: String,
    query: Option<String>,
}

impl Url {
    /// Reads a URL. Returns `None` when `text` is not one, or has another scheme.
    pub fn parse(text: &str) -> Option<Self> {
        let parts = Parts::new(text);
        Self::from_authority(parts.is_secure()?, &parts)
    }

    /// Parses a URL that a user configured, and returns an error if it is invalid.
    pub fn configured(text: &str) -> Result<Self> {
        Self::parse(text).ok_or_else(|| {
            let message = format!("`{}` is not a valid URL", redacted_url(text));
            Error::new(Code::ConfigInvalid, message, "correct the address")
        })
    }

    /// Resolves a link or a redirect against this URL. Returns `None` unless the result is a valid
    /// HTTP or HTTPS URL.
    pub fn join(&self, reference: &str) -> Option<Self> {
        let parts = Parts::new(reference);
        let is_secure = if parts.scheme.is_some() { parts.is_secure()? } else { self.is_secure };
        if is_secure != self.is_secure || parts.rest.starts_with("//") {
            return Self::from_authority(is_secure, &parts);
        }
        if parts.rest.is_empty() {
            return Some(Self { query: parts.query.or_else(|| self.query.clone()), ..self.clone() });
        }
        let folder = if parts.rest.starts_with('/') { "" } else { self.folder() };
        let path = normal_path(&format!("{folder}{}", parts.rest));
        Some(Self { path, query: parts.query, ..self.clone() })
    }

    /// Returns whether it is `https:`.
    pub fn is_secure(&self) -> bool {
        self.is_secure
    }

    /// Returns `http` or `https`.
    pub fn scheme(&self) -> &'static str {
        if self.is_secure { "https" } else { "http" }
    }

    /// Returns a name in lower-case ASCII, an IPv4 address, or an IPv6 address in brackets.
    pub fn host(&self) -> &str {
        &self.host
    }

    /// Returns the port, or the scheme's default port.
    pub fn port(&self) -> u16 {
        self.port
    }

    /// Returns the host, with the port unless that is the scheme's own.
    pub fn authority(&self) -> String {
        if self.port == default_port(self.is_secure) {
            self.host.clone()
        } else {
            format!("{}:{}", self.host, self.port)
        }
    }

    /// Returns the scheme and the authority, such as `https://example.com`.
    pub fn origin(&self) -> String {
        format!("{}://{}", self.scheme(), self.authority())
    }

    /// Returns its path, percent-encoded. It begins with a slash.
    pub fn path(&self) -> &str {
        &self.path
    }

    /// Returns its path up to the last slash, which is included.
    pub fn folder(&self) -> &str {
        self.path.trim_end_matches(|c| c != '/')
    }

    /// Returns the request target: the path and the query.
    pub fn target(&self) -> String {
        self.query.as_ref().map_or_else(|| self.path.clone(), |query| format!("{}?{query}", self.path))
    }

    /// Returns the URL with its query, but without its user.
    pub fn with_query(&self) -> String {
        self.origin() + &self.target()
    }

    /// Returns `user` or `user:password`, percent-encoded.
    pub fn user_info(&self) -> Option<&str> {
        self.user_info.as_deref()
    }

    /// Returns its user and its password, decoded.
    pub fn user_and_password(&self) -> Option<(String, String)> {
        let info = self.user_info()?;
        let (user, password) = info.split_once(':').unwrap_or((info, ""));
        Some((percent_decoded(user), percent_decoded(password)))
    }

    fn from_authority(is_secure: bool, parts: &Parts) -> Option<Self> {
        let rest = parts.rest.trim_start_matches('/');
        let (authority, path) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
        let (user_info, address) = authority.rsplit_once('@').unwrap_or(("", authority));
        // A colon inside brackets belongs to an IPv6 address.
        let (host, port) = match address.rsplit_once(':') {
            Some(host_and_port) if !address.ends_with(']') => host_and_port,
            _ => (address, ""),
        };
        let port = match port {
            "" => default_port(is_secure),
            signed if signed.starts_with('+') => return None,
            digits => digits.parse().ok()?,
        };
        Some(Self {
            is_secure,
            user_info: (!matches!(user_info, "" | ":")).then(|| percent_encoded(user_info, "\"<>`{}@[]^|;=")),
            host: host::canonical(host)?,
            port,
            path: normal_path(path),
            query: parts.query.clone(),
        })
    }
}

impl fmt::Display for Url {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.origin(), self.path)
    }
}

impl fmt::Debug for Url {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Returns a URL without the parts that may hold a credential: user information, query and fragment.
pub fn redacted_url(url: &str) -> String {
    let without_query = |text| str::split(text, ['?', '#']).next().unwrap_or_default();
    let Some((scheme, rest)) = url.split_once("://").filter(|(scheme, _)| !scheme.contains(['?', '#']))
    else {
        return without_query(url).to_owned();
    };
    let authority = rest.split(['/', '?', '#']).next().unwrap_or_default();
    // Text after the colon that is not a port is the start of a password with a `/`, `?` or `#` in it.
    let after_host = authority.rsplit(['@', ']']).next().and_then(|host| host.split_once(':'));
    let is_cut_short = after_host.is_some_and(|(_, port)| port.parse::<u16>().is_err());
    let user_end = if is_cut_short { rest.rfind('@') } else { authority.rfind('@') };
    format!("{scheme}://{}", without_query(&rest[user_end.map_or(0, |at| at + 1)..]))
}

/// Returns whether `text` begins with `http://` or `https://`.
pub fn is_http(text: &str) -> bool {
    let scheme = text.split_once("://").map_or("", |(scheme, _)| scheme);
    scheme.eq_ignore_ascii_case("http") || scheme.eq_ignore_ascii_case("https")
}

/// A URL or a relative reference, split at its scheme and its query.
struct Parts {
    /// In lower case.
    scheme: Option<String>,
    /// The authority and the path, with every backslash as a slash.
    rest: String,
    query: Option<String>,
}

impl Parts {
    fn new(text: &str) -> Self {
        let text = text.trim_matches(|c| c <= ' ').replace(['\t', '\n', '\r'], "");
        let text = text.split('#').next().unwrap_or_default();
        let (before, query) =
            text.split_once('?').map_or((text, None), |(before, query)| (before, Some(query)));
        let is_scheme = |word: &str| {
            word.starts_with(|c: char| c.is_ascii_alphabetic())
                && word.chars().all(|c| c.is_ascii_alphanumeric() || "+-.".contains(c))
        };
        let (scheme, rest) = match before.split_once(':') {
            Some((scheme, rest)) if is_scheme(scheme) => (Some(scheme.to_ascii_lowercase()), rest),
            _ => (None, before),
        };
        Self {
            scheme,
            rest: rest.replace('\\', "/"),
            query: query.map(|query| percent_encoded(query, "\"<>'")),
        }
    }

    /// `None` unless the scheme is `http` or `https`.
    fn is_secure(&self) -> Option<bool> {
        self.scheme.as_deref().filter(|scheme| matches!(*scheme, "http" | "https")).map(|it| it == "https")
    }
}

fn default_port(is_secure: bool) -> u16 {
    if is_secure { 443 } else { 80 }
}

/// Returns an absolute or empty `path`, percent-encoded and without `.` and `..`, however those are spelt.
fn normal_path(path: &str) -> String {
    let mut kept = Vec::new();
    let mut segments = path.split('/').skip(1).peekable();
    while let Some(segment) = segments.next() {
        match segment.to_ascii_lowercase().replace("%2e", ".").as_str() {
            "." => {}
            ".." => drop(kept.pop()),
            _ => {
                kept.push(percent_encoded(segment, "\"<>`{}"));
                continue;
            }
        }
        if segments.peek().is_none() {
            kept.push(String::new());
        }
    }
    format!("/{}", kept.join("/"))
}
