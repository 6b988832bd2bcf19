//! Handles queries over many packages. Each function is given only those that the client may see.

use std::sync::Arc;

use gdn_core::model::name::PackageName;
use gdn_core::syntax::escape::percent_decoded;
use serde_json::{Map, Value, json};

use super::record::{Record, now};
use super::render::{Entry, description};

const DEFAULT_PAGE_SIZE: usize = 20;
const MAX_PAGE_SIZE: usize = 250;

/// Returns a page of npm's search: the packages with every word of `text` in their name, description or keywords.
pub(super) fn page(entries: &[Arc<Entry>], query: &str) -> Value {
    let parameter = |name: &str| {
        let value = query.split('&').find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='))?;
        Some(percent_decoded(&value.replace('+', " ")))
    };
    let number = |name: &str| parameter(name)?.parse::<usize>().ok();
    let text = parameter("text").unwrap_or_default().to_lowercase();
    let words: Vec<&str> = text.split_whitespace().take(32).collect();
    let matches = |record: &&Record| {
        let all =
            format!("{} {} {}", record.name, description(record), keywords(record).join(" ")).to_lowercase();
        words.iter().all(|word| all.contains(word))
    };
    let mut hits: Vec<&Record> = entries.iter().map(|entry| &entry.record).filter(matches).collect();
    hits.sort_by_cached_key(|record| {
        let name = record.name.to_lowercase();
        (name != text.trim(), !words.iter().all(|word| name.contains(word)))
    });
    let size = number("size").unwrap_or(DEFAULT_PAGE_SIZE).min(MAX_PAGE_SIZE);
    let shown = hits.iter().skip(number("from").unwrap_or(0)).take(size);
    let objects: Vec<Value> = shown.map(|record| json!({ "package": summary(record) })).collect();
    json!({ "objects": objects, "total": hits.len(), "time": now() })
}

/// Returns every package by its name, as Unity's editor asks for them.
pub(super) fn all(entries: &[Arc<Entry>]) -> Value {
    entries
        .iter()
        .map(|entry| (entry.record.name.clone(), summary(&entry.record)))
        .collect::<Map<_, _>>()
        .into()
}

/// Returns every version that requires `name`, with what it asks for.
pub(super) fn dependents(entries: &[Arc<Entry>], name: &PackageName) -> Value {
    let mut found = Vec::new();
    for record in entries.iter().map(|entry| &entry.record) {
        for (version, release) in record.sorted() {
            if let Some(range) = release.fields.get("dependencies").and_then(|all| all.get(name.as_str())) {
                found.push(json!({ "name": record.name, "version": version, "range": range }));
            }
        }
    }
    json!({ "dependents": found })
}

fn summary(record: &Record) -> Value {
    json!({
        "name": record.name, "version": record.latest().map(|(version, _)| version),
        "description": description(record), "keywords": keywords(record), "dist-tags": record.tags,
        "date": record.modified, "maintainers": [], "links": {},
    })
}

fn keywords(record: &Record) -> Vec<&str> {
    let listed = record.latest().and_then(|(_, release)| release.fields.get("keywords")?.as_array());
    listed.into_iter().flatten().filter_map(Value::as_str).collect()
}
