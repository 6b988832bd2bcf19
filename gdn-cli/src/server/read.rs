//! Handles `GET` and `HEAD` requests.

use std::sync::Arc;

use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use gdn_core::Error;
use gdn_core::model::name::PackageName;
use serde_json::json;

use super::render::{self, Entry, Rendered};
use super::response::{ApiError, HandlerResult, JSON, etag_response, json_with, matches_if_none_match};
use super::route::{Part, Route};
use super::{Shared, search};

pub(super) async fn handle(shared: &Shared, route: Route, head: &Parts) -> HandlerResult {
    let value = match route {
        Route::Package(name, part) => return package(shared, &name, part, head).await,
        Route::Ping => json!({}),
        Route::WhoAmI => json!({ "username": shared.settings.tokens.require(&head.headers)?.name }),
        Route::Search => search::page(&visible(shared, head)?, head.uri.query().unwrap_or_default()),
        Route::All => search::all(&visible(shared, head)?),
    };
    Ok(json_with(StatusCode::OK, &value))
}

async fn package(shared: &Shared, name: &PackageName, part: Part, head: &Parts) -> HandlerResult {
    let entry = shared.folder.get(name)?;
    let record = &entry.record;
    // Access is checked first, so that a client without it cannot tell which versions and tags exist.
    if record.restricted {
        shared.settings.tokens.require(&head.headers)?.check_scope(name)?;
    }
    let base = || shared.settings.address.base(&head.headers);
    let rendered = match part {
        Part::Document => entry.document(&base()),
        Part::Version(wanted) => {
            let version = record.tags.get(&wanted).unwrap_or(&wanted);
            Rendered::new(&render::version(record, version, record.release(version)?, &base())).into()
        }
        Part::Tags => Rendered::new(&json!(record.tags)).into(),
        Part::Archive(version) => return archive(shared, name, &entry, &version, head).await,
        Part::Dependents => {
            return Ok(json_with(StatusCode::OK, &search::dependents(&visible(shared, head)?, name)));
        }
        Part::Visibility => return Ok(json_with(StatusCode::OK, &json!({ "public": !record.restricted }))),
        Part::Access | Part::Revision(_) | Part::Deprecation(_) | Part::ArchiveRevision(_) | Part::Tag(_) => {
            return Err(ApiError::no_route());
        }
    };
    let body = (!matches_if_none_match(&head.headers, &rendered.etag)).then(|| rendered.body.clone().into());
    Ok(etag_response(body, JSON, &rendered.etag, record.restricted))
}

async fn archive(
    shared: &Shared,
    name: &PackageName,
    entry: &Entry,
    version: &str,
    head: &Parts,
) -> HandlerResult {
    let release = entry.record.release(version)?;
    let etag = format!("\"{}\"", release.integrity);
    let respond = |body| etag_response(body, "application/octet-stream", &etag, entry.record.restricted);
    if matches_if_none_match(&head.headers, &etag) {
        return Ok(respond(None));
    }
    let body = match shared.archives.cached(release) {
        Some(body) => body,
        None => {
            let path = shared.folder.archive_path(name, version);
            match shared.archives.load(release, &path).await {
                Ok(body) => body,
                Err(cause) => {
                    // It may have been unpublished meanwhile.
                    shared.folder.get(name)?.record.release(version)?;
                    return Err(Error::io("read", &path, &cause).into());
                }
            }
        }
    };
    let mut response = respond(Some(body));
    response.headers_mut().insert(header::CONTENT_LENGTH, release.size.into());
    Ok(response)
}

/// Returns the public packages, and the restricted ones that the request's token covers.
fn visible(shared: &Shared, head: &Parts) -> HandlerResult<Vec<Arc<Entry>>> {
    let grant = shared.settings.tokens.find(&head.headers)?;
    let mut entries = shared.folder.all();
    entries.retain(|entry| {
        !entry.record.restricted || grant.as_ref().is_some_and(|it| it.covers(&entry.record.name))
    });
    Ok(entries)
}
