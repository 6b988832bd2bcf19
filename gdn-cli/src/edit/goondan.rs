//! Finds the manifest in a `goondan.yaml`, where it is the first of several YAML documents.

use std::path::Path;

use gdn_core::project::manifest::goondan_file;
use gdn_core::support::error::Place;
use gdn_core::support::limits::Limits;
use gdn_core::syntax::node::Node;
use gdn_core::syntax::yaml;
use gdn_core::{Code, Result};

/// Splits `text`, which was decoded from `bytes`, into the document to edit and the resources that follow it. The
/// second part is empty unless `path` is a `goondan.yaml`.
pub(super) fn split_off_resources<'a>(
    path: &Path,
    text: &'a str,
    bytes: &[u8],
    code: Code,
    limits: Limits,
) -> Result<(&'a str, &'a str)> {
    if goondan_file(path).is_none() {
        return Ok((text, ""));
    }
    let documents = yaml::documents(bytes, &Place::file(path.display()), code, limits)?;
    Ok(split_after_first_document(text, &documents))
}

/// Splits `text` before the `---` that begins the second of its `documents`.
fn split_after_first_document<'a>(text: &'a str, documents: &[Node]) -> (&'a str, &'a str) {
    let [first, second, ..] = documents else { return (text, "") };
    let mut offset = 0;
    for (line, number) in text.split_inclusive('\n').zip(1..=second.start.line) {
        let is_marker = line.strip_prefix("---").is_some_and(|rest| rest.starts_with(char::is_whitespace));
        if number > first.start.line && (is_marker || number == second.start.line) {
            break;
        }
        offset += line.len();
    }
    text.split_at(offset)
}
