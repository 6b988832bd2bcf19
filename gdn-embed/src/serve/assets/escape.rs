//! Escapes for the text that is written into a page.

use core::fmt::Write;
use std::string::String;

/// Returns `text` as a JSON string that cannot end a `script` element, or open a comment in one.
pub(super) fn json(text: &str) -> String {
    let mut out = String::with_capacity(text.len() + 2);
    out.push('"');
    for c in text.chars() {
        match c {
            '"' | '\\' => out.extend(['\\', c]),
            '\0'..' ' | '<' | '>' | '&' | '\'' | '\u{2028}' | '\u{2029}' => {
                _ = write!(out, "\\u{:04x}", u32::from(c));
            }
            _ => out.push(c),
        }
    }
    out.push('"');
    out
}

/// Escapes `text` for use in a quoted HTML attribute.
pub(super) fn attribute(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '&' => out.push_str("&amp;"),
            '"' => out.push_str("&quot;"),
            '\'' => out.push_str("&#39;"),
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            _ => out.push(c),
        }
    }
    out
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_text_comes_back_from_its_json_and_holds_no_markup() {
        let mut random = fastrand::Rng::with_seed(4);
        let pieces = ["a", "</script>", "<!--", "\"", "\\", "\n", "\0", "&", "'", "\u{2028}", "é", "😀"];
        for _ in 0..500 {
            let text: String = (0..random.usize(..6)).map(|_| random.choice(pieces).unwrap()).collect();
            assert_eq!(serde_json::from_str::<String>(&json(&text)).unwrap(), text);
            assert!(!json(&text).contains(['<', '>', '&', '\n']));
            assert!(!attribute(&text).contains(['<', '>', '"', '\'']));
        }
    }
}
