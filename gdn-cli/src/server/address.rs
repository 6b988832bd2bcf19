//! Works out the server's public URL. It is never stored, so the folder can move.

use std::net::SocketAddr;

use axum::http::HeaderMap;

/// The value of the `Vary` header: the request headers that a response may depend on.
pub(super) const VARIES_BY: &str = "authorization, x-forwarded-host, x-forwarded-prefix, x-forwarded-proto";

pub(crate) struct Address {
    pub(crate) local: SocketAddr,
    /// What every request's path begins with: empty, or `/a/b`.
    pub(crate) prefix: String,
    /// The base URL of every link, with no final slash. Without it, the base is taken from each request's headers.
    pub(crate) public_url: Option<String>,
}

impl Address {
    /// Returns whether `text` is an absolute path that needs no escaping in a URL.
    pub(crate) fn is_prefix(text: &str) -> bool {
        text.starts_with('/') && is_made_of(text, b"/-._~%@")
    }

    /// Returns a request's path without the prefix, or `None` when it lies outside.
    pub(super) fn own_path<'a>(&self, path: &'a str) -> Option<&'a str> {
        path.strip_prefix(&self.prefix).filter(|rest| rest.is_empty() || rest.starts_with('/'))
    }

    /// Returns the base URL for links in the response to a request.
    pub(super) fn base(&self, headers: &HeaderMap) -> String {
        if let Some(url) = &self.public_url {
            return url.clone();
        }
        // Each proxy appends its own value; the first is the client's view.
        let first = |name: &str| Some(headers.get(name)?.to_str().ok()?.split(',').next()?.trim());
        let scheme = first("x-forwarded-proto").filter(|&scheme| scheme == "https").unwrap_or("http");
        let forwarded_prefix =
            first("x-forwarded-prefix").filter(|path| Self::is_prefix(path)).unwrap_or_default();
        let prefix =
            if self.prefix.is_empty() { forwarded_prefix.trim_end_matches('/') } else { &self.prefix };
        match ["x-forwarded-host", "host"]
            .into_iter()
            .filter_map(first)
            .find(|host| is_made_of(host, b"-._:[]"))
        {
            Some(host) => format!("{scheme}://{host}{prefix}"),
            None => format!("{scheme}://{}{prefix}", self.local),
        }
    }
}

fn is_made_of(text: &str, punctuation: &[u8]) -> bool {
    (1..256).contains(&text.len())
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || punctuation.contains(&byte))
}
