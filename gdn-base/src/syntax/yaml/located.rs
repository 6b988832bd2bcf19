//! Values of a manifest with their lines, for messages.

use super::Checker;
use crate::support::error::Result;
use crate::syntax::node::Node;

/// A value with the line that it is on.
#[derive(Clone, Debug)]
pub struct Located<T> {
    /// The value.
    pub value: T,
    /// Its line, from 1.
    pub line: usize,
}

/// Reads the list of texts at `key` in `spec`.
pub fn list<T>(
    check: &mut Checker<'_>,
    spec: &Node,
    key: &str,
    parse: impl Fn(&str) -> Result<T>,
) -> Vec<Located<T>> {
    let name = format!("spec.{key}");
    let items = check.items(spec.get(key), &name).into_iter();
    let item_name = format!("{name}[]");
    items
        .filter_map(|item| {
            Some(Located { value: check.parsed(item, &item_name, &parse)?, line: item.start.line })
        })
        .collect()
}
