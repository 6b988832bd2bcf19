//! Writes the head of a request.

use gdn_base::model::url::Url;
use gdn_base::project::config::ResolvedCredential;
use gdn_base::supply::transport::{RawRequest, SendError};

use crate::transport::message::request_headers;

/// Returns the head of `request`.
///
/// A plain HTTP request is sent to an HTTP proxy with its absolute URL, since most proxies open tunnels only to port
/// 443.
pub(super) fn get(request: &RawRequest<'_>) -> Result<String, SendError> {
    let url = request.url;
    let (target, authorization) = match &request.route.proxy {
        Some(proxy) if proxy.socks.is_none() && !url.is_secure() => {
            (url.with_query(), proxy_authorization(&proxy.url))
        }
        _ => (url.target(), String::new()),
    };
    let mut head = format!("GET {target} HTTP/1.1\r\nHost: {}\r\n{authorization}", url.authority());
    for (name, value) in request_headers(request)? {
        head += &format!("{name}: {value}\r\n");
    }
    Ok(head + "\r\n")
}

/// Returns the request that asks `proxy` for a tunnel to `target`. It has none of the headers that are meant for
/// the target.
pub(super) fn connect(proxy: &Url, target: &Url) -> String {
    let address = format!("{}:{}", target.host(), target.port());
    let (version, authorization) = (env!("CARGO_PKG_VERSION"), proxy_authorization(proxy));
    format!(
        "CONNECT {address} HTTP/1.1\r\nHost: {address}\r\nUser-Agent: gdn/{version}\r\n\
         Proxy-Connection: Keep-Alive\r\n{authorization}\r\n"
    )
}

/// Returns the `Proxy-Authorization` line, or an empty string if the URL of `proxy` has no credentials.
fn proxy_authorization(proxy: &Url) -> String {
    let Some((user, password)) = proxy.user_and_password() else { return String::new() };
    format!("Proxy-Authorization: {}\r\n", ResolvedCredential::basic(&user, &password).header().expose())
}
