//! Writes JSON by hand, since a library's order of keys depends on its features. Lists and objects take values that are
//! already JSON.

use gdn_core::syntax::escape::quoted;

pub(super) fn nullable(value: Option<impl ToString>) -> String {
    value.map_or_else(|| "null".to_owned(), |value| quoted(&value.to_string()))
}

pub(super) fn object(fields: &[(&str, String)]) -> String {
    braces(fields.iter().map(|(key, value)| field(key, value)))
}

pub(super) fn field(key: &str, json: &str) -> String {
    format!("{}: {json}", quoted(key))
}

pub(super) fn braces(fields: impl Iterator<Item = String>) -> String {
    format!("{{{}}}", fields.collect::<Vec<_>>().join(", "))
}

pub(super) fn list(items: impl Iterator<Item = String>) -> String {
    format!("[{}]", items.collect::<Vec<_>>().join(", "))
}

/// Returns a list with an item on each line.
pub(super) fn lines(items: impl Iterator<Item = String>) -> String {
    let items: Vec<String> = items.collect();
    if items.is_empty() { "[]".to_owned() } else { format!("[\n    {}\n  ]", items.join(",\n    ")) }
}
