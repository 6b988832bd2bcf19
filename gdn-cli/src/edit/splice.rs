//! Computes the smallest text change for an edit. The caller parses the result to check that it has the intended data.

use std::ops::Range;

use gdn_core::syntax::node::{Entry, Node, Value as Yaml};
use serde_json::{Value, json};

use super::layout::Layout;
use super::render;

pub(super) struct Splicer<'a> {
    text: Layout<'a>,
    root: &'a Node,
    /// The file's own indentation for one level.
    step: usize,
}

impl<'a> Splicer<'a> {
    pub(super) fn new(text: &'a str, root: &'a Node) -> Self {
        let nested = root.entries().iter().find_map(|entry| {
            let inner = entry.value.entries().first().filter(|inner| inner.start.line > entry.start.line)?;
            inner.start.column.checked_sub(entry.start.column).filter(|&step| step > 0)
        });
        Self { text: Layout(text), root, step: nested.unwrap_or(2) }
    }

    /// Writes `value` at `path`, whose parent must be a mapping, or an empty file.
    pub(super) fn put(&self, path: &[&str], value: &Value) -> Option<String> {
        let (key, parent_path) = path.split_last()?;
        let (text, parent) = (self.text, self.node(parent_path)?);
        if parent_path.is_empty() && parent.is_null() {
            return Some(format!("{}{}", text.0, render::block(&json!({ *key: value }), 0, self.step)));
        }
        let (start, in_flow) = (self.start(parent), self.is_flow(parent));
        if !matches!(parent.value, Yaml::Map(_))
            || parent.entries().is_empty()
                && !parent_path.is_empty()
                && !self.is_flow(self.node(&parent_path[..parent_path.len() - 1])?)
        {
            return None;
        }
        if let Some(entry) = parent.entry(key).filter(|entry| text.offset(entry.start) >= start) {
            return self.replace_value(entry, in_flow, value);
        }
        if in_flow {
            let last = parent
                .entries()
                .last()
                .map(|entry| (text.offset(entry.start), self.value_span(entry, true).end));
            let like = last.map_or(b'a', |(key, _)| text.at(key));
            return self.append_in_flow(
                start,
                last,
                &format!("{}: {}", render::scalar(key, like), render::flow(value, b'"')),
            );
        }
        let indent = start - text.line_start(start);
        let end = text.block_end(start, |line_indent, _| line_indent >= indent);
        self.splice(end..end, &render::block(&json!({ *key: value }), indent, self.step))
    }

    pub(super) fn push(&self, path: &[&str], item: &Value) -> Option<String> {
        let (text, list) = (self.text, self.node(path)?);
        let last = text.offset(list.items().last()?.start);
        if self.is_flow(list) {
            return self.append_in_flow(
                self.start(list),
                Some((last, text.value_end(last, true))),
                &render::flow(item, text.at(last)),
            );
        }
        let indent = text.indent(self.dash(last)?);
        let end = text
            .block_end(last, |line_indent, is_item| line_indent > indent || line_indent == indent && is_item);
        self.splice(end..end, &self.item_lines(item, indent, text.at(last)))
    }

    pub(super) fn insert_item(&self, path: &[&str], index: usize, item: &Value) -> Option<String> {
        let (text, list) = (self.text, self.node(path)?);
        let next = text.offset(list.items().get(index)?.start);
        if self.is_flow(list) {
            return self.insert_in_flow(next, &render::flow(item, text.at(next)));
        }
        let dash = self.dash(next)?;
        let at = text.comments_start(dash);
        self.splice(at..at, &self.item_lines(item, text.indent(dash), text.at(next)))
    }

    pub(super) fn insert_entry(
        &self,
        path: &[&str],
        index: usize,
        key: &str,
        value: &Value,
    ) -> Option<String> {
        let (text, map) = (self.text, self.node(path)?);
        let next = text.offset(map.entries().get(index)?.start);
        if self.is_flow(map) {
            let entry = format!("{}: {}", render::scalar(key, text.at(next)), render::flow(value, b'"'));
            return self.insert_in_flow(next, &entry);
        }
        let at = text.comments_start(next);
        self.splice(at..at, &render::block(&json!({ key: value }), text.indent(next), self.step))
    }

