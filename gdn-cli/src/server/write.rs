//! `PUT`, `POST` and `DELETE`: Goondan's routes, and npm's edits of a package's document.

use std::sync::Arc;

use axum::body::Body;
use axum::http::request::Parts;
use axum::http::{Method, StatusCode};
use gdn_core::model::name::PackageName;
use gdn_core::{Code, Error};
use serde_json::{Value, json};

use super::answer::{Answer, Refusal, json_with};
use super::body::{self, Received};
use super::precondition::Precondition;
use super::record::Record;
use super::route::{Part, Route};
use super::upload::{self, Upload};
use super::{Event, Shared, render};

/// What was done, for the log.
type Done = (&'static str, String);

const PUBLISHED: &str = "Published";

pub(super) async fn answer(shared: &Arc<Shared>, route: Route, head: &Parts, body: Body) -> Answer {
    let Route::Package(name, part) = route else { return Err(Refusal::no_route()) };
    let grant = shared
        .settings
        .tokens
        .require(&head.headers)
        .and_then(|grant| grant.check_write(&name).map(|()| grant));
    let grant = match grant {
        Ok(grant) => grant,
        Err(refusal) => {
            body::discard(body.into_data_stream()).await;
            return Err(refusal);
        }
    };
    let Received { bytes, share } =
        body::receive(body, shared.settings.limits.packed_size, &shared.uploads).await?;
    let precondition = Precondition::new(&head.headers, shared.settings.address.base(&head.headers), &part);
    let (shared, method) = (shared.clone(), head.method.clone());
    // A blocking task runs to its end even if the client hangs up.
    let work = tokio::task::spawn_blocking(move || {
        let (_share, package) = (share, Subject { shared: &shared, name: &name, precondition });
        let (verb, what) = match method {
            Method::PUT | Method::POST => put(&package, part, bytes),
            Method::DELETE => delete(&package, part),
            _ => Err(Refusal::no_route()),
        }?;
        _ = shared.log.send(Event::Changed(verb, format!("{what} by {}", grant.name)));
        let status = if verb == PUBLISHED { StatusCode::CREATED } else { StatusCode::OK };
        let access = shared.folder.get(&name).ok().map(|entry| render::access(&entry.record));
        Ok(json_with(status, &json!({ "ok": true, "id": name.as_str(), "access": access })))
    });
    work.await.map_err(|cause| Error::new(Code::Io, format!("a change failed: {cause}"), "report this"))?
}

/// The package that a request changes.
struct Subject<'a> {
    shared: &'a Shared,
    name: &'a PackageName,
    precondition: Precondition,
}

impl Subject<'_> {
    /// The precondition is checked while no other change can come between.
    fn change(
        &self,
        upload: Option<(&str, &[u8])>,
        change: impl FnOnce(&mut Record) -> Answer<()>,
    ) -> Answer<()> {
        self.shared
            .folder
            .change(self.name, upload, |record| self.precondition.check(record).and_then(|()| change(record)))
    }
}

fn put(package: &Subject<'_>, part: Part, bytes: Vec<u8>) -> Answer<Done> {
    let (Subject { shared, name, .. }, body) = (package, upload::parse(bytes)?);
    match part {
        Part::Document if body["_attachments"].as_object().is_some_and(|files| !files.is_empty()) => {
            let Upload { version, archive, release, tags, restricts, asks_restricted } =
                Upload::check(name, body, shared.settings.limits)?;
            let number = version.to_string();
            package.change(Some((&number, &archive)), |record| {
                record.restricted = asks_restricted.unwrap_or(record.restricted || restricts);
                record.add(&version, release)?;
                tags.iter().try_for_each(|tag| record.tag(tag, &number))
            })?;
            Ok((PUBLISHED, format!("{name}@{number}")))
        }
        Part::Document if body["_rev"].is_null() => {
            Err(Refusal::invalid("the request has no archive in `_attachments`"))
        }
        Part::Document => {
            package.change(None, |record| {
                edit(record, &body, body["_rev"].as_str().unwrap_or_default(), false)
            })?;
            Ok(("Edited", name.to_string()))
        }
        Part::Revision(revision) => {
            package.change(None, |record| edit(record, &body, &revision, true))?;
            Ok(("Edited", name.to_string()))
        }
        Part::Deprecation(version) => {
            let message =
                body["message"].as_str().ok_or_else(|| Refusal::invalid("`message` must be a string"))?;
            package.change(None, |record| record.deprecate(&version, message))?;
            Ok((if message.is_empty() { "Restored" } else { "Deprecated" }, format!("{name}@{version}")))
        }
        Part::Tag(tag) => {
            let version = body
                .as_str()
                .ok_or_else(|| Refusal::invalid("the body must be a version, as a JSON string"))?;
            package.change(None, |record| record.tag(&tag, version))?;
            Ok(("Tagged", format!("{name}@{version} as {tag}")))
        }
        _ => Err(Refusal::no_route()),
    }
}

fn delete(package: &Subject<'_>, part: Part) -> Answer<Done> {
    let (folder, name) = (&package.shared.folder, package.name);
    let remove_all =
        |record: &mut Record| record.versions.clone().keys().try_for_each(|version| record.remove(version));
    match part {
        Part::Document => package.change(None, remove_all)?,
        Part::Revision(revision) => {
            package
                .change(None, |record| record.check_revision(&revision).and_then(|()| remove_all(record)))?;
        }
        Part::Version(version) => {
            package.change(None, |record| record.remove(&version))?;
            return Ok(("Unpublished", format!("{name}@{version}")));
        }
        // The archive went with its version, in the step before.
        Part::ArchiveRevision(version) => {
            if folder.get(name).is_ok_and(|entry| entry.record.versions.contains_key(&version)) {
                return Err(Refusal::conflict(format!(
                    "{name}@{version} is still published, and needs its archive"
                )));
            }
            return Ok(("Removed", format!("the archive of {name}@{version}")));
        }
        Part::Tag(tag) => {
            package.change(None, |record| record.untag(&tag))?;
            return Ok(("Untagged", format!("{name}@{tag}")));
        }
        _ => return Err(Refusal::no_route()),
    }
    Ok(("Unpublished", name.to_string()))
}

/// Takes from an edited document its deprecations, and where `may_remove`, the versions that it leaves out.
/// Everything else in it is ignored: the rest of a version cannot change.
fn edit(record: &mut Record, document: &Value, revision: &str, may_remove: bool) -> Answer<()> {
    record.check_revision(revision)?;
    let versions =
        document["versions"].as_object().ok_or_else(|| Refusal::invalid("`versions` must be an object"))?;
    for version in record.versions.keys().cloned().collect::<Vec<_>>() {
        match versions.get(&version) {
            Some(entry) => record.deprecate(&version, entry["deprecated"].as_str().unwrap_or_default())?,
            None if may_remove => record.remove(&version)?,
            None => {}
        }
    }
    Ok(())
}
