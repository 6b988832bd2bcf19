//! Parses INI as npm does for an `.npmrc`. It never fails: a line that is not a setting is skipped.

use crate::syntax::json;

/// One `key = value` line.
pub struct Pair {
    /// Its key, without quotes.
    pub key: String,
    /// Its value, without quotes or a comment.
    pub value: String,
    /// Its line, from 1.
    pub line: usize,
}

/// Returns the settings before the first `[section]`, in order. npm ignores those after it.
pub fn pairs(text: &str) -> Vec<Pair> {
    let lines =
        text.lines().zip(1..).flat_map(|(line, number)| line.split('\r').map(move |part| (part, number)));
    let is_section = |line: &str| line.starts_with('[') && line.trim_end().ends_with(']');
    let pair = |(text, line): (&str, usize)| {
        if text.trim_start().starts_with([';', '#']) {
            return None;
        }
        let (key, value) = text.split_once('=')?;
        Some(Pair { key: unquoted(key), value: unquoted(value), line })
    };
    lines.take_while(|(line, _)| !is_section(line)).filter_map(pair).collect()
}

fn unquoted(text: &str) -> String {
    let text = text.trim();
    let inside = |quote: char| text.strip_prefix(quote)?.strip_suffix(quote);
    let as_json = |text: &str| json::parse_text(text).ok().and_then(|node| node.as_str().map(str::to_owned));
    if let Some(inner) = inside('\'') {
        return as_json(inner).unwrap_or_else(|| inner.to_owned());
    }
    if let Some(inner) = inside('"') {
        // A quoted Windows path is not valid JSON. npm would keep the quotes, but users do not intend that.
        return as_json(text).unwrap_or_else(|| inner.to_owned());
    }
    let (mut out, mut chars) = (String::new(), text.chars().peekable());
    while let Some(c) = chars.next_if(|c| !matches!(c, ';' | '#')) {
        let escaped = if c == '\\' { chars.next_if(|next| matches!(next, '\\' | ';' | '#')) } else { None };
        out.push(escaped.unwrap_or(c));
    }
    // Quotes before a comment are dropped too.
    let out = out.trim();
    let bare = ['"', '\''].into_iter().find_map(|quote| out.strip_prefix(quote)?.strip_suffix(quote));
    bare.unwrap_or(out).to_owned()
}
