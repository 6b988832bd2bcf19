//! The tree that YAML and JSON are read into.

use std::collections::HashMap;

use crate::syntax::escape::quoted;

/// Where something begins in a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    /// The line, from 1.
    pub line: usize,
    /// The column, in characters from 0.
    pub column: usize,
}

/// A value with its place. Aliases and merge keys are already expanded.
#[derive(Clone, Debug, Default)]
pub struct Node {
    /// What it is.
    pub value: Value,
    /// Where it begins.
    pub start: Position,
}

/// A YAML value.
#[derive(Clone, Debug, Default)]
pub enum Value {
    /// Nothing.
    #[default]
    Null,
    /// `true` or `false`.
    Bool(bool),
    /// A number as it was written, so that `1.10` does not become `1.1`.
    Number(String),
    /// Text.
    String(String),
    /// A sequence.
    List(Vec<Node>),
    /// A mapping, in the order of the file.
    Map(Vec<Entry>),
}

/// One pair of a mapping.
#[derive(Clone, Debug)]
pub struct Entry {
    /// The key, as text.
    pub key: String,
    /// Where the key begins.
    pub start: Position,
    /// The value.
    pub value: Node,
}

impl Node {
    /// Returns a mapping with no entries.
    pub fn empty_map() -> Self {
        Self { value: Value::Map(Vec::new()), start: Position::default() }
    }

    /// Returns the value under `key`. A key with no value counts as absent.
    pub fn get(&self, key: &str) -> Option<&Self> {
        self.entry(key).map(|entry| &entry.value).filter(|node| !node.is_null())
    }

    /// Returns the string under `key`.
    pub fn str_at(&self, key: &str) -> Option<&str> {
        self.get(key)?.as_str()
    }

    /// Returns the pair with `key`, also when it has no value.
    pub fn entry(&self, key: &str) -> Option<&Entry> {
        self.entries().iter().find(|entry| entry.key == key)
    }

    /// Returns the pairs of a mapping; none for anything else.
    pub fn entries(&self) -> &[Entry] {
        if let Value::Map(entries) = &self.value { entries } else { &[] }
    }

    /// Returns the items of a sequence; none for anything else.
    pub fn items(&self) -> &[Self] {
        if let Value::List(items) = &self.value { items } else { &[] }
    }

    /// Returns the text of a string.
    pub fn as_str(&self) -> Option<&str> {
        if let Value::String(text) = &self.value { Some(text) } else { None }
    }

    /// Returns the text of a string, or a number as it was written.
    pub fn as_text(&self) -> Option<&str> {
        if let Value::String(text) | Value::Number(text) = &self.value { Some(text) } else { None }
    }

    /// Returns the value of `true` or `false`.
    pub fn as_bool(&self) -> Option<bool> {
        if let Value::Bool(value) = self.value { Some(value) } else { None }
    }

    /// Returns whether it is a sequence.
    pub fn is_list(&self) -> bool {
        matches!(self.value, Value::List(_))
    }

    /// Returns whether there is no value.
    pub fn is_null(&self) -> bool {
        matches!(self.value, Value::Null)
    }

    /// Merges `over` into this node. Maps are merged recursively, and any other value is replaced.
    pub fn merge(&mut self, over: &Self) {
        let (Value::Map(entries), Value::Map(over_entries)) = (&mut self.value, &over.value) else {
            return self.clone_from(over);
        };
        let indices: HashMap<String, usize> =
            entries.iter().map(|entry| entry.key.clone()).zip(0..).collect();
        for entry in over_entries {
            match indices.get(&entry.key) {
                Some(&index) => entries[index].value.merge(&entry.value),
                None => entries.push(entry.clone()),
            }
        }
    }

    /// Returns its size as counted against `limits.yamlSize`.
    pub fn weight(&self) -> u64 {
        let inner = self.items().iter().map(Self::weight);
        let inner = inner.chain(self.entries().iter().map(|entry| cost(&entry.key) + entry.value.weight()));
        cost(self.as_text().unwrap_or_default()) + inner.sum::<u64>()
    }

    /// Returns compact JSON, with keys in the order of the file.
    pub fn to_json(&self) -> String {
        let mut out = String::new();
        self.write_json(&mut out);
        out
    }

    fn write_json(&self, out: &mut String) {
        match &self.value {
            Value::Null => out.push_str("null"),
            Value::Bool(value) => out.push_str(if *value { "true" } else { "false" }),
            Value::Number(text) => out.push_str(&json_number(text).unwrap_or_else(|| quoted(text))),
            Value::String(text) => out.push_str(&quoted(text)),
            Value::List(items) => {
                out.push('[');
                for (index, item) in items.iter().enumerate() {
                    out.push_str(if index == 0 { "" } else { "," });
                    item.write_json(out);
                }
                out.push(']');
            }
            Value::Map(entries) => {
                out.push('{');
                for (index, entry) in entries.iter().enumerate() {
                    out.push_str(if index == 0 { "" } else { "," });
                    out.push_str(&quoted(&entry.key));
                    out.push(':');
                    entry.value.write_json(out);
                }
                out.push('}');
            }
        }
    }
}

/// Returns the size of one value with this text, as counted against `limits.yamlSize`. The minimum per value bounds the
/// memory of the tree.
pub(super) fn cost(text: &str) -> u64 {
    text.len().max(16) as u64
}

/// Returns the JSON spelling of a YAML 1.2 number. `007`, `.inf` and what overflows an `f64` are not numbers, since
/// JSON or its readers would change or refuse them.
pub(super) fn json_number(text: &str) -> Option<String> {
    for (prefix, radix) in [("0x", 16), ("0o", 8)] {
        if let Some(digits) = text.strip_prefix(prefix).filter(|digits| !digits.starts_with('+')) {
            return u64::from_str_radix(digits, radix).ok().map(|value| value.to_string());
        }
    }
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    if !unsigned.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
        return None;
    }
    let value = text.parse::<f64>().ok().filter(|value| value.is_finite())?;
    if unsigned.bytes().all(|byte| byte.is_ascii_digit()) {
        return (unsigned == "0" || !unsigned.starts_with('0'))
            .then(|| text.trim_start_matches('+').to_owned());
    }
    Some(format!("{value:?}"))
}

#[cfg(test)]
mod tests {
    use super::json_number;

    #[test]
    fn an_integer_is_a_number_only_if_json_readers_can_hold_it() {
        assert_eq!(json_number(&"9".repeat(308)), Some("9".repeat(308)));
        assert_eq!(json_number(&"9".repeat(309)), None);
    }
}
