//! Renders a record as the documents that clients read. Each has the fields of both protocols.

use std::sync::{Arc, Mutex, PoisonError};

use axum::body::Bytes;
use gdn_core::model::integrity::Algorithm;
use serde_json::{Map, Value, json};

use super::record::{Record, Release};

/// The base URL comes from request headers, which a client can set freely, so the cache is bounded.
const MAX_CACHED_BASE_URLS: usize = 3;

/// An immutable snapshot of a package. A change creates a new one, so its cached documents never go stale.
pub(super) struct Entry {
    pub(super) record: Record,
    /// The rendered documents, by base URL.
    documents: Mutex<Vec<(String, Arc<Rendered>)>>,
}

pub(super) struct Rendered {
    pub(super) body: Bytes,
    pub(super) etag: String,
}

impl Entry {
    pub(super) fn new(record: Record) -> Self {
        Self { record, documents: Mutex::default() }
    }

    /// Returns the package's document, with links that begin with `base`.
    pub(super) fn document(&self, base: &str) -> Arc<Rendered> {
        let mut cache = self.documents.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, rendered)) = cache.iter().find(|(known, _)| known == base) {
            return rendered.clone();
        }
        let rendered = Arc::new(Rendered::new(&document(&self.record, base)));
        cache.truncate(MAX_CACHED_BASE_URLS - 1);
        cache.insert(0, (base.to_owned(), rendered.clone()));
        rendered
    }
}

impl Rendered {
    pub(super) fn new(value: &Value) -> Self {
        let body = value.to_string().into_bytes().into_boxed_slice();
        Self { etag: format!("\"{}\"", &Algorithm::Sha256.digest(&body).to_hex()[..32]), body: body.into() }
    }
}

/// Returns the document of one version.
pub(super) fn version(record: &Record, version: &str, release: &Release, base: &str) -> Value {
    let name = &record.name;
    let mut value = json!({ "name": name, "version": version, "_id": format!("{name}@{version}") });
    for (key, field) in &release.fields {
        value[key] = field.clone();
    }
    value["access"] = json!(access(record));
    value["deprecated"] = json!(release.deprecated);
    let file = format!("{}-{version}.tgz", name.rsplit('/').next().unwrap_or(name));
    value["dist"] = json!({
        "tarball": format!("{base}/{name}/-/{file}"), "shasum": release.shasum, "integrity": release.integrity,
    });
    value
}

/// Returns the description of the `latest` version.
pub(super) fn description(record: &Record) -> &str {
    record.latest().and_then(|(_, release)| release.fields.get("description")?.as_str()).unwrap_or_default()
}

pub(super) fn document(record: &Record, base: &str) -> Value {
    let (mut versions, mut times) = (Map::new(), Map::new());
    times.insert("created".into(), json!(record.versions.values().map(|release| &release.published).min()));
    times.insert("modified".into(), json!(record.modified));
    for (number, release) in record.sorted() {
        versions.insert(number.clone(), version(record, number, release, base));
        times.insert(number.clone(), json!(release.published));
    }
    json!({
        "_id": record.name, "_rev": record.revision_text(), "name": record.name,
        "description": description(record), "access": access(record), "protocols": ["goondan", "npm"],
        "dist-tags": record.tags, "versions": versions, "time": times,
    })
}

pub(super) fn access(record: &Record) -> &'static str {
    if record.restricted { "restricted" } else { "public" }
}