    pub(super) fn replace_item(&self, path: &[&str], index: usize, item: &str) -> Option<String> {
        let list = self.node(path)?;
        let start = self.text.offset(list.items().get(index)?.start);
        self.splice(
            start..self.text.value_end(start, self.is_flow(list)),
            &render::scalar(item, self.text.at(start)),
        )
    }

    pub(super) fn set_in_item(
        &self,
        path: &[&str],
        index: usize,
        key: &str,
        value: &Value,
    ) -> Option<String> {
        let item = self.node(path)?.items().get(index)?;
        self.replace_value(item.entry(key)?, self.is_flow(item), value)
    }

    pub(super) fn remove_item(&self, path: &[&str], index: usize) -> Option<String> {
        let (text, list) = (self.text, self.node(path)?);
        let start = text.offset(list.items().get(index)?.start);
        if self.is_flow(list) {
            return self.remove_in_flow(start..text.value_end(start, true));
        }
        let dash = self.dash(start)?;
        let lines =
            text.line_start(dash)..text.block_end(start, |line_indent, _| line_indent > text.indent(dash));
        self.remove_lines(lines, path, (list.items().len() == 1).then_some(" []"))
    }

    pub(super) fn remove_entry(&self, path: &[&str], key: &str) -> Option<String> {
        let (text, map) = (self.text, self.node(path)?);
        let entry = map.entry(key)?;
        let start = text.offset(entry.start);
        if self.is_flow(map) {
            return self.remove_in_flow(start..self.value_span(entry, true).end);
        }
        let lines = text.line_start(start)..self.entry_end(start);
        self.remove_lines(lines, path, (map.entries().len() == 1 && !path.is_empty()).then_some(" {}"))
    }

