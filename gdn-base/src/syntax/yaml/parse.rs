//! Builds the tree from parser events. An alias is checked against the limits before it is expanded.

use std::cell::Cell;
use std::collections::{HashMap, HashSet};

use granit_parser::{Event, Options, Parser, ScalarStyle, Tag};

use super::explain;
use crate::support::error::{Code, Error, Place, Result};
use crate::support::limits::{Limit, Limits};
use crate::syntax::encoding::Text;
use crate::syntax::node::{Entry, Node, Position, Value, cost, json_number};

/// Returns the documents of a file, without the empty ones. Faults other than exceeded limits get `code`.
pub fn documents(bytes: &[u8], place: &Place, code: Code, limits: Limits) -> Result<Vec<Node>> {
    if bytes.len() as u64 > limits.yaml_size {
        return Err(limits.exceeded(Limit::YamlSize, "the YAML file is too large").at(place));
    }
    let mut text = Text::decode(bytes, place, code)?.content;
    // The value of a final block scalar must not depend on whether the editor added a final newline.
    if !text.ends_with('\n') {
        text.push('\n');
    }
    read(&text, place, code, limits)
}

/// Returns the only document of a file; a null node when the file is empty.
pub fn single_document(bytes: &[u8], place: &Place, code: Code, limits: Limits) -> Result<Node> {
    let mut documents = documents(bytes, place, code, limits)?;
    if let Some(second) = documents.get(1) {
        let error =
            Error::new(code, "the file holds more than one YAML document", "keep one document in this file");
        return Err(error.at(&place.line(second.start.line)));
    }
    Ok(documents.pop().unwrap_or(Node { value: Value::Null, start: Position { line: 1, column: 0 } }))
}

fn read(text: &str, place: &Place, code: Code, limits: Limits) -> Result<Vec<Node>> {
    // The scanner buffers a whole `[…]` or `{…}` before its first event, so its lookahead counts against the limit too.
    let lookahead_cost = Cell::new(0);
    let metered = text.chars().take_while(|c| {
        if matches!(
            c,
            ',' | '[' | ']' | '{' | '}' | ':' | '?' | '&' | '*' | '!' | '"' | '\'' | '-' | '#' | '%' | '.'
        ) {
            lookahead_cost.set(lookahead_cost.get() + cost(""));
        }
        lookahead_cost.get() <= limits.yaml_size
    });
    let mut builder =
        Builder { code, limits, spent: 0, open: Vec::new(), anchors: HashMap::new(), done: Vec::new() };
    // `Builder` enforces the configurable depth limit, so the parser's own is turned off.
    let mut options = Options::default();
    options.block_nesting_limit = usize::MAX;
    // Another crate may turn on the parser's `comments` feature, under which it refuses a long run of comments.
    options.emit_comments = false;
    for event in Parser::new_from_iter_with_options(metered, options) {
        if lookahead_cost.replace(0) > limits.yaml_size {
            return Err(limits.exceeded(Limit::YamlSize, "the YAML file has too many values").at(place));
        }
        let (event, span) = event.map_err(|error| explain::syntax_error(text, &error, place, code))?;
        let start = Position { line: span.start.line(), column: span.start.col() };
        builder.event(event, start).map_err(|error| error.at(&place.line(start.line)))?;
    }
    Ok(builder.done)
}

struct Builder {
    code: Code,
    limits: Limits,
    spent: u64,
    open: Vec<Open>,
    anchors: HashMap<usize, Anchor>,
    done: Vec<Node>,
}

/// A list or a mapping that is still being parsed.
struct Open {
    node: Node,
    anchor: usize,
    spent_before: u64,
    height: u64,
    key: Option<(String, Position)>,
    keys: HashMap<String, usize>,
}

struct Anchor {
    node: Node,
    cost: u64,
    height: u64,
}

impl Builder {
    fn event(&mut self, event: Event<'_>, start: Position) -> Result<()> {
        match event {
            Event::Scalar { value: text, style, anchor_id: anchor, tag, .. } => {
                let cost = cost(&text);
                self.spend(cost, 0)?;
                let is_key = self.open.last().is_some_and(Open::awaits_key);
                let value = if is_key {
                    Value::String(text.into())
                } else {
                    scalar(text.into(), style, tag.as_deref())
                };
                self.close(Node { value, start }, anchor, cost, 0)
            }
            Event::SequenceStart { anchor_id: anchor, .. } => {
                self.begin(Value::List(Vec::new()), start, anchor)
            }
            Event::MappingStart { anchor_id: anchor, .. } => {
                self.begin(Value::Map(Vec::new()), start, anchor)
            }
            Event::SequenceEnd { .. } | Event::MappingEnd { .. } => {
                let Some(mut open) = self.open.pop() else { return Ok(()) };
                if open.keys.contains_key("<<") {
                    expand_merge_key(&mut open.node, self.code)?;
                }
                self.close(open.node, open.anchor, self.spent - open.spent_before, open.height + 1)
            }
            Event::Alias { anchor_id: id, .. } => {
                let Some(&Anchor { cost, height, .. }) = self.anchors.get(&id) else {
                    return Err(Error::new(
                        self.code,
                        "an alias refers to the value that holds it",
                        "remove the alias",
                    ));
                };
                self.spend(cost, height)?;
                let value = self.anchors[&id].node.value.clone();
                self.close(Node { value, start }, 0, cost, height)
            }
            _ => Ok(()),
        }
    }

