//! Makes untrusted text safe to print.

/// Escapes control and direction-changing characters, which could rewrite a terminal or a `cargo::` line.
pub fn printable(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    for c in text.chars() {
        if is_unprintable(c) { out.extend(c.escape_default()) } else { out.push(c) }
    }
    out
}

/// Returns whether [`printable`] escapes `c`.
pub fn is_unprintable(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

/// Cuts the middle out of a very long `text`, such as a message that quotes a huge value.
pub(crate) fn shortened(text: String) -> String {
    const KEPT: usize = 4000;
    if text.len() <= 2 * KEPT {
        return text;
    }
    let boundary_from = |start: usize| (start..).find(|&at| text.is_char_boundary(at)).unwrap_or(text.len());
    let (head, tail) = (boundary_from(KEPT), boundary_from(text.len() - KEPT));
    format!("{}…{}", &text[..head], &text[tail..])
}
