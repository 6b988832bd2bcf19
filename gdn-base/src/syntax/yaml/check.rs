//! Reads typed fields out of a tree, gathering every fault with its line.

use crate::support::error::{Code, Error, Faults, Place, Result};
use crate::support::suggest;
use crate::support::warning::{Warning, Warnings};
use crate::syntax::node::{Entry, Node, Value};

/// Checks the nodes of one file. A `name` is a field's dotted path, such as `spec.entry`.
pub struct Checker<'a> {
    place: &'a Place,
    code: Code,
    faults: Faults,
}

impl<'a> Checker<'a> {
    /// Starts on the file at `place`, whose faults get `code`.
    pub fn new(place: &'a Place, code: Code) -> Self {
        Self { place, code, faults: Faults::default() }
    }

    /// Records a fault on `line`.
    pub fn fault(&mut self, line: usize, message: impl Into<String>, hint: impl Into<String>) {
        self.faults.push(Error::new(self.code, message, hint).at(&self.place.line(line)));
    }

    /// Returns the value of `result`, or records its error on `line` and returns `None`.
    pub fn record<T>(&mut self, line: usize, result: Result<T>) -> Option<T> {
        self.faults.record(result.map_err(|error| error.at(&self.place.line(line))))
    }

    /// Returns the field of `parent` that the last part of `name` names. Its absence is a fault.
    pub fn required<'n>(&mut self, parent: &'n Node, name: &str) -> Option<&'n Node> {
        let key = name.rsplit('.').next().unwrap_or(name);
        let found = parent.get(key);
        if found.is_none() && !self.faults.is_full() {
            let others =
                parent.entries().iter().map(|entry| entry.key.as_str()).filter(|&other| other != key);
            let hint = match suggest::nearest(key, others) {
                Some(near) => format!("rename `{near}` to `{key}`"),
                None => format!("add `{key}` with a value"),
            };
            let line = parent.entry(key).map_or(parent.start.line, |entry| entry.start.line);
            self.fault(line, format!("`{name}` is missing"), hint);
        }
        found
    }

    /// Returns the text of `node`. A number counts as the text that was written.
    pub fn text<'n>(&mut self, node: &'n Node, name: &str) -> Option<&'n str> {
        let text = node.as_text();
        if text.is_none() {
            self.wrong_type(node, name, "text", "write it as text in quotes");
        }
        text
    }

    /// Returns the text of a [required](Self::required) field.
    pub fn required_text<'n>(&mut self, parent: &'n Node, name: &str) -> Option<&'n str> {
        let node = self.required(parent, name)?;
        self.text(node, name)
    }

    /// Returns the text of `node`, read by `parse`.
    pub fn parsed<T>(&mut self, node: &Node, name: &str, parse: impl FnOnce(&str) -> Result<T>) -> Option<T> {
        let text = self.text(node, name)?;
        if self.faults.is_full() {
            return None;
        }
        self.record(node.start.line, parse(text))
    }

    /// Returns the text of a [required](Self::required) field, read by `parse`.
    pub fn required_parsed<T>(
        &mut self,
        parent: &Node,
        name: &str,
        parse: impl FnOnce(&str) -> Result<T>,
    ) -> Option<T> {
        let node = self.required(parent, name)?;
        self.parsed(node, name, parse)
    }

    /// Returns the whole number in `node`, which may be at most `max`.
    pub fn number(&mut self, node: &Node, name: &str, max: u64) -> Option<u64> {
        let hint = format!("write a whole number from 0 to {max}");
        let Some(text) = node.as_text() else {
            self.wrong_type(node, name, "a number", &hint);
            return None;
        };
        let number = text.parse().ok().filter(|&number| number <= max);
        if number.is_none() {
            self.fault(node.start.line, format!("`{name}` cannot be `{text}`"), hint);
        }
        number
    }

    /// Returns the value that the text of `node` names among `choices`.
    pub fn choice<T: Clone>(&mut self, node: &Node, name: &str, choices: &[(&str, T)]) -> Option<T> {
        let text = self.text(node, name)?;
        let found = choices.iter().find(|(word, _)| *word == text).map(|(_, value)| value.clone());
        if found.is_none() {
            let words: Vec<String> = choices.iter().map(|(word, _)| format!("`{word}`")).collect();
            self.fault(
                node.start.line,
                format!("`{name}` cannot be `{text}`"),
                format!("write {}", words.join(" or ")),
            );
        }
        found
    }

    /// Returns `node`, if it is a mapping.
    pub fn mapping<'n>(&mut self, node: &'n Node, name: &str) -> Option<&'n Node> {
        if matches!(node.value, Value::Map(_)) {
            return Some(node);
        }
        self.wrong_type(node, name, "a mapping", "write `key: value` lines, with a space after the colon");
        None
    }

    /// Returns the pairs of an optional mapping.
    pub fn entries<'n>(&mut self, node: Option<&'n Node>, name: &str) -> &'n [Entry] {
        node.and_then(|node| self.mapping(node, name)).map_or(&[], Node::entries)
    }

    /// Returns the items of an optional list, without the empty ones.
    pub fn items<'n>(&mut self, node: Option<&'n Node>, name: &str) -> Vec<&'n Node> {
        let Some(node) = node else { return Vec::new() };
        if !matches!(node.value, Value::List(_)) {
            self.wrong_type(node, name, "a list", "write each item on a line of its own, after `- `");
        }
        node.items().iter().filter(|item| !item.is_null()).collect()
    }

    /// Warns of the keys of `node` that are not `known`. `prefix` is its dotted path with a final dot.
    /// Keys that begin with `x-` or `.` are left alone: they are where people put anchors.
    pub fn warn_unknown(&self, node: &Node, prefix: &str, known: &[&str], warnings: &Warnings) {
        for Entry { key, start, .. } in node.entries() {
            if !known.contains(&key.as_str()) && !key.starts_with("x-") && !key.starts_with('.') {
                // In `{token:abc}` the value is part of the key, and must not be shown.
                let (key, hint) = match key.split_once(':') {
                    Some((key, _)) => (key, "put a space after its colon".to_owned()),
                    None => (key.as_str(), suggest::hint(key, known.iter().copied(), "it is ignored")),
                };
                warnings.push(
                    Warning::UnknownField,
                    format!("{}: unknown field `{prefix}{key}`; {hint}", self.place.line(start.line)),
                );
            }
        }
    }

    /// Fails with every recorded fault, or gives `value`. A value may be `None` only after a fault.
    pub fn finish<T>(self, value: Option<T>) -> Result<T> {
        self.faults.finish()?;
        value
            .ok_or_else(|| Error::new(self.code, "the file is incomplete", "correct the file").at(self.place))
    }

    fn wrong_type(&mut self, node: &Node, name: &str, wanted: &str, hint: &str) {
        let found = match node.value {
            Value::Null => "empty",
            Value::Bool(_) => "a boolean",
            Value::Number(_) => "a number",
            Value::String(_) => "text",
            Value::List(_) => "a list",
            Value::Map(_) => "a mapping",
        };
        // A name such as "the manifest" is prose, not a field.
        let name = if name.contains(' ') { name.to_owned() } else { format!("`{name}`") };
        self.fault(node.start.line, format!("{name} must be {wanted}, but is {found}"), hint);
    }
}