    fn begin(&mut self, value: Value, start: Position, anchor: usize) -> Result<()> {
        let spent_before = self.spent;
        self.spend(cost(""), 1)?;
        let node = Node { value, start };
        self.open.push(Open { node, anchor, spent_before, height: 0, key: None, keys: HashMap::new() });
        Ok(())
    }

    /// Checks the size and depth limits for a value of `cost` and `height` levels that is about to be added.
    fn spend(&mut self, cost: u64, height: u64) -> Result<()> {
        self.spent += cost;
        if self.spent > self.limits.yaml_size {
            return Err(self.limits.exceeded(Limit::YamlSize, "the YAML file expands to too many values"));
        }
        if self.open.len() as u64 + height > self.limits.yaml_depth {
            return Err(self.limits.exceeded(Limit::YamlDepth, "the YAML file is nested too deeply"));
        }
        Ok(())
    }

    /// Passes a finished node to the collection around it.
    fn close(&mut self, node: Node, anchor: usize, cost: u64, height: u64) -> Result<()> {
        if anchor != 0 {
            self.spend(cost, 0)?;
            self.anchors.insert(anchor, Anchor { node: node.clone(), cost, height });
        }
        let Some(parent) = self.open.last_mut() else {
            self.done.extend(Some(node).filter(|node| !node.is_null()));
            return Ok(());
        };
        parent.height = parent.height.max(height);
        match (&mut parent.node.value, parent.key.take()) {
            (Value::List(items), _) => items.push(node),
            (Value::Map(entries), Some((key, start))) => entries.push(Entry { key, start, value: node }),
            _ => {
                let Some(key) = node.as_text() else {
                    let hint = "use text as the key; put a value that begins with `{` or `[` in quotes";
                    return Err(Error::new(self.code, "a key is a list or a mapping", hint));
                };
                if key.starts_with(['\u{a0}', '\u{3000}', '\u{200b}', '\u{feff}']) {
                    let message = "the line is indented with a no-break, wide or invisible space";
                    return Err(Error::new(self.code, message, "indent with plain spaces"));
                }
                if let Some(first) = parent.keys.insert(key.to_owned(), node.start.line) {
                    let message = format!("duplicate key `{key}`, first given on line {first}");
                    return Err(Error::new(self.code, message, "keep one of the two"));
                }
                parent.key = Some((key.to_owned(), node.start));
            }
        }
        Ok(())
    }
}

impl Open {
    fn awaits_key(&self) -> bool {
        matches!(self.node.value, Value::Map(_)) && self.key.is_none()
    }
}

fn scalar(text: String, style: ScalarStyle, tag: Option<&Tag>) -> Value {
    if !matches!(style, ScalarStyle::Plain { .. }) || tag.is_some_and(|tag| tag.suffix() == "str") {
        return Value::String(text);
    }
    match text.as_str() {
        "" | "~" | "null" | "Null" | "NULL" => Value::Null,
        "true" | "True" | "TRUE" => Value::Bool(true),
        "false" | "False" | "FALSE" => Value::Bool(false),
        _ if json_number(&text).is_some() => Value::Number(text),
        _ => Value::String(text),
    }
}

/// Replaces `<<` with the pairs of the mappings that it merges. The mapping's own keys take precedence.
fn expand_merge_key(node: &mut Node, code: Code) -> Result<()> {
    let Value::Map(entries) = &mut node.value else { return Ok(()) };
    let mut seen: HashSet<String> = entries.iter().map(|entry| entry.key.clone()).collect();
    for entry in std::mem::take(entries) {
        if entry.key != "<<" {
            entries.push(entry);
            continue;
        }
        let sources = match entry.value.value {
            Value::List(items) => items.into_iter().map(|item| item.value).collect(),
            other => vec![other],
        };
        for source in sources {
            let Value::Map(merged) = source else {
                return Err(Error::new(
                    code,
                    "`<<` merges something that is not a mapping",
                    "point it at a mapping",
                ));
            };
            entries.extend(merged.into_iter().filter(|entry| seen.insert(entry.key.clone())));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> crate::Result<Node> {
        single_document(text.as_bytes(), &Place::default(), Code::SchemaInvalid, Limits::default())
    }

    #[test]
    fn a_bracket_may_close_under_its_key_and_blocks_of_text_stay_as_they_are() {
        let node =
            parse("a:\n  b: [\n    {\n      c: \"1\"\n  }, \"d\"\n  ]\n  text: |\n    [\n      1\n    ]\n")
                .unwrap();
        let inner = node.get("a").unwrap();
        let last = &inner.get("b").unwrap().items()[1];
        assert_eq!((last.as_text(), last.start.line, last.start.column), (Some("d"), 5, 5));
        assert_eq!(inner.get("text").unwrap().as_text(), Some("[\n  1\n]\n"));
    }

    #[test]
    fn any_number_of_brackets_may_do_so() {
        let text: String =
            (0..5000).map(|key| format!("- k{key}: [\n    \"a\"\n  # end\n  ]\n  e: [\n  ]\n")).collect();
        assert_eq!(parse(&text).unwrap().items().len(), 5000);
        assert!(parse("a: [\n  \"b\"\n]\n]\n").unwrap_err().to_string().contains("invalid YAML"));
    }
}
