//! Checks `If-Match` and `If-None-Match` on writes. A client sends them to make sure that the package has not changed
//! since it was read.

use axum::http::{HeaderMap, HeaderName, StatusCode, header};
use gdn_core::Code;
use serde_json::json;

use super::record::Record;
use super::render::{self, Rendered};
use super::response::{ApiError, HandlerResult};
use super::route::Part;

pub(super) struct Precondition {
    must_match: Vec<String>,
    must_not_match: Vec<String>,
    /// The base URL of the links in this client's documents. Their ETags depend on it.
    base: String,
    /// The version that the request changes, if it targets a single version.
    version: Option<String>,
}

impl Precondition {
    pub(super) fn new(headers: &HeaderMap, base: String, part: &Part) -> Self {
        let tags = |name: HeaderName| {
            let lines = headers.get_all(name).into_iter().map(|line| line.to_str().unwrap_or_default());
            lines.flat_map(|line| line.split(',')).map(|tag| tag.trim().to_owned()).collect()
        };
        let version =
            if let Part::Version(it) | Part::Deprecation(it) = part { Some(it.clone()) } else { None };
        Self {
            must_match: tags(header::IF_MATCH),
            must_not_match: tags(header::IF_NONE_MATCH),
            base,
            version,
        }
    }

    /// Checks the precondition against the ETag of the package's document, of its tags, or of the version being
    /// changed.
    pub(super) fn check(&self, record: &Record) -> HandlerResult<()> {
        if self.must_match.is_empty() && self.must_not_match.is_empty() {
            return Ok(());
        }
        let version = self
            .version
            .as_ref()
            .and_then(|it| Some(render::version(record, it, record.versions.get(it)?, &self.base)));
        let documents = [render::document(record, &self.base), json!(record.tags)].into_iter().chain(version);
        let etags: Vec<String> = documents.map(|document| Rendered::new(&document).etag).collect();
        let matches = |tags: &[String]| {
            !record.versions.is_empty() && tags.iter().any(|tag| tag == "*" || etags.contains(tag))
        };
        if (self.must_match.is_empty() || matches(&self.must_match)) && !matches(&self.must_not_match) {
            return Ok(());
        }
        let message =
            format!("`{}` is not in the state that the request expects; read it again", record.name);
        Err(ApiError::Request(StatusCode::PRECONDITION_FAILED, Code::Rejected, message))
    }
}