    fn node(&self, path: &[&str]) -> Option<&'a Node> {
        path.iter().try_fold(self.root, |node, key| Some(&node.entry(key)?.value))
    }

    fn start(&self, node: &Node) -> usize {
        self.text.token(self.text.past_properties(self.text.offset(node.start)))
    }

    fn is_flow(&self, node: &Node) -> bool {
        matches!(self.text.at(self.start(node)), b'[' | b'{')
    }

    /// Returns the offset of the `-` of the item that starts at `at`.
    fn dash(&self, at: usize) -> Option<usize> {
        let first = |at: usize| self.text.line_start(at) + self.text.indent(at);
        let lines = std::iter::successors(Some(at), |&at| self.text.line_start(at).checked_sub(1));
        lines.map(first).find(|&at| self.text.at(at) == b'-')
    }

    fn after_colon(&self, entry: &Entry, in_flow: bool) -> usize {
        (self.text.token(self.text.value_end(self.text.offset(entry.start), in_flow)) + 1)
            .min(self.text.0.len())
    }

    /// Returns the span of an entry's value, if that is in a flow collection or begins on its key's line. Otherwise
    /// returns an empty span after the colon.
    fn value_span(&self, entry: &Entry, in_flow: bool) -> Range<usize> {
        let (text, colon) = (self.text, self.after_colon(entry, in_flow));
        let start = text.past_properties(if in_flow { text.token(colon) } else { colon });
        if matches!(text.at(start), b'\n' | b'#' | b',' | b'}') {
            colon..colon
        } else {
            start..text.value_end(start, in_flow)
        }
    }

    /// Returns the end of the lines of the entry whose key is at `key`.
    fn entry_end(&self, key: usize) -> usize {
        let indent = key - self.text.line_start(key);
        self.text
            .block_end(key, |line_indent, is_item| line_indent > indent || line_indent == indent && is_item)
    }

    fn replace_value(&self, entry: &Entry, in_flow: bool, value: &Value) -> Option<String> {
        let (text, span) = (self.text, self.value_span(entry, in_flow));
        let like = if entry.value.as_str().is_some() { text.at(span.start) } else { b'"' };
        let inline = format!("{}{}", if span.is_empty() { " " } else { "" }, render::flow(value, like));
        if in_flow {
            return self.splice(span, &inline);
        }
        let key = text.offset(entry.start);
        let line_end = text.next_line(span.end);
        let (comment, below) = (text.0.get(span.end..line_end)?, line_end..self.entry_end(key).max(line_end));
        if render::is_block(value) {
            let head_end = text.0.get(..span.start)?.trim_end_matches(' ').len();
            self.splice(
                head_end..below.end,
                &format!("{comment}{}", render::block(value, entry.start.column + self.step, self.step)),
            )
        } else {
            self.splice(span.start..below.end, &format!("{inline}{comment}"))
        }
    }

    /// Renders an item of a block list. A string is quoted like a neighbour that begins with the byte `like`.
    fn item_lines(&self, item: &Value, indent: usize, like: u8) -> String {
        match item {
            Value::String(item) => format!("{}- {}\n", " ".repeat(indent), render::scalar(item, like)),
            _ => render::block(&json!([item]), indent, self.step),
        }
    }

    /// Adds to a `[…]` or `{…}`, before the element that starts at `next`.
    fn insert_in_flow(&self, next: usize, element: &str) -> Option<String> {
        if !self.text.begins_line(next) {
            return self.splice(next..next, &format!("{element}, "));
        }
        let at = self.text.comments_start(next);
        self.splice(at..at, &format!("{}{element},\n", " ".repeat(self.text.indent(next))))
    }

    /// Appends to the `[…]` or `{…}` that starts at `open`. `last` is the start and end of its last element, if it has
    /// one.
    fn append_in_flow(&self, open: usize, last: Option<(usize, usize)>, element: &str) -> Option<String> {
        let text = self.text;
        match last {
            None => self.splice(open + 1..open + 1, element),
            Some((start, end))
                if text.begins_line(start) && text.next_line(end) < text.value_end(open, true) =>
            {
                let (has_comma, line_end) = (text.at(text.token(end)) == b',', text.next_line(end));
                let (before, after) = if has_comma { ("", ",") } else { (",", "") };
                let rest = text.0.get(end..line_end)?;
                self.splice(
                    end..line_end,
                    &format!("{before}{rest}{}{element}{after}\n", " ".repeat(text.indent(start))),
                )
            }
            Some((_, end)) => self.splice(end..end, &format!(", {element}")),
        }
    }

    fn remove_in_flow(&self, element: Range<usize>) -> Option<String> {
        let (text, next) = (self.text, self.text.token(element.end));
        let has_comma = text.at(next) == b',';
        let end = text.past_properties(if has_comma { next + 1 } else { element.end });
        let before = text.0.get(..element.start)?.trim_end();
        match before.strip_suffix(',') {
            Some(kept) if !has_comma => self.splice(kept.len()..element.end, ""),
            _ if text.begins_line(element.start) && matches!(text.at(end), b'\n' | b'#') => {
                self.splice(text.line_start(element.start)..text.next_line(end), "")
            }
            _ => self.splice(element.start..end, ""),
        }
    }

    /// Removes `lines` from the collection at `path`, which is written as `empty` if nothing is left.
    fn remove_lines(&self, lines: Range<usize>, path: &[&str], empty: Option<&str>) -> Option<String> {
        let Some(empty) = empty else { return self.splice(lines, "") };
        let (key, parent_path) = path.split_last()?;
        let colon = self.after_colon(self.node(parent_path)?.entry(key)?, false);
        let head_end = self.text.0.get(..self.text.past_properties(colon))?.trim_end_matches(' ').len();
        self.splice(head_end..lines.end, &format!("{empty}{}", self.text.0.get(head_end..lines.start)?))
    }

    fn splice(&self, range: Range<usize>, new: &str) -> Option<String> {
        Some(format!("{}{new}{}", self.text.0.get(..range.start)?, self.text.0.get(range.end..)?))
    }
}
