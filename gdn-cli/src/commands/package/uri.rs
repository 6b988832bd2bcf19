//! Percent-encodes a URL as RFC 3986 requires, for tools that are stricter than gdn.

use gdn_core::syntax::escape::percent_encoded;

/// Escapes every character that a URI may not have. The host stays as it is, since an IPv6 address has brackets.
pub(super) fn strict_uri(address: &str) -> String {
    let path_start = if address.starts_with("http") { address.match_indices('/').nth(2) } else { None };
    let (origin, rest) = address.split_at(path_start.map_or(0, |(at, _)| at));
    let escaped = percent_encoded(rest, "\"<>[\\]^`{|}");
    let mut parts = escaped.split('%');
    let start = origin.to_owned() + parts.next().unwrap_or_default();
    parts.fold(start, |uri, part| {
        let is_escape = part.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2;
        uri + if is_escape { "%" } else { "%25" } + part
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_the_host_keeps_its_brackets() {
        assert_eq!(super::strict_uri("http://[::1]/5%[1]%41"), "http://[::1]/5%25%5B1%5D%41");
        assert_eq!(super::strict_uri("file:a b/[c]"), "file:a%20b/%5Bc%5D");
    }
}
