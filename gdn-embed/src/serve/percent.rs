//! Percent-encodes and decodes file paths.

use core::fmt::Write;
use std::string::String;
use std::vec::Vec;

/// Decodes `encoded` and appends it to `prefix`. Returns `None` for invalid UTF-8 or an encoded `/`.
pub(super) fn decode(prefix: &str, encoded: &str) -> Option<String> {
    let digit = |byte: &u8| char::from(*byte).to_digit(16);
    let mut path = Vec::with_capacity(prefix.len() + encoded.len() + "/index.html".len());
    path.extend_from_slice(prefix.as_bytes());
    let mut rest = encoded.as_bytes();
    while let [first, tail @ ..] = rest {
        let escape = match rest {
            [b'%', high, low, tail @ ..] => digit(high).zip(digit(low)).map(|digits| (digits, tail)),
            _ => None,
        };
        if let Some(((high, low), tail)) = escape {
            // Decoding `%2F` to `/` would let a request bypass a router's guard on a folder.
            path.push(Some((high << 4 | low) as u8).filter(|byte| *byte != b'/')?);
            rest = tail;
        } else {
            path.push(*first);
            rest = tail;
        }
    }
    String::from_utf8(path).ok()
}

/// Percent-encodes every character of `path` that is special in a URL or in HTML.
pub(super) fn encode(path: &str) -> String {
    encode_except(path, "/-._~@")
}

/// Percent-encodes `path`, except for ASCII letters, digits and the characters in `kept`.
pub(super) fn encode_except(path: &str, kept: &str) -> String {
    let mut encoded = String::with_capacity(path.len());
    for byte in path.bytes() {
        if byte.is_ascii_alphanumeric() || kept.as_bytes().contains(&byte) {
            encoded.push(byte.into());
        } else {
            _ = write!(encoded, "%{byte:02X}");
        }
    }
    encoded
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_path_comes_back_from_its_address() {
        let mut random = fastrand::Rng::with_seed(3);
        let pieces = ["a", "/", "%", "2F", "%2f", "é", "漢", " ", "?", "#", "\"", "<", "&", "+", "\n", "."];
        for _ in 0..2000 {
            let path: String = (0..random.usize(..9)).map(|_| random.choice(pieces).unwrap()).collect();
            let encoded = encode(&path);
            assert!(!encoded.contains(['?', '#', '"', '<', '&', ' ', '\n']) && encoded.is_ascii());
            assert_eq!(decode("", &encoded).as_ref(), Some(&path));
            // Decoding arbitrary text never adds a separator.
            assert!(decode("", &path).is_none_or(|it| it.matches('/').count() == path.matches('/').count()));
        }
    }
}
