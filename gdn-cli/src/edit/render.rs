//! Writes new values as YAML.

use gdn_core::syntax::escape::quoted;
use serde_json::Value;

/// Renders `text` as a scalar. `like` is the first byte of a neighbouring scalar, whose quoting style is copied where
/// that is safe.
pub(super) fn scalar(text: &str, like: u8) -> String {
    let is_word = text.starts_with(|c: char| c.is_ascii_alphabetic())
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_./@^~".contains(&byte))
        && !["null", "true", "false", "yes", "no", "on", "off", "y", "n"]
            .contains(&text.to_ascii_lowercase().as_str());
    match like {
        b'\'' if !text.contains(|c: char| c == '\'' || gdn_core::support::printable::is_unprintable(c)) => {
            format!("'{text}'")
        }
        _ if is_word && like.is_ascii_alphanumeric() => text.to_owned(),
        _ => quoted(text),
    }
}

/// Renders `value` in flow style, on one line.
pub(super) fn flow(value: &Value, like: u8) -> String {
    match value {
        Value::String(text) => scalar(text, like),
        Value::Array(items) => {
            format!("[{}]", items.iter().map(|item| flow(item, like)).collect::<Vec<_>>().join(", "))
        }
        Value::Object(map) => {
            let pairs: Vec<String> = map
                .iter()
                .map(|(key, value)| format!("{}: {}", scalar(key, like), flow(value, like)))
                .collect();
            format!("{{{}}}", pairs.join(", "))
        }
        other => other.to_string(),
    }
}

/// Returns whether `value` is written in block style, on its own lines.
pub(super) fn is_block(value: &Value) -> bool {
    value.as_array().is_some_and(|items| !items.is_empty())
        || value.as_object().is_some_and(|map| !map.is_empty())
}

/// Renders `value` in block style, indented by `indent` and by `step` more for each level.
pub(super) fn block(value: &Value, indent: usize, step: usize) -> String {
    let margin = " ".repeat(indent);
    match value {
        Value::Object(map) if !map.is_empty() => {
            let entry = |(key, value): (&String, &Value)| match is_block(value) {
                true => format!("{margin}{}:\n{}", scalar(key, b'a'), block(value, indent + step, step)),
                false => format!("{margin}{}: {}\n", scalar(key, b'a'), flow(value, b'"')),
            };
            map.iter().map(entry).collect()
        }
        Value::Array(items) if !items.is_empty() => items
            .iter()
            .map(|item| format!("{margin}- {}", block(item, indent + 2, step).trim_start()))
            .collect(),
        _ => format!("{margin}{}\n", flow(value, b'"')),
    }
}
